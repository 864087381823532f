package cli

import (
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/softcos/softcos/internal/cli/outputs"
)

// reportFlags are the flags that replace their own earlier output, under whichever command.
var reportFlags = map[string]outputs.Kind{"junit": outputs.JUnit, "json-file": outputs.JSON, "html": outputs.HTML, "trace": outputs.Trace}

// guardOutputs is the PreRunE of every command that has one of reportFlags.
func guardOutputs(cmd *cobra.Command, args []string) error {
	var written []outputs.Output
	for _, name := range slices.Sorted(maps.Keys(reportFlags)) {
		flag := cmd.Flags().Lookup(name)
		if flag == nil || !flag.Changed || (name == "trace" && flag.Value.String() == "-") {
			continue
		}
		written = append(written, outputs.Output{Flag: "--" + name, Path: flag.Value.String(), Kind: reportFlags[name]})
	}
	return failingWith(exitUsage, outputs.Check(inputsOf(cmd, args), written...))
}

// inputsOf takes any argument, and any other flag's value, for a file that the command may read.
func inputsOf(cmd *cobra.Command, args []string) outputs.Inputs {
	inputs := outputs.Inputs{Files: slices.Clone(args)}
	var words []string
	if dash := cmd.ArgsLenAtDash(); dash >= 0 && strings.Contains(cmd.Use, "-- COMMAND") {
		inputs.Files, words = inputs.Files[:dash], slices.Clone(args[dash:])
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		switch _, written := reportFlags[flag.Name]; {
		case written:
		case strings.Contains(flag.Usage, "`FILE`"):
			inputs.Files = append(inputs.Files, values...)
		default:
			words = append(words, values...)
		}
	})
	for _, word := range words {
		_, afterName, _ := strings.Cut(word, "=")
		inputs.Words = append(inputs.Words, word, afterName)
	}
	if stdin, ok := cmd.InOrStdin().(*os.File); ok {
		inputs.Stdin, _ = stdin.Stat() // nil says it
	}
	return inputs
}
