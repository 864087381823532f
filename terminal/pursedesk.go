package terminal

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Block blocks the purse, or with forGood locks it (transit terminal specification, 9.6.2).
func (p Purse) Block(forGood bool) error {
	cmd := iso7816.Command{CLA: 0x84, INS: transitwire.InsApplicationBlock}
	if forGood {
		cmd.P2 = 0x01
	}
	return p.maintain("APPLICATION BLOCK", cmd)
}

// Unblock undoes a temporary block (9.6.3). Its MAC is always the host's.
func (p Purse) Unblock() error {
	return p.maintain("APPLICATION UNBLOCK", iso7816.Command{CLA: 0x84, INS: transitwire.InsApplicationUnblock})
}

// BlockCard blocks every application of the card for good.
func (p Purse) BlockCard() error {
	return p.maintain("CARD BLOCK", iso7816.Command{CLA: 0x84, INS: transitwire.InsCardBlock})
}

// UpdateFile overwrites part of a transparent file (9.6.4).
func (p Purse) UpdateFile(sfi, offset byte, data []byte) error {
	if err := checkPurseWrite(sfi, data); err != nil {
		return err
	}
	return p.maintain("UPDATE BINARY", iso7816.Command{CLA: 0x04, INS: iso7816.InsUpdateBinary, P1: 0x80 | sfi, P2: offset, Data: data})
}

// AddRecord adds a whole record to a CAPP file (9.6.5).
func (p Purse) AddRecord(sfi byte, record []byte) error {
	if err := checkPurseWrite(sfi, record); err != nil {
		return err
	}
	return p.maintain("APPEND RECORD", iso7816.Command{CLA: 0x04, INS: iso7816.InsAppendRecord, P2: sfi << 3, Data: record})
}

// SetRecordLock locks a CAPP record against purchases, or reopens it (9.6.5, 9.6.6).
func (p Purse) SetRecordLock(sfi, id byte, locked bool) error {
	flag := 2
	if sfi == transitwire.PurseFaresSFI {
		flag = transitwire.PurseFareHeader.Size() - 1
	}
	if err := checkPurseWrite(sfi, []byte{id}); err != nil {
		return err
	}
	card, err := p.selectPurse(false)
	if err != nil {
		return err
	}
	record, err := p.readRecord(sfi, id)
	if err != nil {
		return err
	}
	if len(record) <= flag {
		return fmt.Errorf("record %02X is %d bytes, too short to have a lock flag", id, len(record))
	}
	if record[flag] = 0x00; locked {
		record[flag] = 0x01
	}
	return p.sendSecured(card, "UPDATE RECORD", iso7816.Command{CLA: 0x04, INS: iso7816.InsUpdateRecord, P1: id, P2: sfi << 3, Data: record})
}

func (p Purse) maintain(name string, cmd iso7816.Command) error {
	card, err := p.selectPurse(true)
	if err != nil {
		return err
	}
	return p.sendSecured(card, name, cmd)
}

// sendSecured sends a command with the MAC of the host or the PSAM (9.6.1).
func (p Purse) sendSecured(card PurseCard, name string, cmd iso7816.Command) error {
	challenge, err := sendSized(p.Card, "GET CHALLENGE", iso7816.Command{INS: iso7816.InsGetChallenge, Le: 4}, 4)
	if err != nil {
		return err
	}
	if p.MaintainByPSAM && cmd.INS != transitwire.InsApplicationUnblock {
		cmd, err = p.securedByPSAM(card, challenge, cmd)
	} else {
		cmd, err = p.Host.SecurePurse(card, p.suite(), challenge, cmd)
	}
	if err == nil {
		_, err = iso7816.Send(p.Card, name, cmd)
	}
	return err
}

func (p Purse) securedByPSAM(card PurseCard, challenge []byte, cmd iso7816.Command) (iso7816.Command, error) {
	factors, err := p.Host.purseFactors("maintain", card)
	if err != nil {
		return cmd, err
	}
	psam, err := openPSAM(p.PSAM, p.PSAMName)
	if err != nil {
		return cmd, err
	}
	mac, err := psam.mac(psamMaintainKey, p.suite(), factors, challenge, macrecipe.Join(macrecipe.SecureMessaging(macrecipe.Secret{}, challenge, cmd, cmd.Data).Input))
	cmd.Data = slices.Concat(cmd.Data, mac)
	return cmd, err
}

// pursePIN packs digits as the purse takes them, with F after an odd number.
func pursePIN(digits string) ([]byte, error) {
	if len(digits) < 4 || len(digits) > 12 || strings.Trim(digits, "0123456789") != "" {
		return nil, fmt.Errorf("a PIN is 4 to 12 decimal digits, and this one has %d characters", len(digits))
	}
	return iso7816.MustHex(digits + strings.Repeat("F", len(digits)%2)), nil
}

// VerifyPIN presents the PIN. A wrong one is refused with 63Cx.
func (p Purse) VerifyPIN(pin string) error {
	return p.sendPINs("VERIFY", iso7816.Command{INS: iso7816.InsVerify}, pin)
}

// ChangePIN replaces a PIN that the holder knows.
func (p Purse) ChangePIN(old, next string) error {
	return p.sendPINs("CHANGE PIN", iso7816.Command{CLA: 0x80, INS: transitwire.InsChangePIN, P1: 0x01}, old, next)
}

func (p Purse) sendPINs(name string, cmd iso7816.Command, pins ...string) error {
	for i, pin := range pins {
		packed, err := pursePIN(pin)
		if err != nil {
			return err
		}
		if i > 0 {
			cmd.Data = append(cmd.Data, 0xFF)
		}
		cmd.Data = append(cmd.Data, packed...)
	}
	if _, err := p.selectPurse(false); err != nil {
		return err
	}
	_, err := iso7816.Send(p.Card, name, cmd)
	return err
}

// ReloadPIN replaces a forgotten PIN, on the host's authority.
func (p Purse) ReloadPIN(pin string) error {
	card, err := p.selectPurse(false)
	if err != nil {
		return err
	}
	cmd, err := p.Host.ReloadPursePIN(card, p.suite(), pin)
	if err == nil {
		_, err = iso7816.Send(p.Card, "RELOAD PIN", cmd)
	}
	return err
}

// UnblockPIN restores the tries of a PIN that the holder knows, on the host's authority.
func (p Purse) UnblockPIN(pin string) error {
	card, err := p.selectPurse(false)
	if err != nil {
		return err
	}
	cmd, err := p.Host.UnblockPursePIN(card, p.suite(), pin)
	if err != nil {
		return err
	}
	return p.sendSecured(card, "PIN UNBLOCK", cmd)
}
