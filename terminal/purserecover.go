package terminal

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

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

// The outcomes of Recover that a caller may act on, beside ErrCannotTell.
var (
	// ErrPurseNotDone means that a torn transaction never took effect.
	ErrPurseNotDone = errors.New("the transaction did not take effect")
	// ErrPurseProofGone means that it did. The receipt comes with this error, without its TAC.
	ErrPurseProofGone = errors.New("the transaction took effect, as the card's log shows, but a later one has replaced its proof")
)

// fetchWatcher notices that a card has carried a command out, and has an answer to fetch.
type fetchWatcher struct {
	iso7816.Transmitter
	fetched bool
}

func (w *fetchWatcher) Transmit(apdu []byte) ([]byte, error) {
	w.fetched = w.fetched || apdu[1] == iso7816.InsGetResponse
	return w.Transmitter.Transmit(apdu)
}

// finish sends the command that moves the money. Only a plain refusal of that
// very command shows that nothing moved: not a warning, a failure of the card, or a refused GET RESPONSE.
func (p Purse) finish(name string, cmd iso7816.Command, pending PurseReceipt) ([]byte, error) {
	card := &fetchWatcher{Transmitter: p.Card}
	answer, err := sendSized(card, name, cmd, cmd.Le)
	inconclusive := []byte{0x00, 0x62, 0x63, 0x65, 0x6F} // ISO/IEC 7816-4: after these the memory may have changed
	if err != nil && (card.fetched || slices.Contains(inconclusive, iso7816.StatusOf(err).SW1())) {
		return nil, &PurseTornError{Pending: pending, Err: err}
	}
	return answer, err
}

// Recover finds out at a later tap what became of a torn transaction, whatever the card and
// the PSAM have done since. It returns the whole receipt, or ErrPurseNotDone if it is safe to
// start again, or ErrPurseProofGone or ErrCannotTell. After any other error it may be called again.
func (p Purse) Recover(pending PurseReceipt) (PurseReceipt, error) {
	card, err := p.selectPurse(false)
	if err != nil {
		return PurseReceipt{}, err
	}
	if !card.is(pending.Card) {
		return PurseReceipt{}, fmt.Errorf("this is card %s, but the torn %v was card %s's", card.Number(), pending.Type, pending.Card.Number())
	}
	proof, err := p.fetchProof(pending)
	if err != nil {
		return PurseReceipt{}, err
	}
	log, err := p.readLog(card)
	if err != nil && !errors.Is(err, ErrPurseNoLog) {
		return PurseReceipt{}, err
	}
	// Each transaction uses up one value of its counter. The question is who used the pending one's.
	i := slices.IndexFunc(log, pending.sharesCounter)
	switch logged := i >= 0; {
	case logged && !log[i].sameTransaction(pending) && (proof == nil || p.Host.CheckTAC(pending.with(proof)) != nil):
		return PurseReceipt{}, ErrPurseNotDone
	case proof != nil:
		return p.recoverByProof(pending, proof, logged)
	case logged:
		pending.TAC = [4]byte{}
		return pending, ErrPurseProofGone
	}
	return PurseReceipt{}, p.recoverByCounter(pending)
}

// fetchProof returns the MAC and TAC of the transaction with pending's type and counter, or nil if the card has none.
func (p Purse) fetchProof(pending PurseReceipt) ([]byte, error) {
	const noProof = 0x9406
	counter := binary.BigEndian.AppendUint16(nil, pending.Counter+1)
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsGetProof, P2: byte(pending.Type), Data: counter, Le: 8}
	proof, err := sendSized(p.Card, "GET TRANSACTION PROVE", cmd, cmd.Le)
	if iso7816.StatusOf(err) == noProof {
		return nil, nil
	}
	return proof, err
}

