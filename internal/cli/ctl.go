package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/vpcd"
)

// controlClient is the address of a control API.
type controlClient struct{ address string }

func ctlCommand() *cobra.Command {
	client := new(controlClient)
	cmd := &cobra.Command{
		Use:   "ctl ACTION NAME",
		Short: "Remove, tap, tear, spoil, swap, snapshot or restore a served card",
		Long: `Ctl acts on a card of "serve --control" or "run". An action that moves the card returns only when the reader
has noticed. A rule fires once unless --times says otherwise. A torn card stays out until "insert".`,
		Example: `  softcos ctl list
  softcos ctl tear t-union --on 8054 --after
  softcos ctl insert t-union
  softcos ctl fault psam --on 8072 --status 6F00
  softcos ctl reset`,
	}
	cmd.PersistentFlags().StringVar(&client.address, "control", "", "the server's `HOST:PORT` or URL (default $SOFTCOS_CONTROL)")
	cmd.AddCommand(client.listCommand(), client.snapshotCommand(), client.restoreCommand(), client.tearCommand(), client.faultCommand(),
		client.resetCommand(), client.swapCommand(),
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
		fmt.Fprintf(remarks(cmd), "softcos: done, but no reader is talking to %s\n", name)
	}
	return nil
}

func (c *controlClient) simpleCommand(name, short, method, route string) *cobra.Command {
	return &cobra.Command{
		Use: name + " NAME", Short: short, Example: "  softcos ctl " + name + " t-union", Args: wantArgs(1, 1),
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
			in, rows := languageOf(cmd), [][]string{headings(cmd, "NAME", "TYPE", "CARD", "READER", "NUMBER", "BALANCE", "RULES")}
			for _, card := range cards {
				where, balance := in.Terms("out"), "-"
				if card.Present {
					where = in.Terms("in")
				}
				if card.BalanceFen != nil {
					balance = value.Fen(*card.BalanceFen).String()
				}
				rows = append(rows, []string{
					card.Name, card.Type, where, in.Terms(string(card.Reader)), cmp.Or(card.Number, "-"), balance, strconv.Itoa(len(card.Faults)),
				})
			}
			return printTable(cmd, rows)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
