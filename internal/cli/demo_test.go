package cli

import (
	"strings"
	"testing"
)

func TestDemoAdviceFitsTheSystem(t *testing.T) {
	for system, want := range map[string]string{"linux": "no pcscd", "windows": "python|winscard", "darwin": "not through this system's PC/SC"} {
		var out strings.Builder
		printNextSteps(&out, system)
		if got := out.String(); !strings.Contains(got, want) || strings.Contains(got, "libpcsclite") != (system == "linux") {
			t.Errorf("on %s the advice is\n%s", system, got)
		}
	}
}
