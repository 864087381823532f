package lock_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
)

const proveOtherEAK = "00820001 10" + otherProof

func TestKeysDoNotOutliveAnUnfinishedAuthorization(t *testing.T) {
	for name, end := range map[string]step{
		"a tear":          func(c *cardcheck.Card) { c.Reset() },
		"SELECT":          send(selectAID),
		"a refused block": expect(seal(ctkChannel(), "84E20005", ""), "6A86"),
	} {
		t.Run(name, func(t *testing.T) {
			card := unauthorized(writeCTK, send(seal(ctkChannel(), "84E20000", keyGroup("01CF0000", "04C10100", "08C00100"))), challenge)(t)
			card.Must(proveOtherEAK) // between the blocks they work
			end(card)
			card.ExpectImageUnchanged()
			challenge(card)
			card.Expect(proveOtherEAK, "6A88", "state 03")
			card.Expect("00880001 01 00", "6A88", "")
			writeCTK(card) // under the CCK that the card had before
			card.Must(lastBlock(keyGroup("04C10200")))
			if got := card.Shown("keys.count"); got != "2" {
				t.Errorf("the next authorization leaves %s keys, want the CCK and its own EAK", got)
			}
		})
	}
}

func TestTheLastBlockStoresTheKeysOfAll(t *testing.T) {
	channel := ctkChannel()
	card := unauthorized(writeCTK, send(seal(channel, "84E20000", keyGroup("04C10100")), seal(channel, "84E28001", keyGroup("08C00100"))))(t)
	card.Restart()
	challenge(card)
	card.Must(proveOtherEAK, "00880001 01 00")
}

func TestAnOlderImageOfATornAuthorizationHasNoWorkingKeys(t *testing.T) {
	image := string(inUse()(t).Image())
	opened, err := applet.Decode([]byte(strings.Replace(image, `"life_cycle": "07"`, `"life_cycle": "03"`, 1)))
	if err != nil {
		t.Fatal(err)
	}
	card := cardcheck.Wrap(t, opened)
	challenge(card)
	card.Expect(rsa.ExternalDirect, "6A88", "state 03")
}

// Tables 20 and 23: the command has no Le, and its status words have 61xx but no 6Cxx.
func TestUnderT0TheCertificateIsFetched(t *testing.T) {
	card := cardcheck.Issue(t, "lock", "interface=t0")
	card.ExpectRaw("80B4040100", "6143", "")
	if n := len(card.Must("00C0000043")); n != 0x43 {
		t.Errorf("GET RESPONSE gives %d bytes", n)
	}
	card.ExpectRaw("80B40400", "6100", "")
}

func TestTheCardReportsTheCTK(t *testing.T) {
	events := unauthorized(writeCTK)(t).Last.Events
	if len(events) != 1 || events[0].Kind != chip.Key || !strings.HasPrefix(events[0].Text, fmt.Sprintf("%X", aes(vectors.CTK).CheckValue())) {
		t.Errorf("the events are %v", events)
	}
}
