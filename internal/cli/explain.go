package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/explain"
)

func explainCommand() *cobra.Command {
	var (
		keys    keysFlag
		options explain.Options
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "explain FILE",
		Short: "Decode a log or dump of any card, check its MACs, and say why a command was refused",
		Long: `Explain reads a log as a tool or your own program wrote it, or a dump; - is standard input. It tells card from
PSAM, names each field and status word, and sums up each transaction. For a refused MAC it compares what card
and PSAM were given, which needs no key. It checks MACs and TACs where the keys fit, and says where they do not.
Lines that were not understood are counted and shown. It exits 0 whatever the status words.`,
		Example: "  softcos explain validator.log\n  adb logcat -d | softcos explain - --keys keys.yaml --json",
		Args:    wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if options.Keys, err = keys.load(); err != nil {
				return err
			}
			options.Language = languageOf(cmd)
			write := explain.WriteText
			if asJSON {
				write = explain.WriteJSON
			}
			return readLog(cmd, args[0], func(log io.Reader) (logs.Reading, error) {
				summary, err := write(cmd.OutOrStdout(), log, options)
				if asJSON && err == nil {
					printDoubts(cmd, summary.Reading)
				}
				return summary.Reading, err
			})
		},
	}
	keys.add(cmd)
	addShowKeys(cmd, &options.ShowKeys)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, with money as integer fen")
	return cmd
}

// readLog gives read a file or standard input. Where nothing was understood, it shows the lines that came close.
func readLog(cmd *cobra.Command, path string, read func(log io.Reader) (logs.Reading, error)) error {
	log, name := cmd.InOrStdin(), "standard input"
	if path != "-" {
		file, err := logs.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		log, name = file, path
	}
	reading, err := read(log)
	if errors.Is(err, logs.ErrEmpty) {
		printDoubts(cmd, reading)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// refuseLog keeps apdu from sending a log's answers as commands. It judges standard input by what
// comes at once, so that a program can still talk to apdu line by line, and returns all of it.
func refuseLog(card string, args []string, stdin io.Reader) (io.Reader, error) {
	refusal := func(name, file string) error {
		return usageErrorf(
			`%s is a log or dump, and apdu would send its answers as commands: decode it with "softcos explain %s", or replay it with "softcos play %s --card %s"`,
			name, cmp.Or(file, "-"), cmp.Or(file, "FILE"), card)
	}
	head := make([]byte, logs.HeadSize)
	for _, arg := range args {
		if info, err := os.Stat(arg); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if file, err := os.Open(arg); err == nil {
			n, _ := io.ReadFull(file, head)
			if _ = file.Close(); logs.IsLog(head[:n]) {
				return nil, refusal(arg, arg)
			}
		}
	}
	if len(args) > 0 {
		return stdin, nil
	}
	n, err := stdin.Read(head)
	switch {
	case logs.IsLog(head[:n]):
		return nil, refusal("standard input", "")
	case errors.Is(err, io.EOF):
		return bytes.NewReader(head[:n]), nil
	}
	return io.MultiReader(bytes.NewReader(head[:n]), stdin), err
}

func printDoubts(cmd *cobra.Command, reading logs.Reading) {
	for _, doubt := range reading.Doubts() {
		fmt.Fprintf(remarks(cmd), "warning: %s\n", doubt)
	}
}
