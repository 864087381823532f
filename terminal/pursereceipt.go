package terminal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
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

// PurseTornError means that the command which moves the money got no usable
// answer, so it may or may not have taken effect. Give Pending to Purse.Recover.
type PurseTornError struct {
	Pending PurseReceipt
	Err     error
}

func (e *PurseTornError) Error() string {
	return fmt.Sprintf("%v, so the %v may or may not have taken effect", e.Err, e.Pending.Type)
}

func (e *PurseTornError) Unwrap() error { return e.Err }

// ErrPurseNotDone is how Recover reports that a torn transaction never took effect.
var ErrPurseNotDone = errors.New("the transaction did not take effect")

// finish sends the command that moves the money.
func (p Purse) finish(name string, cmd iso7816.Command, pending PurseReceipt) ([]byte, error) {
	answer, err := sendSized(p.Card, name, cmd, cmd.Le)
	if err != nil && iso7816.StatusOf(err) == 0 {
		return nil, &PurseTornError{Pending: pending, Err: err}
	}
	return answer, err
}

// Recover finds out at the card's next tap what became of a torn transaction.
// It returns the whole receipt, or ErrPurseNotDone if it is safe to start again.
// The PSAM checks a purchase's MAC2 if it still has that purchase open.
func (p Purse) Recover(pending PurseReceipt) (PurseReceipt, error) {
	const noProof, psamSessionOver = 0x9406, 0x6901
	card, err := p.selectPurse(false)
	if err != nil {
		return PurseReceipt{}, err
	}
	if card.Issuer != pending.Card.Issuer || card.Serial != pending.Card.Serial {
		return PurseReceipt{}, fmt.Errorf("this is card %s, but the torn %v was card %s's", card.Number(), pending.Type, pending.Card.Number())
	}
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsGetProof, P2: byte(pending.Type), Data: binary.BigEndian.AppendUint16(nil, pending.Counter+1), Le: 8}
	proof, err := sendSized(p.Card, "GET TRANSACTION PROVE", cmd, cmd.Le)
	if err != nil && iso7816.StatusOf(err) != noProof {
		return PurseReceipt{}, err
	}
	if err := p.confirmByLog(pending, err == nil); err != nil {
		return PurseReceipt{}, err
	}
	mac, tac := proof[:4], proof[4:]
	if pending.TAC = [4]byte(tac); pending.Type == PurseUnload {
		pending.TAC = [4]byte(mac)
	}
	if pending.Type.offline() && p.PSAM != nil {
		err := (&psamClient{card: p.PSAM}).creditPurchase(mac)
		if status := iso7816.StatusOf(err); err != nil && status != psamSessionOver && status != iso7816.ConditionsNotMet {
			return pending, err
		}
	}
	return pending, nil
}

// confirmByLog guards against a card that has been used elsewhere since it was
// torn: its proof may then be another transaction's, or be gone.
func (p Purse) confirmByLog(pending PurseReceipt, proved bool) error {
	log, err := p.readLog(pending.Card)
	if err != nil {
		return err
	}
	const leastLog = 10 // transit terminal specification, 9.5.2
	allLater := len(log) >= leastLog && !slices.ContainsFunc(log, func(entry PurseReceipt) bool {
		return entry.Type.offline() == pending.Type.offline() || !entry.Time.After(pending.Time)
	})
	log = slices.DeleteFunc(log, func(entry PurseReceipt) bool {
		return entry.Type.offline() != pending.Type.offline() || entry.Counter < pending.Counter
	})
	i := slices.IndexFunc(log, func(entry PurseReceipt) bool { return entry.Counter == pending.Counter })
	switch {
	case i >= 0 && !log[i].sameTransaction(pending), len(log) == 0 && !proved && !allLater:
		return ErrPurseNotDone
	case proved:
		return nil
	case i >= 0:
		return fmt.Errorf("the %v took effect, as the card's log shows, but a later one has replaced its proof", pending.Type)
	}
	return fmt.Errorf("the card's log no longer reaches back to the torn %v", pending.Type)
}

func (r *PurseReceipt) sameTransaction(other PurseReceipt) bool {
	return r.Type == other.Type && r.Amount == other.Amount && r.Terminal == other.Terminal && slices.Equal(value.TimeBCD(r.Time), value.TimeBCD(other.Time))
}
