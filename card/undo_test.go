package card_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

func TestAPanicIsUndoneInMemory(t *testing.T) {
	converse(t, newToy(t, iso7816.T1, chip.Transport{}), "00990000>6F00 00010000>019000 00990000>6F00 00990000>6F00 00010000>029000")
}

func TestAPanicAfterRestoreIsUndoneToTheRestoredState(t *testing.T) {
	c := newToy(t, iso7816.T1, chip.Transport{})
	snapshot := c.Clone()
	converse(t, c, "00010000>019000")
	if err := c.Restore(snapshot); err != nil {
		t.Fatal(err)
	}
	converse(t, c, "00990000>6F00 00010000>019000")
}

// mixer's persistent state depends on all that a journal must repeat: data, randoms, challenges and volatile state.
type mixer struct {
	toy
	volatile byte
}

func (a *mixer) Process(cmd iso7816.Command) ([]byte, error) {
	if a.Forgets(cmd) {
		a.Reset()
		return nil, nil
	}
	for _, b := range append(a.chip.Challenge(), cmd.Data...) {
		a.volatile = 3*a.volatile + b
	}
	if a.Count = 5*a.Count + a.volatile + a.interrupts + a.chip.NewChallenge(1)[0]; cmd.INS == 0x99 {
		panic("a bug")
	}
	return nil, nil
}

func (a *mixer) Reset()                         { a.volatile, a.interrupts = 0, 0 }
func (*mixer) Forgets(cmd iso7816.Command) bool { return cmd.INS == iso7816.InsSelect }
func (*mixer) Describe(bool) []decode.Node      { return nil }

func TestAPanicIsUndoneAfterAnyHistory(t *testing.T) {
	kind := &chip.Type[toyState]{Name: "toy", Boot: func(state *toyState, hardware *chip.Chip) (chip.Applet, error) {
		return &mixer{toy: toy{toyState: state, chip: hardware}}, nil
	}}
	random := rand.New(rand.NewPCG(1, 2))
	for _, rarity := range []int{5, 500, 50_000} { // of resets and SELECTs
		c, err := card.New(kind.Holding(new(toyState)), card.Settings{Interface: iso7816.T1})
		if err != nil {
			t.Fatal(err)
		}
		for range 20 {
			for range random.IntN(10_000) {
				switch n := random.IntN(rarity); {
				case n == 0:
					c.Reset()
				case n == 1:
					c.Exchange([]byte{0x00, iso7816.InsSelect, 0x04, 0x00})
				case n%50 == 2:
					c.Exchange(nil)
				default:
					c.Exchange([]byte{0x00, 0x01, 0x00, 0x00, 0x01, byte(random.Uint32())})
				}
			}
			before := c.Image()
			if converse(t, c, "00990000>6F00"); !bytes.Equal(c.Image(), before) {
				t.Fatalf("the card was\n%s\nand is now\n%s", before, c.Image())
			}
		}
	}
}

func TestFailedFolderSyncIsRolledBack(t *testing.T) {
	c, path := openToy(t)
	before := c.Image()
	c.FailFolderSync()
	converse(t, c, "00010000>6581 00060000>00019000")
	if onDisk, _ := os.ReadFile(path); !bytes.Equal(onDisk, before) {
		t.Errorf("the answer says that nothing changed, but the file holds %s", onDisk)
	}
}

func TestTheReaderGivesTheHistoricalBytes(t *testing.T) {
	for atr, script := range map[string]string{
		"3B8480010073C840FE": "FFCA010000>0073C8409000 FFCA010002>6C04 FFCA010005>0073C840006282",
		"3B620000AABB":       "FFCA010000>AABB9000",
	} {
		c, err := card.New(toyMemory(chip.Transport{}), card.Settings{Interface: iso7816.Contactless, ATR: iso7816.MustHex(atr)})
		if err != nil {
			t.Fatal(err)
		}
		if converse(t, c, script); !strings.Contains(string(c.Image()), atr) {
			t.Errorf("the ATR has changed to %X", c.ATR())
		}
	}
}
