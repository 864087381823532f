package lock

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	writeCTKClause  = clause.Lock + "6.5.5"
	storeDataClause = clause.Lock + "6.5.6"
)

// envelope is the enciphered CTK, as far as it has come.
type envelope struct {
	index byte
	data  []byte
}

// transfer is a run of STORE DATA commands under one CTK.
type transfer struct {
	channel *lockwire.Channel
	started bool
	next    byte // the block number that is due, once started
	// keys have come in state 03, and are stored with the last block.
	keys keyList
}

// writeCTK (80 B8) takes the key of the next STORE DATA commands, enciphered under the card's public key.
func (a *applet) writeCTK(cmd iso7816.Command) ([]byte, error) {
	a.transfer = nil
	if err := wantIndex(cmd, writeCTKClause, lockwire.Last); err != nil {
		return nil, err
	}
	received := a.inherited.envelope
	if received == nil {
		received = &envelope{index: cmd.P1}
	}
	if received.index != cmd.P1 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, writeCTKClause, "P1 is %02X, but the part before had %02X", cmd.P1, received.index)
	}
	stored, err := a.addressedPair(cmd, writeCTKClause)
	if err != nil {
		return nil, err
	}
	if err := a.wantWriteAccess(); err != nil {
		return nil, err
	}
	pair, err := a.prepare(stored)
	if err != nil {
		return nil, err
	}
	received.data = append(received.data, cmd.Data...)
	switch sizes, n := pair.EnvelopeSizes(), len(received.data); {
	case len(cmd.Data) == 0:
		return nil, iso7816.Refuse(iso7816.WrongLength, writeCTKClause, "the command has no data")
	case n > slices.Max(sizes), cmd.P2 == lockwire.Last && !slices.Contains(sizes, n):
		return nil, iso7816.Refuse(iso7816.WrongLength, writeCTKClause,
			"the enciphered CTK is %d bytes in all, want %s for %v: its parts go one directly after the other, with P2 80 on the last alone",
			n, strings.ReplaceAll(strings.Trim(fmt.Sprint(sizes), "[]"), " ", " or "), stored.Index)
	case cmd.P2 != lockwire.Last:
		a.left.envelope = received
		return nil, nil
	}
	ctk, err := a.acceptCTK(pair, received.data)
	if err != nil {
		return nil, err
	}
	a.chip.Report(chip.Key, fmt.Sprintf("%X (check value of the CTK)", ctk.CheckValue()))
	random := a.chip.Random(lockwire.RandomSize)
	a.transfer = &transfer{channel: lockwire.NewChannel(ctk, a.state.CID[:], random)}
	return random, nil
}

func (a *applet) wantWriteAccess() error {
	switch {
	case a.state.LifeCycle == lockwire.Blank:
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Lock+"6.1", "the card is in state 01: it must be pre-personalized first")
	case !a.security.byCCK && (a.state.NeedsCCK || a.state.LifeCycle == lockwire.InUse):
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Lock+"7.2.1", "writing needs an EXTERNAL AUTHENTICATE with the CCK (KID 00), and no SELECT or other key after it")
	}
	return nil
}

// acceptCTK opens the envelope. The standard also calls the command WRITE CCK
// (6.5.6.1, 8.2.2.2), so a CCK's record serves as the CTK and replaces the CCK.
func (a *applet) acceptCTK(pair lockcert.Pair, envelope []byte) (keys.Key, error) {
	content, err := pair.Unseal(envelope)
	if err != nil {
		return keys.Key{}, iso7816.Refuse(iso7816.WrongData, writeCTKClause, "the enciphered CTK does not open: %v", err)
	}
	if ctk, err := keys.NewKey(a.state.Cipher, content); err == nil {
		return ctk, nil
	}
	record, err := lockwire.ParseKey(content, lockwire.CTK, lockwire.CCK)
	if err != nil {
		return keys.Key{}, iso7816.Refuse(iso7816.WrongData, writeCTKClause, "the deciphered content is neither a key of 16 bytes nor its record: %v", err)
	}
	if record.Kind() == lockwire.CCK {
		if err := a.wantWritable(record); err != nil {
			return keys.Key{}, err
		}
		a.state.Keys = a.state.Keys.with(record)
	}
	return record.Cipher(), nil
}

