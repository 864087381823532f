package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/reader/physical"
	"github.com/softcos/softcos/internal/reader/port"
	"github.com/softcos/softcos/internal/text/language"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

func doctorCommand() *cobra.Command {
	var flags readerFlags
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Try each way in which programs reach the cards on this system",
		Long: `Doctor tries the reader port and, on Linux, the built-in PC/SC service. There it also looks for libpcsclite, and checks
pcscd and the vpcd driver, which only "--pcsc pcscd", "serve" and physical readers need. It prints the command that
mends each fault, and exits 1 if "run" cannot work with the chosen service. It sends physical cards nothing.`,
		Example: "  softcos doctor\n  softcos doctor --pcsc pcscd",
		Args:    wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			chosen, err := flags.choice(cmd)
			if err != nil {
				return exitError{exitUsage, err}
			}
			findings := examine(cmd.Context(), runtime.GOOS, chosen)
			printFindings(cmd.OutOrStdout(), languageOf(cmd), findings)
			if slices.ContainsFunc(findings, func(f pcscd.Finding) bool { return f.Verdict == pcscd.Fault }) {
				return exitError{status: exitFailed}
			}
			return nil
		},
	}
	flags.addChoice(cmd)
	return cmd
}

func printFindings(out io.Writer, in language.Language, findings []pcscd.Finding) {
	for _, finding := range findings {
		fmt.Fprintln(out, language.Pad(in.Terms(string(finding.Verdict)), 8), in.Text(value.Escaped(finding.Text)))
		if finding.Mend != "" {
			fmt.Fprintln(out, language.Pad("", 8), in.Heading("mend")+in.Text(value.Escaped(finding.Mend)))
		}
	}
}

func examine(ctx context.Context, system string, chosen server.PCSC) []pcscd.Finding {
	hasLite := system != "windows" && system != "darwin"
	findings := tryBuiltin(ctx, hasLite, chosen)
	if !hasLite {
		if chosen == server.Daemon {
			findings = append(findings, pcscd.Fault.Say("for run: pcscd is chosen, which works on Linux only; unset SOFTCOS_PCSC, SOFTCOS_PCSCD and SOFTCOS_VPCD_DRIVER"))
		}
		return append(findings, adviceFor(system)...)
	}
	host := pcscd.ThisHost()
	findings = append(findings, host.CheckLibrary(), tryPrivateDaemon(ctx, host, chosen))
	return append(findings, host.CheckSystem()...)
}

func adviceFor(system string) []pcscd.Finding {
	unchanged := pcscd.Note.Say("for PC/SC programs: macOS's PC/SC framework cannot reach these cards")
	if system == "windows" {
		unchanged = pcscd.Note.Say(`for PC/SC programs: put winscard.dll from the release archive beside the program (x64, or x86 for a 32-bit one), and use "softcos run"`)
	}
	return []pcscd.Finding{
		unchanged,
		pcscd.Note.Say(`for your own code: "softcos client c|java|python" writes a small client of the reader port`),
		pcscd.Note.Say(`for reader:N: "softcos readers" lists this system's physical readers`),
	}
}

// withOffer offers a card as run does, for as long as try takes. try gets the card's ATR.
func withOffer(ctx context.Context, service server.PCSC, try func(offer *server.Offer, atr []byte)) error {
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: "psam"}}, cardsource.Options{})
	if err != nil {
		return err
	}
	bench := server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now})
	defer bench.Wait()
	offer, err := bench.Offer(ctx, server.Readers{PCSC: service})
	if err != nil {
		return err
	}
	try(offer, cards[0].ATR())
	return offer.Stop()
}

func tryBuiltin(ctx context.Context, hasLite bool, chosen server.PCSC) (findings []pcscd.Finding) {
	failed := pcscd.Fault
	if chosen == server.Daemon {
		failed = pcscd.Warning
	}
	err := withOffer(ctx, server.Builtin, func(offer *server.Offer, atr []byte) {
		if err := askPort(offer.Variable(port.Variable)); err != nil {
			findings = append(findings, pcscd.Fault.Say("for run: the reader port fails: %v", err))
		} else {
			findings = append(findings, pcscd.Good.Say("for run: a card answered a command on the reader port"))
		}
		if !hasLite {
			return
		}
		if err := seeCard(offer, atr); err != nil {
			findings = append(findings, failed.Say("for run: the built-in PC/SC service fails: %v", err))
		} else {
			findings = append(findings, pcscd.Good.Say("for run: the built-in PC/SC service showed a card to a client"))
		}
	})
	if err != nil {
		findings = append(findings, failed.Say("for run: no card can be offered: %v", err))
	}
	return findings
}

func askPort(address string) error {
	client, err := port.Dial(address, os.Getenv(tokenVariable), 0)
	if err != nil {
		return err
	}
	if _, err = client.Reset(); err == nil {
		_, err = iso7816.Send(client, "GET CHALLENGE", iso7816.Command{INS: iso7816.InsGetChallenge, Le: 4})
	}
	return errors.Join(err, client.Close())
}

// seeCard waits for a reader to list the card, since pcscd does so a moment after it has powered it.
func seeCard(offer *server.Offer, atr []byte) error {
	const patience, pause = 15 * time.Second, 20 * time.Millisecond
	for end := time.Now().Add(patience); time.Now().Before(end); time.Sleep(pause) {
		greeting, err := physical.Greet(offer.Variable(pcsclite.Variable), patience)
		if err != nil || slices.ContainsFunc(greeting.Readers, func(r physical.Reader) bool { return bytes.Equal(r.ATR, atr) }) {
			return err
		}
	}
	return errors.New("no reader lists the card")
}

func tryPrivateDaemon(ctx context.Context, host pcscd.Host, chosen server.PCSC) pcscd.Finding {
	absent, failed := pcscd.Note, pcscd.Warning
	if chosen == server.Daemon {
		absent, failed = pcscd.Fault, pcscd.Fault
	}
	var unseen, exposed error
	err := withOffer(ctx, server.Daemon, func(offer *server.Offer, atr []byte) { unseen, exposed = seeCard(offer, atr), offer.Exposed() })
	missing, isMissing := errors.AsType[*pcscd.MissingError](err)
	switch err = cmp.Or(err, unseen); {
	case isMissing && missing.Mend != "":
		return absent.Say("for --pcsc pcscd: %s", missing.Cause).MendedBy(missing.Mend)
	case isMissing:
		return absent.Say("for --pcsc pcscd: %v", missing)
	case err != nil:
		return failed.Say("for --pcsc pcscd: %v", err)
	case exposed == nil:
		return pcscd.Good.Say("for --pcsc pcscd: a private pcscd showed a card to a client, with its ports off the network")
	case host.AllowNamespaces() == "":
		return pcscd.Warning.Say("for --pcsc pcscd: it works, but with ports on every interface, since something other than a kernel setting, such as a container, forbids namespaces (%v)", exposed)
	default:
		return pcscd.Warning.Say("for --pcsc pcscd: it works, but with ports on every interface, for want of namespaces (%v)", exposed).MendedBy(host.AllowNamespaces())
	}
}
