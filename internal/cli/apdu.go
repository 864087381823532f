package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/text/scriptor"
	"github.com/softcos/softcos/internal/text/textfile"
	"github.com/softcos/softcos/iso7816"
)

type apduOptions struct {
	cardFlags
	random       []string
	raw, verbose bool
	trace        string
}

func apduCommand() *cobra.Command {
	var options apduOptions
	cmd := &cobra.Command{
		Use:   "apdu CARD [HEX]...",
		Short: "Send commands to a card, in one power session",
		Long: `Apdu sends commands, or without any those on standard input, in scriptor's syntax: one APDU in hex or
"reset" a line, and # or // for comments. For each APDU it prints one line, the response data and status word
in hex; a reset prints nothing there. Explanations go to standard error. It exits 0 whatever the status words.`,
		Example: `  softcos apdu t-union 00A4040008A00000063201010500 805C000204
  softcos apdu t-union --set balance=0 -v 00A4040008A00000063201010500 805001020B01000000C80000000000010F
  softcos apdu card.json --random 584633C9 < recorded.txt`,
		Args: wantArgs(1, -1),
		RunE: options.run,
	}
	options.add(cmd)
	cmd.Flags().StringArrayVar(&options.random, "random", nil, "queue these `HEX` bytes as the next that the card draws")
	cmd.Flags().BoolVar(&options.raw, "raw", false, "do not fetch 61xx or repeat after 6Cxx")
	cmd.Flags().BoolVarP(&options.verbose, "verbose", "v", false, "explain every exchange, not only refusals")
	cmd.Flags().StringVar(&options.trace, "trace", "", traceHelp)
	return cmd
}

func (o *apduOptions) run(cmd *cobra.Command, args []string) (err error) {
	stdin, err := refuseLog(args[0], args[1:], cmd.InOrStdin())
	if err != nil {
		return err
	}
	commands, err := commandsFrom(args[1:], stdin)
	if err != nil {
		return err
	}
	if looksUnquoted(args[1:]) {
		fmt.Fprintf(remarks(cmd), "softcos: each argument is sent as a command of its own; to send one command, quote it: %q\n", strings.Join(args[1:], " "))
	}
	var random []byte
	for _, text := range o.random {
		b, err := iso7816.ParseHex(text)
		if err != nil {
			return usageErrorf("--random: %w", err)
		}
		random = append(random, b...)
	}
	if o.keys != "" && cardsource.IsPhysical(args[0]) {
		return usageErrorf("--keys has no effect on a physical card, which holds its keys already")
	}
	cards, err := o.open(args[:1])
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cardsource.CloseAll(cards)) }()
	file, err := openTrace(cmd, o.trace)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.close()) }()
	if err := cards[0].Queue(random); err != nil {
		return usageErrorf("--random: %w", err)
	}
	explainer := trace.Explainer{ShowKeys: o.showKeys}
	card := slot.New(cards[0], entropy.Clock(o.seed.value), func(entry trace.Entry) {
		line := explainer.Explain(entry)
		file.write(line)
		o.explain(cmd, line)
	})
	for command, err := range commands {
		if err == nil {
			err = o.send(cmd.OutOrStdout(), card, command.APDU)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// looksUnquoted reports whether the arguments seem to be the pieces of a command.
func looksUnquoted(args []string) bool {
	const header = 4
	var whole []byte
	short, malformed := false, false
	for _, arg := range args {
		if apdu, _ := scriptor.Parse(arg); apdu != nil {
			_, err := iso7816.ParseCommand(apdu)
			whole, short, malformed = append(whole, apdu...), short || len(apdu) < header, malformed || err != nil
		}
	}
	_, err := iso7816.ParseCommand(whole)
	return len(args) > 1 && (short || malformed && err == nil)
}

// commandsFrom checks all arguments before any is sent. Standard input is answered line by line.
func commandsFrom(args []string, stdin io.Reader) (iter.Seq2[scriptor.Command, error], error) {
	apdus := make([][]byte, len(args))
	for i, arg := range args {
		var err error
		if apdus[i], err = scriptor.Parse(arg); err != nil {
			return nil, exitError{exitUsage, err}
		}
	}
	return func(yield func(scriptor.Command, error) bool) {
		if len(args) == 0 {
			scriptor.Commands("standard input", textfile.NewStreamReader(stdin))(yield)
		}
		for _, apdu := range apdus {
			if !yield(scriptor.Command{APDU: apdu}, nil) {
				return
			}
		}
	}, nil
}

func (o *apduOptions) send(out io.Writer, card *slot.Slot, apdu []byte) (err error) {
	var answer []byte
	switch {
	case apdu == nil:
		card.Reset()
		return nil
	case o.raw:
		answer, err = card.Transmit(apdu)
	default:
		var resp iso7816.Response
		resp, err = iso7816.Exchange(card, apdu)
		answer = resp.Bytes()
	}
	if err == nil {
		_, err = fmt.Fprintln(out, iso7816.Hex(answer))
	}
	return err
}

func (o *apduOptions) explain(cmd *cobra.Command, line trace.Line) {
	notable := line.Refused || (o.raw && line.Reason != "")
	for _, event := range line.Events {
		notable = notable || event.Kind != chip.Debit
	}
	if in, out := languageOf(cmd), cmd.ErrOrStderr(); o.verbose {
		fmt.Fprint(out, line.In(in).Text())
	} else if notable {
		fmt.Fprintf(out, "%s %v\n%s", cmp.Or(line.Name, in.Terms("command")), line.Command, line.In(in).Explanation("  "))
	}
}