// recoverByProof decides whose the proof is. The log cannot tell apart two payments of one amount at one terminal in one second.
func (p Purse) recoverByProof(pending PurseReceipt, proof []byte, logged bool) (PurseReceipt, error) {
	pending, mac := pending.with(proof), proof[:4]
	ours, known := p.Host.ownsProof(pending, mac)
	if known && !ours {
		if again, err := p.fetchProof(pending); err != nil || !bytes.Equal(again, proof) {
			return PurseReceipt{}, cmp.Or(err, fmt.Errorf("the card gave its proof as %X, and then as %X", proof, again))
		}
		return PurseReceipt{}, ErrPurseNotDone
	}
	checked, err := p.creditAgain(pending, mac)
	switch {
	case err != nil:
		return pending, err
	case logged, ours, checked, p.Host.CheckTAC(pending) == nil:
		return pending, nil
	}
	return PurseReceipt{}, fmt.Errorf("%w: its log no longer reaches back to the %v, and its proof may be another's", ErrCannotTell, pending.Type)
}

// ownsProof reports whether a purchase's MAC2, or an unload's MAC3, is under this very transaction's
// session key. That is known only if the host has the card's key, as MAC1 shows.
func (h Host) ownsProof(pending PurseReceipt, mac []byte) (ours, known bool) {
	if pending.Type == PurseUnload {
		key, err := h.transactionKey("unload", pending)
		fields := pending.onlineFields()
		fields.Before = purseAmount(pending.Balance + pending.Amount)
		return fields.MAC3(key).Matches(mac), err == nil && fields.MAC1(key).Matches(pending.MAC1[:])
	}
	key, err := h.transactionKey("purchase", pending)
	mac1, mac2 := pending.purchaseFields().MACs(key)
	return mac2 == [4]byte(mac), err == nil && pending.Type.offline() && mac1 == pending.MAC1
}

// creditAgain has the PSAM check a purchase's MAC2, and count it. Whatever session the PSAM has open
// may be another card's, where this MAC2 would cost a try, so it opens this purchase's anew. That works
// until the PSAM has given the terminal transaction number to another purchase (transit terminal specification, B.8.1).
func (p Purse) creditAgain(pending PurseReceipt, mac2 []byte) (checked bool, err error) {
	if !pending.Type.offline() || p.PSAM == nil {
		return false, nil
	}
	path, err := p.Host.purseFactors("purchase", pending.Card)
	if err != nil {
		return false, err
	}
	psam, err := p.openPSAM()
	if err != nil || [6]byte(psam.terminal) != pending.Terminal {
		return false, err
	}
	sequence, _, err := psam.initPurchase(pending, path)
	if err != nil || sequence != pending.Sequence {
		return false, err
	}
	return true, psam.creditPurchase(mac2)
}

// recoverByCounter serves a card with neither proof nor log entry. INITIALIZE shows the counter, and changes nothing.
func (p Purse) recoverByCounter(pending PurseReceipt) error {
	probe := pending
	probe.Amount, probe.KeyIndex = 0, cmp.Or(pending.KeyIndex, p.keyIndex(0x01))
	answer, err := p.initialize(probe)
	if err != nil {
		return err
	}
	if probe.takeAnswer(purseOpenings[probe.Type].answer, answer); probe.Counter == pending.Counter {
		return ErrPurseNotDone
	}
	return fmt.Errorf("%w: its log no longer reaches back to the %v", ErrCannotTell, pending.Type)
}

// with returns the receipt with its part of an answer to GET TRANSACTION PROVE.
func (r *PurseReceipt) with(proof []byte) PurseReceipt {
	proved := *r
	if proved.TAC = [4]byte(proof[4:]); r.Type == PurseUnload {
		proved.TAC = [4]byte(proof)
	}
	return proved
}

// sharesCounter reports whether both took the same value of the same counter.
func (r *PurseReceipt) sharesCounter(other PurseReceipt) bool {
	return r.Type.offline() == other.Type.offline() && r.Counter == other.Counter
}

func (r *PurseReceipt) sameTransaction(other PurseReceipt) bool {
	return r.Type == other.Type && r.Amount == other.Amount && r.Terminal == other.Terminal &&
		slices.Equal(value.TimeBCD(r.Time), value.TimeBCD(other.Time))
}

// Displaces reports whether this completed transaction shows that a torn one never took effect:
// it found the same card's counter where the torn one did.
func (r *PurseReceipt) Displaces(pending PurseReceipt) bool {
	return r.Card.is(pending.Card) && r.sharesCounter(pending)
}
