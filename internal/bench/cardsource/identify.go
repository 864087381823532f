package cardsource

import (
	"encoding/binary"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// UnknownType is the type of a physical card that answers like none of ours.
const UnknownType = "unknown"

// identity is what a physical card tells when it is only read.
type identity struct {
	cardType string
	uid      []byte
	number   []decode.Node // one, or none
	balance  *value.Fen
}

// asker gives a command's answer if the card takes it. That a card has left shows afterwards.
type asker struct{ card iso7816.Transmitter }

func (a asker) ask(apdu []byte) ([]byte, bool) {
	resp, err := iso7816.Exchange(a.card, apdu)
	return resp.Data, err == nil && resp.Status == iso7816.OK
}

func (a asker) selects(name string) ([]byte, bool) {
	const byName = 0x04
	return a.ask(iso7816.Command{INS: iso7816.InsSelect, P1: byName, Data: []byte(name), Le: 256}.Bytes())
}

// identify takes a card that has just been reset.
func identify(card iso7816.Transmitter, atr []byte) identity {
	a, found := asker{card}, identity{cardType: UnknownType}
	if isContactless(atr) {
		if uid, ok := a.ask(iso7816.MustHex("FFCA000000")); ok {
			found.uid = uid
		}
	}
	// A PSAM's MF has its terminal number in a file of 6 bytes, where a user card has 55 about its holder.
	if number, ok := a.ask(iso7816.MustHex("00B0960000")); ok && len(number) == 6 {
		found.cardType, found.number = "psam", []decode.Node{decode.Hex("number", number).Means("terminal number")}
	} else if a.findPurse(&found) {
		found.cardType = "transit"
	} else if _, ok := a.selects(cps.NameCash); ok {
		found.cardType = "transit"
	} else if fci, ok := a.selects(lockwire.AIDPrefix); ok {
		found.cardType = "lock"
		if parsed, err := lockwire.ParseFCI(fci); err == nil {
			found.number = []decode.Node{decode.Text("number", parsed.CID.String())}
		}
	} else if _, ok := a.selects(keycardwire.DefaultAID); ok {
		found.cardType = "keycard"
	}
	return found
}

// isContactless knows the ATR that a reader makes up for such a card (PC/SC part 3, 3.1.3.2.3).
func isContactless(atr []byte) bool {
	return len(atr) > 4 && atr[1]&0xF0 == 0x80 && atr[2] == 0x80 && atr[3] == 0x01
}

// findPurse looks where T-Union cards have their purse, then where city cards do, and takes the first that tells a balance.
func (a asker) findPurse(found *identity) bool {
	for _, selection := range []iso7816.Command{
		{P1: 0x04, Data: []byte(cps.NamePurse)}, {P1: 0x04, Data: []byte("\xA0\x00\x00\x00\x03\x86\x98\x07\x01")},
		{P1: 0x04, Data: []byte("PAY.SZT")}, {Data: []byte{0x10, 0x01}}, {Data: []byte{0x3F, 0x01}},
	} {
		selection.INS, selection.Le = iso7816.InsSelect, 256
		if _, ok := a.ask(selection.Bytes()); !ok {
			continue
		}
		balance, ok := a.ask(iso7816.MustHex("805C000204"))
		if !ok || len(balance) != 4 {
			if string(selection.Data) == cps.NamePurse {
				return true
			}
			continue
		}
		found.balance = new(value.Fen(binary.BigEndian.Uint32(balance)))
		if public, ok := a.ask(iso7816.MustHex("00B0950000")); ok && len(public) >= 20 {
			found.number = []decode.Node{decode.Text("number", strings.TrimPrefix(iso7816.Hex(public[10:20]).String(), "0"))}
		}
		return true
	}
	return false
}

// decoderOf takes a card of no known type for the likeliest on its interface.
func decoderOf(cardType string, atr []byte) decode.Decoder {
	switch {
	case cardType == "psam", cardType == UnknownType && !isContactless(atr):
		return psamwire.NewDecoder()
	case cardType == "lock":
		return lockwire.Decoder{}
	case cardType == "keycard":
		return keycardwire.Decoder{}
	default:
		return transitwire.NewDecoder()
	}
}
