// Package transit names the user card's flows for scenarios: the purse, electronic cash and fares.
package transit

import (
	"slices"

	"github.com/softcos/softcos/internal/bench/flows"
)

// Flows lists the flows.
func Flows() []flows.Flow { return slices.Concat(purseFlows(), cashFlows()) }
