package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/vpcd"
)

// controlClient is the address of a control API.
type controlClient struct{ address string }

func ctlCommand() *cobra.Command {
	client := new(controlClient)
	cmd := &cobra.Command{
		Use:   "ctl ACTION NAME",
		Short: "Remove, tap, tear, spoil, snapshot or restore a served card",
		Long: `Ctl acts on a card of "serve --control" or "run". An action that moves the card returns only when the reader
has noticed. A rule fires once unless --times says otherwise. A torn card stays out until "insert".`,
		Example: `  softcos ctl list
  softcos ctl tear transit --on 8054 --after
  softcos ctl insert transit
  softcos ctl fault psam --on 8072 --status 6F00`,
	}
	cmd.PersistentFlags().StringVar(&client.address, "control", "", "the server's `HOST:PORT` or URL (default $SOFTCOS_CONTROL)")
	cmd.AddCommand(client.listCommand(), client.snapshotCommand(), client.restoreCommand(), client.tearCommand(), client.faultCommand(),
		client.simpleCommand("remove", "Take the card out of the reader", http.MethodPost, "remove"),
		client.simpleCommand("insert", "Put the card back", http.MethodPost, "insert"),
		client.simpleCommand("tap", "Take the card out and present it anew", http.MethodPost, "tap"),
		client.simpleCommand("clear", "Drop the tears and faults that have not fired", http.MethodDelete, "faults"))
	return cmd
}

func (c *controlClient) call(cmd *cobra.Command, method, path string, body []byte) ([]byte, error) {
	base := strings.TrimSuffix(cmp.Or(c.address, os.Getenv("SOFTCOS_CONTROL")), "/")
	if base == "" {
		return nil, usageErrorf(`no server is named: give --control HOST:PORT, or run this under "softcos run", which sets SOFTCOS_CONTROL`)
	}
	if !strings.Contains(base, "://") {
		base = "http://" + base
	}
	request, err := http.NewRequestWithContext(cmd.Context(), method, base+"/v1/"+path, bytes.NewReader(body))
	if err != nil {
		return nil, usageErrorf("--control: %w", err)
	}
	request.Header.Set("Content-Type", "application/json")
	if token := os.Getenv(tokenVariable); token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := new(http.Transport).RoundTrip(request) // no proxy and no redirect
	if err != nil {
		return nil, fmt.Errorf(`no softcos answers at %s (is "serve" running with --control?): %w`, base, err)
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 32<<20))
	if err != nil || response.StatusCode == http.StatusOK {
		return answer, err
	}
	var failure server.Failure
	_ = json.Unmarshal(answer, &failure) // another program's answer has only its status
	return nil, errors.New(cmp.Or(failure.Error, base+" answered "+response.Status))
}

func cardPath(name, route string) string { return "cards/" + url.PathEscape(name) + "/" + route }

// act calls a card's route, and warns if no reader was there to notice a move.
func (c *controlClient) act(cmd *cobra.Command, method, name, route string, body []byte) error {
	answer, err := c.call(cmd, method, cardPath(name, route), body)
	if err != nil {
		return err
	}
	var card server.Summary
	if err := json.Unmarshal(answer, &card); err != nil {
		return fmt.Errorf("the server's answer is not a card: %w", err)
	}
	if route != "faults" && (card.Reader == vpcd.NoReader || card.Reader == vpcd.SlotTaken) {
		fmt.Fprintf(cmd.ErrOrStderr(), "softcos: done, but no reader is talking to %s\n", name)
	}
	return nil
}

func (c *controlClient) simpleCommand(name, short, method, route string) *cobra.Command {
	return &cobra.Command{
		Use: name + " NAME", Short: short, Example: "  softcos ctl " + name + " transit", Args: wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return c.act(cmd, method, args[0], route, nil) },
	}
}

