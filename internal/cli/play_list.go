package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/play"
)

func listScenarios(cmd *cobra.Command) error {
	var rows [][]string
	for _, name := range play.Builtins() {
		scenario, err := play.Load(name)
		if err != nil {
			return err
		}
		rows = append(rows, []string{name, languageOf(cmd).Text(strings.Join(strings.Fields(scenario.Description), " "))})
	}
	return printTable(cmd, rows)
}

func printScenarios(out io.Writer, names []string) error {
	for _, name := range names {
		text, err := play.Source(name)
		if err == nil {
			_, err = out.Write(text)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func listFlows(cmd *cobra.Command) error {
	in := languageOf(cmd)
	for _, flow := range play.Flows() {
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", flow.Name, in.Terms(flow.Summary))
		var rows [][]string
		for _, param := range flow.Params {
			note := ""
			if param.Required {
				note = in.Terms("required")
			} else if param.Default != "" {
				note = in.Sprintf("default %s", param.Default)
			}
			rows = append(rows, []string{"    " + param.Name, in.Text(param.Help) + in.Aside(note)})
		}
		if err := printTable(cmd, rows); err != nil {
			return err
		}
	}
	return nil
}
