package terminal

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
)

// PurseType is a type of transaction (transit terminal specification, 6.1.2).
type PurseType byte

// The types.
const (
	PurseLoad         PurseType = transitwire.PurseLoad
	PurseUnload       PurseType = transitwire.PurseUnload
	PursePurchase     PurseType = transitwire.PursePurchase
	PurseUpdate       PurseType = transitwire.PurseUpdate // of the overdraft limit
	PurseCAPPPurchase PurseType = transitwire.PurseCAPPPurchase
)

func (t PurseType) String() string {
	if name := transitwire.PurseType("", []byte{byte(t)}).Meaning; name != "" {
		return name
	}
	return fmt.Sprintf("transaction of type %02X", byte(t))
}

func (t PurseType) offline() bool { return t == PursePurchase || t == PurseCAPPPurchase }

// PurseReceipt is a transaction, with all that the issuer needs to check its proof.
type PurseReceipt struct {
	Card     PurseCard
	Type     PurseType
	Amount   Fen    // in an update, the new overdraft limit
	Balance  Fen    // afterwards, overdraft included
	Counter  uint16 // the card's, as INITIALIZE gave it: its log has one more
	Terminal [6]byte
	Sequence uint32 // the terminal transaction number of a purchase
	Time     time.Time

	KeyVersion, Algorithm byte // algorithm 04 is SM4, and any other 3DES
	Random                [4]byte
	TAC                   [4]byte // of an unload, MAC3

	KeyIndex byte    // as sent in INITIALIZE
	MAC1     [4]byte // the PSAM's in a purchase, and otherwise the card's
}

// purseAmount encodes an amount that checkPurseAmount has passed.
func purseAmount(amount Fen) (b [4]byte) {
	binary.BigEndian.PutUint32(b[:], uint32(amount))
	return b
}

func checkPurseAmount(of PurseType, amount Fen) error {
	most := Fen(math.MaxUint32)
	if of == PurseUpdate {
		most = 0xFFFFFF
	}
	if amount < 0 || amount > most {
		return fmt.Errorf("the amount %v is outside what the %v can carry, 0.00 to %v", amount, of, most)
	}
	return nil
}

func (r *PurseReceipt) counter() [2]byte { return [2]byte{byte(r.Counter >> 8), byte(r.Counter)} }

func (r *PurseReceipt) purchaseFields() *transitwire.Purchase {
	fields := &transitwire.Purchase{
		Random: r.Random, Counter: r.counter(), Amount: purseAmount(r.Amount),
		Type: [1]byte{byte(r.Type)}, Terminal: r.Terminal, Time: [7]byte(value.TimeBCD(r.Time)),
	}
	binary.BigEndian.PutUint32(fields.Sequence[:], r.Sequence)
	return fields
}

func (r *PurseReceipt) onlineFields() *transitwire.PurseOnline {
	amount := purseAmount(r.Amount)
	return &transitwire.PurseOnline{
		Type: [1]byte{byte(r.Type)}, Random: r.Random, Counter: r.counter(), After: purseAmount(r.Balance),
		Terminal: r.Terminal, Time: [7]byte(value.TimeBCD(r.Time)), Amount: amount, NewLimit: [3]byte(amount[1:]),
	}
}

// takeAnswer fills in what every answer to INITIALIZE holds, with the balance before.
func (r *PurseReceipt) takeAnswer(fields decode.Record, answer []byte) {
	r.Balance, r.Counter = purseFen(fields.Cut(answer, "balance")), binary.BigEndian.Uint16(fields.Cut(answer, "counter"))
	r.KeyVersion, r.Algorithm, r.Random = fields.Cut(answer, "key_version")[0], fields.Cut(answer, "algorithm")[0], [4]byte(fields.Cut(answer, "random"))
}
