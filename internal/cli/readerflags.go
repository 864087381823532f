package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/text/value"
)

// readerFlags says how a program that softcos starts reaches the cards.
type readerFlags struct {
	pcsc  string
	names []string
	away  time.Duration
}

func (f *readerFlags) add(cmd *cobra.Command) {
	f.addChoice(cmd)
	f.addNamesAndAway(cmd)
}

func (f *readerFlags) addChoice(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.pcsc, "pcsc", "",
		"answer PC/SC by `builtin|pcscd`: softcos itself, or a private pcscd with the vpcd driver (default $SOFTCOS_PCSC, or builtin)")
	choices := []string{string(server.Builtin), string(server.Daemon)}
	_ = cmd.RegisterFlagCompletionFunc("pcsc", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

func (f *readerFlags) addNamesAndAway(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.names, "reader-name", nil, "give a reader this `NAME`; once for each card, in order")
	cmd.Flags().DurationVar(&f.away, "away", server.DefaultAway, "keep a tapped or torn card out of its reader this long")
}

// readers returns the settings for that many cards, or a usage error. Each warning is printed once.
func (f *readerFlags) readers(cmd *cobra.Command, cards int) (server.Readers, error) {
	var told sync.Map
	readers := server.Readers{Names: f.names, Away: f.away, Warn: func(news error) {
		if _, again := told.LoadOrStore(news.Error(), true); !again {
			fmt.Fprintf(remarks(cmd), "softcos: warning: %v\n", news)
		}
	}}
	var err error
	if readers.PCSC, err = f.choice(cmd); err == nil {
		err = readers.Check(cards)
	}
	if err != nil {
		return readers, exitError{exitUsage, err}
	}
	return readers, nil
}

// choice takes the flag, else SOFTCOS_PCSC, else pcscd if a variable says where that or its driver is.
func (f *readerFlags) choice(cmd *cobra.Command) (server.PCSC, error) {
	origin, chosen := "SOFTCOS_PCSC", os.Getenv("SOFTCOS_PCSC")
	switch flag := cmd.Flags().Lookup("pcsc"); {
	case flag == nil:
		return server.Builtin, nil
	case flag.Changed:
		origin, chosen = "--pcsc", f.pcsc
	case chosen == "" && os.Getenv("SOFTCOS_PCSCD")+os.Getenv("SOFTCOS_VPCD_DRIVER") != "":
		return server.Daemon, nil
	case chosen == "":
		return server.Builtin, nil
	}
	name, err := value.OneOf([]byte(chosen), string(server.Builtin), string(server.Daemon))
	if err != nil {
		return "", fmt.Errorf("%s: %w", origin, err)
	}
	return server.PCSC(name), nil
}
