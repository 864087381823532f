package play

import (
	"slices"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/flows/keycard"
	"github.com/softcos/softcos/internal/bench/flows/lock"
	"github.com/softcos/softcos/internal/bench/flows/transit"
)

// Flows is the table of the flows that steps can name.
func Flows() []flows.Flow { return slices.Concat(transit.Flows(), keycard.Flows(), lock.Flows()) }
