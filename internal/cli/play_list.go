package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/softcos/softcos/internal/bench/play"
)

func listScenarios(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, name := range play.Builtins() {
		scenario, err := play.Load(name)
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\n", name, strings.Join(strings.Fields(scenario.Description), " "))
	}
	return table.Flush()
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

func listFlows(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, flow := range play.Flows() {
		fmt.Fprintf(table, "%s: %s\n", flow.Name, flow.Summary)
		for _, param := range flow.Params {
			note := ""
			if param.Required {
				note = " (required)"
			} else if param.Default != "" {
				note = " (default " + param.Default + ")"
			}
			fmt.Fprintf(table, "    %s\t%s%s\n", param.Name, param.Help, note)
		}
	}
	return table.Flush()
}
