package cli

import (
	"errors"

	"github.com/spf13/cobra"
)

func ceremonyCommand() *cobra.Command {
	return &cobra.Command{Use: "ceremony -o DIR", RunE: func(*cobra.Command, []string) error { return errors.ErrUnsupported }}
}
