package psam

import (
	"bytes"
	"strings"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
)

// Sizes in bytes (7.2).
const (
	minPINSize      = 2
	maxPINSize      = 6
	maxSuperPINSize = 8

	pinFiller = "\xFF"
)

func trimPIN(pin []byte) []byte {
	for bytes.HasSuffix(pin, []byte(pinFiller)) {
		pin = pin[:len(pin)-1]
	}
	return pin
}

func checkNewPIN(kind psamwire.KeyType, pin []byte, clause string) error {
	limit := maxPINSize
	if kind == psamwire.SuperPIN {
		limit = maxSuperPINSize
	}
	if len(pin) < minPINSize || len(pin) > limit {
		return iso7816.Refuse(iso7816.WrongData, clause, "the new %v is %d bytes, want %d to %d", kind, len(pin), minPINSize, limit)
	}
	if digits := strings.TrimSuffix(iso7816.Hex(pin).String(), "F"); kind == psamwire.PIN && strings.ContainsAny(digits, "ABCDEF") {
		return iso7816.Refuse(iso7816.WrongData, clause, "the new PIN must be decimal digits, with F after an odd number of them")
	}
	return nil
}

// splitPINs reads "proof FF new PIN". It cuts at the last FF, since a super PIN may hold one.
func splitPINs(data []byte, clause string) (proof, pin []byte, err error) {
	data = trimPIN(data)
	i := bytes.LastIndexByte(data, pinFiller[0])
	if i < 0 {
		return nil, nil, iso7816.Refuse(iso7816.WrongData, clause, "no FF stands before the new PIN")
	}
	return trimPIN(data[:i]), data[i+1:], checkNewPIN(psamwire.PIN, data[i+1:], clause)
}

// pin returns the directory's PIN, or else the MF's global one.
func (a *applet) pin(clause string) (*keyRecord, error) {
	pin, err := a.dir.requireFirstKey(psamwire.PIN, clause)
	if global := a.state.mf().firstKey(psamwire.PIN); err != nil && global != nil && global.Global {
		return global, nil
	}
	return pin, err
}

// ownPIN is pin for the commands that go by another key. A DF's keys have no power over the MF's PIN (8.2.1).
func (a *applet) ownPIN(keyClause string) (*keyRecord, error) {
	pin, err := a.pin(keyClause)
	if err == nil && a.dir.firstKey(psamwire.PIN) != pin {
		return nil, iso7816.Refuse(statusNoKey, clause.PSAM+"8.2.1", "%v has no PIN of its own, and its keys cannot change the MF's: select the MF", a.dir)
	}
	return pin, err
}

func (k *keyRecord) setPIN(pin []byte) {
	k.PIN = pin
	k.Tries.restore()
}

// verify (00 20) checks the PIN, and moves to its next state.
func (a *applet) verify(cmd iso7816.Command) ([]byte, error) {
	const verifyClause = clause.PSAM + "7.19"
	if err := chip.WantP1P2(cmd, verifyClause, 0x0000); err != nil {
		return nil, err
	}
	got := trimPIN(cmd.Data)
	if n := len(cmd.Data); n < minPINSize || n > maxSuperPINSize || len(got) > maxPINSize {
		return nil, wantBetween(cmd, verifyClause, "the PIN", minPINSize, maxPINSize)
	}
	pin, err := a.pin(verifyClause)
	if err != nil {
		return nil, err
	}
	if err := a.checkUsable(pin, verifyClause); err != nil {
		return nil, err
	}
	if err := compare(got, pin.PIN, &pin.Tries, "the PIN", verifyClause); err != nil {
		return nil, err
	}
	a.grant(pin)
	return nil, nil
}

// changeOrReloadPIN (80 5E) is two commands, told apart by P1.
func (a *applet) changeOrReloadPIN(cmd iso7816.Command) ([]byte, error) {
	const reload, change = 0x0000, 0x0100
	switch cmd.P1P2() {
	case reload:
		return nil, a.reloadPIN(cmd)
	case change:
		return nil, a.replacePIN(cmd, psamwire.PIN, maxPINSize, clause.PSAM+"7.20")
	default:
		return nil, chip.WantP1P2(cmd, clause.PSAM+"7.20", reload, change)
	}
}

