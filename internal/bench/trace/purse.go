package trace

import (
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Opening is a purse's INITIALIZE, with the card's answer if it agreed.
type Opening struct {
	Type             byte
	Amount, Terminal []byte // an update of the overdraft limit has no amount
	// Layout cuts Answer.
	Layout decode.Record
	Answer []byte
}

var openings = map[byte]Opening{
	0x00: {Type: transitwire.PurseLoad, Layout: transitwire.PurseLoadAnswer},
	0x01: {Type: transitwire.PursePurchase, Layout: transitwire.PursePurchaseAnswer},
	0x03: {Type: transitwire.PurseCAPPPurchase, Layout: transitwire.PursePurchaseAnswer},
	0x04: {Type: transitwire.PurseUpdate, Layout: transitwire.PurseUpdateAnswer},
	0x05: {Type: transitwire.PurseUnload, Layout: transitwire.PurseLoadAnswer},
}

// OpeningOf reads an INITIALIZE, and returns nil for any other command.
func OpeningOf(w Whole) *Opening {
	opening, known := openings[w.P1]
	switch {
	case !known || !w.Is(0x80, transitwire.InsInitialize):
		return nil
	case opening.Type == transitwire.PurseUpdate && len(w.Data) == 7:
		opening.Terminal = w.Data[1:]
	case opening.Type != transitwire.PurseUpdate && len(w.Data) == 11:
		opening.Amount, opening.Terminal = w.Data[1:5], w.Data[5:]
	default:
		return nil
	}
	if w.Done() && len(w.Answer.Data) == opening.Layout.Size() {
		opening.Answer = w.Answer.Data
	}
	return &opening
}

// Field returns a field of the card's answer.
func (o *Opening) Field(key string) []byte { return o.Layout.Cut(o.Answer, key) }

// IsPurchase reports whether the card has opened a purchase. o may be nil.
func (o *Opening) IsPurchase() bool {
	return o != nil && o.Answer != nil && (o.Type == transitwire.PursePurchase || o.Type == transitwire.PurseCAPPPurchase)
}

// IsDebit tells a DEBIT FOR PURCHASE of the right length.
func (w Whole) IsDebit() bool {
	return w.Is(0x80, transitwire.InsDebit) && w.P1 == 0x01 && len(w.Data) == 15
}

// SAMRequestSize is the length of INIT_SAM_FOR_PURCHASE's data before its factors.
const SAMRequestSize = 20

// IsSAMRequest tells an INIT_SAM_FOR_PURCHASE of a possible length.
func (w Whole) IsSAMRequest() bool {
	return w.Is(0x80, psamwire.InsInitPurchase) && len(w.Data) >= SAMRequestSize && (len(w.Data)-SAMRequestSize)%8 == 0
}

// IsSAMCredit tells a CREDIT_SAM_FOR_PURCHASE of the right length.
func (w Whole) IsSAMCredit() bool { return w.Is(0x80, psamwire.InsCreditSAM) && len(w.Data) == 4 }

// RefusedMAC reports whether the status word is one with which cards refuse a MAC or cryptogram.
func (w Whole) RefusedMAC() bool {
	return w.Answer.Status.SW1() == 0x63 || slices.Contains([]iso7816.Status{0x9302, iso7816.WrongSecureMessaging}, w.Answer.Status)
}

// Identity is what a card has told of itself, from which its keys and MACs derive.
type Identity struct {
	Public   []byte // a purse's file 0015
	Terminal []byte // a PSAM's file 0016
	file     byte   // the current file's SFI
}

// Learn takes what an exchange tells.
func (id *Identity) Learn(w Whole) {
	const publicData, terminalSFI, terminalSize = 0x9F0C, 0x16, 6
	data := w.Answer.Data
	switch {
	case !w.Done():
	case w.Is(0x00, iso7816.InsSelect):
		if id.file = 0; len(w.Data) == 2 && w.Data[0] == 0 {
			id.file = w.Data[1]
		}
		if public, _ := iso7816.Find(data, publicData); len(public) >= transitwire.PursePublicData.Size() {
			id.Public = public
		}
	case w.Is(0x00, iso7816.InsReadBinary) && w.P2 == 0 && (w.P1 == 0 || w.P1&0x80 != 0):
		if w.P1&0x1F != 0 {
			id.file = w.P1 & 0x1F
		}
		if id.file == transitwire.PursePublicSFI && len(data) >= 20 {
			id.Public = data
		} else if id.file == terminalSFI && len(data) == terminalSize {
			id.Terminal = data
		}
	case w.INS == iso7816.InsUpdateBinary && (w.P1 == 0 || w.P1 == 0x80|terminalSFI):
		id.Terminal = nil // it may have changed
	}
}

// Issuer returns the issuer's factor, or nil.
func (id *Identity) Issuer() []byte {
	if id.Public == nil {
		return nil
	}
	return transitwire.PursePublicData.Cut(id.Public, "issuer")
}

// Serial returns the card's factor, the last 8 bytes of its serial, or nil.
func (id *Identity) Serial() []byte {
	if id.Public == nil {
		return nil
	}
	return transitwire.PursePublicData.Cut(id.Public, "serial")[2:]
}
