package scenarios_test

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/scenarios"
)

func ExampleRun() {
	var trace strings.Builder
	err := scenarios.Run("purchase", scenarios.Options{Trace: &trace})
	fmt.Println(err, strings.Count(trace.String(), "DEBIT FOR PURCHASE"))
	// Output: <nil> 1
}
