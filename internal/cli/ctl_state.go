package cli

import (
	"encoding/json"
	"net/http"
	"net/url"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/server"
)

func (c *controlClient) snapshotCommand() *cobra.Command {
	var output string
	var force bool
	cmd := &cobra.Command{
		Use: "snapshot NAME -o FILE", Short: "Save the card's state as an image", Example: "  softcos ctl snapshot t-union -o before.json", Args: wantArgs(1, 1),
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
		Example: "  softcos ctl restore t-union before.json", Args: wantArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				return c.act(cmd, http.MethodPost, args[0], "restore", nil)
			}
			card, err := applet.Read(args[1])
			if err != nil {
				return err
			}
			file, _ := filepath.Abs(args[1]) // only the trace wants it
			return c.act(cmd, http.MethodPost, args[0], "restore?file="+url.QueryEscape(file), card.Image())
		},
	}
}

func (c *controlClient) resetCommand() *cobra.Command {
	return &cobra.Command{
		Use: "reset", Short: "Put every card in its reader as it was served, and drop every rule", Example: "  softcos ctl reset", Args: wantArgs(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := c.call(cmd, http.MethodPost, "reset", nil)
			return err
		},
		Long: "Reset puts every card in its reader as it was served, and drops every rule. A physical card is presented anew, and keeps its state.",
	}
}

func (c *controlClient) swapCommand() *cobra.Command {
	flags := cardFlags{ephemeral: true}
	cmd := &cobra.Command{
		Use: "swap NAME [CARD]", Short: "Present another card in the card's reader, or without CARD its own again",
		Long: `Swap takes the card out and presents CARD in its reader, where it goes by the same NAME and under the same rules.
CARD lives in the server's memory, so an image file is left alone. The reader's own card keeps its state meanwhile.`,
		Example: "  softcos ctl swap t-union t-union --set number=3100000000000000025\n  softcos ctl swap t-union", Args: wantArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			guest, err := flags.guest(args[1:])
			if err != nil {
				return err
			}
			body, _ := json.Marshal(guest) // plain data
			return c.act(cmd, http.MethodPost, args[0], "swap", body)
		},
	}
	flags.keys.add(cmd)
	cmd.Flags().StringArrayVar(&flags.settings, "set", nil, "set a field of CARD's profile, as `NAME=VALUE`")
	return cmd
}

// guest leaves a built-in profile to the server, which has the key set and the seed.
func (f *cardFlags) guest(sources []string) (server.Guest, error) {
	switch {
	case len(sources) == 0 && (len(f.settings) > 0 || f.keys != ""):
		return server.Guest{}, usageErrorf("--set and --keys need a CARD")
	case len(sources) == 0:
		return server.Guest{}, nil
	case cardsource.IsPhysical(sources[0]):
		return server.Guest{}, usageErrorf("%s is a physical card, which cannot be sent to the server; give it to run or serve, and change cards by hand", sources[0])
	case cardsource.IsBuiltin(sources[0]) && f.keys == "":
		return server.Guest{Profile: sources[0], Settings: f.settings}, nil
	}
	cards, err := f.open(sources)
	if err != nil {
		return server.Guest{}, err
	}
	return server.Guest{Image: cards[0].Image(), Source: sources[0], Settings: cards[0].Settings}, nil
}
