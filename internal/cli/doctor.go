package cli

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/reader/pcscd"
)

func doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Check pcscd, the vpcd driver, its configuration and ports",
		Long: `Doctor checks what "run" needs, by trying it, and what "serve" needs of the system's pcscd. It prints the command
that mends each fault, and exits 1 if "run" cannot work.`,
		Example: "  softcos doctor",
		Args:    wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			findings, installed := pcscd.CheckInstalled()
			if installed {
				findings = append(findings, tryPrivateDaemon(cmd.Context()))
				findings = append(findings, pcscd.System{ConfigFolder: "/etc/reader.conf.d", SocketTable: "/proc/net/tcp"}.Check()...)
			}
			for _, finding := range findings {
				fmt.Fprintf(cmd.OutOrStdout(), "%-8s %s\n", finding.Verdict, finding.Text)
				if finding.Mend != "" {
					fmt.Fprintf(cmd.OutOrStdout(), "%-8s mend: %s\n", "", finding.Mend)
				}
			}
			if slices.ContainsFunc(findings, func(f pcscd.Finding) bool { return f.Verdict == pcscd.Fault }) {
				return exitError{status: exitFailed}
			}
			return nil
		},
	}
}

func tryPrivateDaemon(ctx context.Context) pcscd.Finding {
	cards, err := cardsource.OpenAll([]cardsource.Request{{Source: "blank-psam"}}, cardsource.Options{})
	if err != nil {
		return pcscd.Finding{Verdict: pcscd.Fault, Text: err.Error()}
	}
	ctx, stop := context.WithCancel(ctx)
	bench := server.New(server.Config{Cards: cards, Hub: new(trace.Hub), Now: time.Now})
	defer bench.Wait()
	defer stop()
	daemon, err := bench.AttachPrivate(ctx)
	if err != nil {
		return pcscd.Finding{Verdict: pcscd.Fault, Text: "for run: " + err.Error()}
	}
	defer daemon.Stop()
	if daemon.Exposed != nil {
		return pcscd.Finding{Verdict: pcscd.Warning, Text: fmt.Sprintf("for run: a private pcscd works, but its ports are on every interface, for want of user namespaces (%v)", daemon.Exposed),
			Mend: "sudo sysctl user.max_user_namespaces=15000   # on Ubuntu: kernel.apparmor_restrict_unprivileged_userns=0"}
	}
	return pcscd.Finding{Verdict: pcscd.Good, Text: "for run: a private pcscd saw a card, with its ports off the network"}
}
