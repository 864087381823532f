// Package hostapi offers the issuer's host to other languages: each action is a
// subcommand of "softcos host" and a route under /v1/host.
package hostapi

import (
	"slices"

	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/terminal"
)

// Action is one service of the host. A proof that does not verify is an error.
type Action = textcall.Action[terminal.Host]

// Actions lists the host's services.
func Actions() []Action { return slices.Concat(purseActions(), cashActions()) }