// unblockWithSuperPIN (80 2C) sets a new PIN.
func (a *applet) unblockWithSuperPIN(cmd iso7816.Command) ([]byte, error) {
	const unblockClause = clause.PSAM + "7.22"
	if err := chip.WantP1P2(cmd, unblockClause, 0x0000); err != nil {
		return nil, err
	}
	return nil, a.replacePIN(cmd, psamwire.SuperPIN, maxSuperPINSize, unblockClause)
}

// replacePIN sets a new PIN for whoever knows the old one, or the super PIN. The security state stays.
func (a *applet) replacePIN(cmd iso7816.Command, provedBy psamwire.KeyType, maxProofSize int, clause string) error {
	if err := wantBetween(cmd, clause, "the "+provedBy.String()+", FF, the new PIN", 2*minPINSize+1, maxProofSize+1+maxPINSize); err != nil {
		return err
	}
	find := a.ownPIN
	if provedBy == psamwire.PIN {
		find = a.pin
	}
	pin, err := find(clause)
	known := pin
	if err == nil && provedBy != psamwire.PIN {
		known, err = a.dir.requireFirstKey(provedBy, clause)
	}
	if err != nil {
		return err
	}
	if err := a.checkUsable(known, clause); err != nil {
		return err
	}
	proof, newPIN, err := splitPINs(cmd.Data, clause)
	if err != nil {
		return err
	}
	if err := compare(proof, known.PIN, &known.Tries, known.String(), clause); err != nil {
		return err
	}
	pin.setPIN(newPIN)
	return nil
}

// reloadPIN sets a new PIN under a MAC that needs no challenge.
func (a *applet) reloadPIN(cmd iso7816.Command) error {
	const reloadClause = clause.PSAM + "7.21"
	if err := wantBetween(cmd, reloadClause, "the new PIN (2 to 6), the MAC (4)", minPINSize+macSize, maxPINSize+macSize); err != nil {
		return err
	}
	pin, err := a.ownPIN(reloadClause)
	if err != nil {
		return err
	}
	key, err := a.dir.requireFirstKey(psamwire.ReloadKey, reloadClause)
	if err != nil {
		return err
	}
	if err := a.checkUsable(key, reloadClause); err != nil {
		return err
	}
	newPIN, mac := cutMAC(cmd.Data)
	recipe := macrecipe.Recipe{Name: "the MAC", Secret: key.secret(), Method: macrecipe.UnderFoldedKey, Size: macSize, Input: []macrecipe.Field{{Name: "new PIN", Value: newPIN}}}
	if err := a.verifyMAC(recipe, mac, &a.dir.WrongMACs.ReloadPIN, reloadClause); err != nil {
		return err
	}
	if err := checkNewPIN(psamwire.PIN, trimPIN(newPIN), reloadClause); err != nil {
		return err
	}
	pin.setPIN(trimPIN(newPIN))
	return nil
}

// pinUnblock (84 24) restores the PIN's tries for an issuer who knows it.
func (a *applet) pinUnblock(cmd iso7816.Command) ([]byte, error) {
	const unblockClause, fields = clause.PSAM + "7.12", "the enciphered PIN (one block), the MAC (4)"
	if err := chip.WantP1P2(cmd, unblockClause, 0x0001, 0x0000); err != nil {
		return nil, err
	}
	if err := chip.WantData(cmd, unblockClause, fields, 8+macSize, 16+macSize); err != nil {
		return nil, err
	}
	pin, err := a.ownPIN(unblockClause)
	if err != nil {
		return nil, err
	}
	key, err := a.dir.requireFirstKey(psamwire.UnblockKey, unblockClause)
	if key == nil { // the manual gives this key two types
		if key = a.dir.firstKey(psamwire.OtherUnblockKey); key == nil {
			return nil, err
		}
	}
	if err := chip.WantData(cmd, unblockClause, fields, key.Key.Suite.BlockSize()+macSize); err != nil {
		return nil, err
	}
	if err := a.checkMAC(cmd, key, &a.dir.WrongMACs.PINUnblock, unblockClause); err != nil {
		return nil, err
	}
	wrapped, _ := cutMAC(cmd.Data)
	if got, err := key.Key.Unwrap(wrapped); err != nil || !bytes.Equal(trimPIN(got), pin.PIN) {
		return nil, iso7816.Refuse(iso7816.WrongData, unblockClause, "the data does not decipher to a length byte and the card's PIN")
	}
	pin.Tries.restore()
	return nil, nil
}
