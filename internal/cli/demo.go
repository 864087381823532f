package cli

import (
	"fmt"
	"io"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
)

// demos gives some scenarios a short name.
var demos = map[string]string{"lock": "lock-life", "lock-sm": "lock-life-sm"}

func demoCommand() *cobra.Command {
	var keys keysFlag
	var seed seedFlag
	var brief, showKeys bool
	cmd := &cobra.Command{
		Use:   "demo [lock|SCENARIO]",
		Short: "Ride a bus and a metro, top up and open a lock, with the exchange explained",
		Long: `Demo issues cards, serves them over vpcd sockets on loopback, and drives them with the reference terminal.
It needs no system package. With a scenario's name or file it shows that one.`,
		Example:           "  softcos demo\n  softcos demo --brief\n  softcos demo lock",
		Args:              wantArgs(0, 1),
		ValidArgsFunction: completeScenarios,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := append(args, "demo")[0]
			if long, ok := demos[name]; ok {
				name = long
			}
			scenario, err := play.Load(name)
			if err != nil {
				return err
			}
			if seed.value != nil {
				scenario.Seed = *seed.value
			}
			set, err := keys.load()
			if err != nil {
				return err
			}
			out := prose(cmd)
			fmt.Fprintf(out, "%s\n\n", scenario.Description)
			if err := scenario.Run(narrated(cmd, play.Options{Keys: set, ShowKeys: showKeys, Connect: overLoopback}, !brief)); err != nil {
				return err
			}
			fmt.Fprint(out, "\nEvery step went as expected.\n")
			printNextSteps(out, runtime.GOOS)
			return nil
		},
	}
	keys.add(cmd)
	seed.add(cmd)
	addShowKeys(cmd, &showKeys)
	cmd.Flags().BoolVar(&brief, "brief", false, "print results and refusals, without the rest of the exchange")
	return cmd
}

// printNextSteps tells how a user's own program reaches the cards on a system.
func printNextSteps(out io.Writer, system string) {
	fmt.Fprint(out, "To give your own program such cards:\n  softcos run t-union psam -- COMMAND\n")
	switch system {
	case "linux":
		fmt.Fprint(out, "A PC/SC program finds them in its readers. It needs its own library, libpcsclite, and no pcscd.\n")
		fmt.Fprint(out, "Any other program reaches them through a small client:\n  softcos client c|java|python -o DIR\n")
	case "windows":
		fmt.Fprint(out, "The program reaches them through a small client. A PC/SC program needs the release's winscard.dll beside it:\n")
		fmt.Fprint(out, "  softcos client c|java|python|winscard -o DIR\n")
	default:
		fmt.Fprint(out, "The program reaches them through a small client, and not through this system's PC/SC:\n")
		fmt.Fprint(out, "  softcos client c|java|python -o DIR\n")
	}
}

// narrated returns options that print titles, results, and the whole exchange or only its refusals.
func narrated(cmd *cobra.Command, options play.Options, whole bool) play.Options {
	in, out, format := languageOf(cmd), cmd.OutOrStdout(), trace.Refusals()
	if whole {
		format = trace.Text()
	}
	format = format.In(in)
	options.Title = func(title string) { fmt.Fprintf(out, "\n== %s\n", in.Text(decode.Printable(title))) }
	options.Line = func(line trace.Line) { fmt.Fprintf(out, "%s", format.Append(nil, line)) }
	options.Outcome = func(results []decode.Node, err error) {
		if fmt.Fprint(out, decode.Outline(decode.Translated(results, in), "=> ")); err != nil {
			fmt.Fprintln(out, "=> "+in.Heading("failed")+in.Text(err.Error()))
		}
	}
	return options
}

func overLoopback(slots []*slot.Slot) (wires []play.Wire, disconnect func(), err error) {
	var readers []*server.Loopback
	disconnect = func() {
		for _, reader := range readers {
			_ = reader.Close() // nothing is left to lose
		}
	}
	for _, card := range slots {
		reader, err := server.NewLoopback(card)
		if err != nil {
			disconnect()
			return nil, nil, err
		}
		readers, wires = append(readers, reader), append(wires, reader)
	}
	return wires, disconnect, nil
}