func (a *applet) wantWritable(key lockwire.Key) error {
	if a.state.LifeCycle == lockwire.InUse && key.Kind() != lockwire.CCK {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Lock+"6.4.6.1", "%v cannot be written in state 07, where only the CCK can: erase the card first", key)
	}
	if old := a.state.workingKeys().find(key.Kind(), key.ID()); old != nil && old.locked() {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Lock+"6.4.6.1", "%v is locked for good, so it cannot be written again", key)
	}
	return nil
}

// storeData (84 E2) applies one block, wholly or not at all. A refusal ends the transfer.
func (a *applet) storeData(cmd iso7816.Command) ([]byte, error) {
	transfer, last := a.transfer, cmd.P1&lockwire.Last != 0
	a.transfer = nil
	switch {
	case transfer == nil:
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, storeDataClause, "there is no CTK: WRITE CTK must come first, and again after a last or refused block")
	case !transfer.started && cmd.P2 > 1:
		return nil, iso7816.Refuse(iso7816.WrongP1P2, storeDataClause, "the first block's number is %02X, want 00 or 01", cmd.P2)
	case transfer.started && cmd.P2 != transfer.next:
		return nil, iso7816.Refuse(iso7816.WrongP1P2, storeDataClause, "the block number is %02X, want %02X", cmd.P2, transfer.next)
	}
	plain, err := a.openCommand(transfer.channel, "the CTK", cmd, iso7816.WrongData, storeDataClause)
	if err != nil {
		return nil, err
	}
	block, err := lockwire.ParseBlock(plain)
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongData, storeDataClause, "%v", err)
	}
	if block.Erase {
		return nil, a.erase(last)
	}
	if err := a.store(block, transfer, last); err != nil {
		return nil, err
	}
	if !last {
		transfer.started, transfer.next = true, cmd.P2+1
		a.transfer = transfer
	} else if a.state.LifeCycle == lockwire.Unauthorized {
		a.state.LifeCycle = lockwire.InUse
		a.chip.Report(chip.HCI, fmt.Sprintf("%X (the card is authorized)", a.state.fci().Proprietary()))
	}
	return nil, nil
}

// store keeps an authorization's keys in the transfer until its last block, so that none outlives an unfinished one.
func (a *applet) store(block lockwire.Block, transfer *transfer, last bool) error {
	received, stored := transfer.keys.with(block.Keys...), a.state.workingKeys()
	for _, key := range received {
		stored = stored.with(key.Record)
	}
	if n := len(stored) - 1; n > lockwire.MaxKeys {
		return iso7816.Refuse(iso7816.WrongData, storeDataClause, "the card would hold %d EAKs and IAKs, and has room for %d", n, lockwire.MaxKeys)
	}
	if block.Label != nil && a.state.LifeCycle == lockwire.InUse {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, storeDataClause, "the label cannot be written in state 07: erase the card first")
	}
	for _, key := range received {
		if err := a.wantWritable(key.Record); err != nil {
			return err
		}
	}
	if last || a.state.LifeCycle == lockwire.InUse || a.state.Defect == lockwire.UnfinishedAuthorization {
		a.state.Keys = stored
	} else {
		transfer.keys = received
	}
	if block.Label != nil {
		a.state.Label = block.Label
	}
	return nil
}

// erase is the way back to state 03, which 6.1 f allows without giving a command.
func (a *applet) erase(last bool) error {
	if !last {
		return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "the block that erases must be the last, with P1 80")
	}
	if a.state.LifeCycle != lockwire.InUse {
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Lock+"6.1", "the card is in state %v, and only one in state 07 can be erased", a.state.LifeCycle)
	}
	if a.state.Keys[0].locked() { // since it was proved: wrong tries leave the right to write
		return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Ruling, "the CCK is locked for good, so the card cannot be erased")
	}
	a.state.LifeCycle, a.state.Keys, a.state.Label = lockwire.Unauthorized, a.state.Keys[:1], bytes.Clone(a.state.IssuedLabel)
	clear(a.state.Buffer)
	a.Reset()
	a.chip.Report(chip.Note, "erased: the card is back in state 03, with its CCK and certificates")
	return nil
}
