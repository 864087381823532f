//go:build linux

package e2e

import (
	"flag"
	"os"
	"testing"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

const (
	selectPurse = "00A4040008A00000063201010500"
	getBalance  = "805C000204"
)

var update = flag.Bool("update", false, "rewrite the API listing, the OpenAPI file and the screenshot")

func TestMain(m *testing.M) {
	pcscd.RunStage()
	// Most of these tests wait for pcscd's polls, and not for a core.
	_ = flag.Set("test.parallel", "6")
	os.Exit(testbed.WithProgram(m.Run))
}