func (c *controlClient) listCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "list", Short: "List the served cards", Example: "  softcos ctl list --json", Args: wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			answer, err := c.call(cmd, http.MethodGet, "cards", nil)
			if err != nil {
				return err
			}
			var cards []server.Summary
			if err := json.Unmarshal(answer, &cards); err != nil {
				return fmt.Errorf("the server's answer is not a list of cards: %w", err)
			}
			if asJSON {
				return printJSON(cmd.OutOrStdout(), cards)
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			fmt.Fprintln(table, "NAME\tTYPE\tCARD\tREADER\tNUMBER\tBALANCE\tRULES")
			for _, card := range cards {
				where, balance := "out", "-"
				if card.Present {
					where = "in"
				}
				if card.BalanceFen != nil {
					balance = value.Fen(*card.BalanceFen).String()
				}
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%d\n", card.Name, card.Type, where, card.Reader, cmp.Or(card.Number, "-"), balance, len(card.Faults))
			}
			return table.Flush()
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (c *controlClient) snapshotCommand() *cobra.Command {
	var output string
	var force bool
	cmd := &cobra.Command{
		Use: "snapshot NAME -o FILE", Short: "Save the card's state as an image", Example: "  softcos ctl snapshot transit -o before.json", Args: wantArgs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			image, err := c.call(cmd, http.MethodGet, cardPath(args[0], "snapshot"), nil)
			if err != nil {
				return err
			}
			card, err := applet.Decode(image)
			if err != nil {
				return err
			}
			return hintForce(card.Save(output, force))
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "the image `FILE` to write")
	cmd.Flags().BoolVar(&force, "force", false, "overwrite the file")
	_ = cmd.MarkFlagRequired("output") // the flag exists
	return cmd
}

func (c *controlClient) restoreCommand() *cobra.Command {
	return &cobra.Command{
		Use: "restore NAME [FILE]", Short: "Give the card the state of an image, or the one that it was served with",
		Example: "  softcos ctl restore transit before.json", Args: wantArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			var image []byte
			if len(args) == 2 {
				card, err := applet.Read(args[1])
				if err != nil {
					return err
				}
				image = card.Image()
			}
			return c.act(cmd, http.MethodPost, args[0], "restore", image)
		},
	}
}

// ruleCommand makes a command that arms a rule, of the kind whose flag was given.
func (c *controlClient) ruleCommand(cmd *cobra.Command, rule *slot.Rule, kinds map[string]trace.FaultKind) *cobra.Command {
	cmd.Args = wantArgs(1, 1)
	cmd.Flags().Var(textFlag{&rule.On, "HEXPREFIX"}, "on", "act on a command that starts with these bytes (default: the next command)")
	cmd.Flags().IntVar(&rule.Times, "times", 1, "fire `N` times")
	cmd.Flags().IntVar(&rule.Skip, "skip", 0, "let `N` matching commands pass first")
	flags := slices.Sorted(maps.Keys(kinds))
	cmd.MarkFlagsOneRequired(flags...)
	cmd.MarkFlagsMutuallyExclusive(flags...)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		for flag, kind := range kinds {
			if cmd.Flags().Changed(flag) {
				rule.Kind = kind
			}
		}
		if rule.Times < 1 {
			return usageErrorf("--times must be 1 or more")
		}
		if err := rule.Check(); err != nil {
			return exitError{exitUsage, err}
		}
		body, _ := json.Marshal(rule) // plain data
		return c.act(cmd, http.MethodPost, args[0], "faults", body)
	}
	return cmd
}

func (c *controlClient) tearCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "tear NAME --on HEXPREFIX --before|--after", Short: "Pull the card away at a command",
		Example: "  softcos ctl tear transit --on 8054 --after",
	}
	cmd.Flags().Bool("before", false, "before the card runs the command")
	cmd.Flags().Bool("after", false, "after the card commits the command, so that its answer is lost")
	return c.ruleCommand(cmd, new(slot.Rule), map[string]trace.FaultKind{"before": trace.TearBefore, "after": trace.TearAfter})
}

func (c *controlClient) faultCommand() *cobra.Command {
	rule := new(slot.Rule)
	cmd := &cobra.Command{
		Use: "fault NAME --on HEXPREFIX --status SW|--delay D|--corrupt", Short: "Force a status word, delay a command or corrupt its answer",
		Example: "  softcos ctl fault transit --on 805C --status 6581 --times 2\n  softcos ctl fault transit --on 8054 --corrupt",
	}
	cmd.Flags().Var(textFlag{&rule.Status, "SW"}, "status", "answer this status word; the card never sees the command")
	cmd.Flags().Var(textFlag{&rule.Delay, "D"}, "delay", "hold the command this long, such as 500ms")
	cmd.Flags().Bool("corrupt", false, "invert the answer's last data byte, or SW2 if it has no data")
	return c.ruleCommand(cmd, rule, map[string]trace.FaultKind{"status": trace.ForceStatus, "delay": trace.Delay, "corrupt": trace.Corrupt})
}
