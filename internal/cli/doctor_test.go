package cli

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/text/language"
)

func TestDoctorAdvisesWhereThereIsNoPCSCD(t *testing.T) {
	for system, advice := range map[string]string{"windows": "winscard.dll from the release archive", "darwin": "PC/SC framework cannot reach these cards"} {
		var out strings.Builder
		printFindings(&out, language.English, examine(t.Context(), system, server.Builtin))
		for _, want := range []string{"ok       for run: a card answered a command on the reader port", advice, "softcos client c|java|python"} {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%s lacks %q:\n%s", system, want, &out)
			}
		}
		if strings.Count(out.String(), "ok   ") != 1 || strings.Contains(out.String(), "pcscd") || strings.Contains(out.String(), "warning") {
			t.Errorf("%s:\n%s", system, &out)
		}
	}
}
