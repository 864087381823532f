package purse

import (
	"bytes"
	"strings"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// A PIN travels as 2 to 6 BCD bytes.
const shortestPIN, longestPIN = 2, 6

// digitsOf drops the one F that follows an odd number of digits.
func digitsOf(b []byte) string { return strings.TrimSuffix(iso7816.Hex(b).String(), "F") }

func newPIN(b []byte) (string, error) {
	digits := digitsOf(b)
	if !account.IsPIN(digits) {
		return "", iso7816.Refuse(iso7816.WrongData, clause.Ruling, "the new PIN must be 4 to 12 digits in BCD, with F after an odd number of them")
	}
	return digits, nil
}

// wantPIN refuses data outside a range of lengths, and then a card without a PIN.
func (a *Application) wantPIN(cmd iso7816.Command, fields string, shortest, longest int) error {
	if n := len(cmd.Data); n < shortest || n > longest {
		return iso7816.Refuse(iso7816.WrongLength, clause.Ruling, "data is %d bytes, want %d to %d: %s", n, shortest, longest, fields)
	}
	if !a.money.PIN.Issued() {
		return iso7816.Refuse(iso7816.ReferenceNotFound, clause.Ruling, "the card was issued without a PIN")
	}
	return nil
}

func (a *Application) tryPIN(b []byte) error {
	pin := &a.money.PIN
	if pin.Tries == 0 {
		return iso7816.Refuse(iso7816.MethodBlocked, clause.Ruling, "the PIN has no tries left: PIN UNBLOCK or RELOAD PIN restores them")
	}
	if a.env.PINVerified = pin.Try(digitsOf(b)); !a.env.PINVerified {
		return iso7816.Refuse(iso7816.TriesLeft(pin.Tries), clause.Ruling, "the PIN is wrong; tries left: %d", pin.Tries)
	}
	return nil
}

// verify (00 20) compares the PIN. Only the reading of a file that asks for it needs that.
func (a *Application) verify(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantP1P2(cmd, clause.Ruling, 0x0000); err != nil {
		return nil, err
	}
	if err := a.wantPIN(cmd, "the PIN in BCD", shortestPIN, longestPIN); err != nil {
		return nil, err
	}
	return nil, a.tryPIN(cmd.Data)
}

// replacePIN (80 5E) is CHANGE PIN or RELOAD PIN.
func (a *Application) replacePIN(cmd iso7816.Command) error {
	const reload, change = 0x0000, 0x0100
	if err := chip.WantP1P2(cmd, clause.Ruling, reload, change); err != nil {
		return err
	}
	authorize := a.authorizeChange
	if cmd.P1P2() == reload {
		authorize = a.authorizeReload
	}
	digits, err := authorize(cmd)
	if err == nil {
		a.money.PIN.Set(digits)
	}
	return err
}

func (a *Application) authorizeChange(cmd iso7816.Command) (string, error) {
	if err := a.wantPIN(cmd, "the old PIN, FF, the new PIN", 2*shortestPIN+1, 2*longestPIN+1); err != nil {
		return "", err
	}
	old, next, found := bytes.Cut(cmd.Data, []byte{0xFF})
	if !found {
		return "", iso7816.Refuse(iso7816.WrongData, clause.Ruling, "no FF stands between the old PIN and the new")
	}
	digits, err := newPIN(next)
	if err != nil {
		return "", err
	}
	return digits, a.tryPIN(old)
}

func (a *Application) authorizeReload(cmd iso7816.Command) (string, error) {
	if err := a.wantPIN(cmd, "the new PIN, MAC (4)", shortestPIN+macSize, longestPIN+macSize); err != nil {
		return "", err
	}
	next, _ := cutMAC(cmd.Data)
	recipe := func(key macrecipe.Secret) macrecipe.Recipe { return transitwire.PurseReloadPIN(key, next) }
	if _, err := a.checkCounted(cmd, cps.KeyMaintain, statusWrongMAC, clause.Ruling, recipe); err != nil {
		return "", err
	}
	return newPIN(next)
}

// unblockPIN (84 24) restores the tries for a host that knows the PIN.
func (a *Application) unblockPIN(cmd iso7816.Command) error {
	const fields, under3DES, underSM4 = "the enciphered PIN (one block), MAC (4)", 8 + macSize, 16 + macSize
	if err := chip.WantP1P2(cmd, clause.Ruling, 0x0001, 0x0000); err != nil {
		return err
	}
	if err := chip.WantData(cmd, clause.Ruling, fields, under3DES, underSM4); err != nil {
		return err
	}
	if err := a.wantPIN(cmd, fields, under3DES, underSM4); err != nil {
		return err
	}
	wrapped, key, err := a.unwrap(cmd, cps.KeyMaintain)
	if err != nil {
		return err
	}
	sent, err := key.Unwrap(wrapped)
	if err != nil {
		return iso7816.Refuse(iso7816.WrongData, clause.Security+"10.7.4", "%v", err)
	}
	pin := &a.money.PIN
	if digitsOf(sent) != pin.Digits {
		return iso7816.Refuse(iso7816.WrongData, clause.Ruling, "the deciphered data is not the card's PIN")
	}
	pin.Tries = pin.Limit
	return nil
}
