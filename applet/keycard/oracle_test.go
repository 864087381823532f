package keycard_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
)

func TestThePINAloneAllowsOnlyTheExportsThatIssueACard(t *testing.T) {
	const (
		maintain, kmc, purchase = "010106", "01010E", "01 00 010101"
		short, long             = "1122334455667788", "17000000000000001700000000000000"
	)
	for name, tt := range map[string]struct {
		p1, request string
		issues      bool
	}{
		"a PSAM's key":              {"40", "00" + maintain + purchase + "07 00000000000000 00", true},
		"under a diversified key":   {"40", "01" + short + maintain + purchase + "03 000000 00", true},
		"a user card's key":         {"41", "01" + long + kmc + purchase + "08" + short + "00", true},
		"a factor as the prefix":    {"40", "00" + maintain + "00 01 17 00000000000000" + short + "EEDDCCBBAA998877", false},
		"a factor as the header":    {"40", "00" + maintain + purchase + "17 00000000000000" + short + "EEDDCCBBAA998877 00", false},
		"a factor as the suffix":    {"40", "00" + maintain + purchase + "07 00000000000000 02 10" + short + "EEDDCCBBAA998877", false},
		"the first block as factor": {"41", "01" + long + maintain + purchase + "07 00000000000000 00", false},
		"the undiversified KMC":     {"40", "00" + kmc + purchase + "08" + short + "00", false},
		"a session key":             {"00", "00" + maintain + purchase + "07 00000000000000 00", false},
	} {
		t.Run(name, func(t *testing.T) {
			c := cardcheck.Issue(t, "key-work", "all-keys=true")
			data := iso7816.MustHex("84D40000 00000000" + tt.request)
			export := fmt.Sprintf("80C2%s00 %02X %X", tt.p1, len(data), []byte(data))
			if c.Must(rightPIN); !tt.issues {
				c.Expect(export, "6982", "needs EXTERNAL AUTHENTICATE")
				c.Random("A1A2A3A4")
				c.Must("F084000004", proveF3)
			}
			c.Must(export)
		})
	}
}

func TestShowSaysWhichPINIsBlocked(t *testing.T) {
	for id, want := range map[string]string{"01": "active", "02": "blocked", "03": "active"} {
		c := cardcheck.Issue(t, "key-work")
		for range 3 {
			c.Send("F02000" + id + "08 3030303030303030")
		}
		state, _ := decode.Find(chip.Inspect(c.Card).Describe(false), "state")
		if state.Value != want || !strings.Contains(state.Meaning, "PIN is blocked") {
			t.Errorf("with PIN %s blocked, the state is %+v", id, state)
		}
	}
}
