package terminal

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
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
	if err := checkSFI(sfi); err != nil {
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
	secure := p.securedByHost
	if p.MaintainByPSAM && cmd.INS != transitwire.InsApplicationUnblock {
		secure = p.securedByPSAM
	}
	if cmd, err = secure(card, challenge, cmd); err == nil {
		_, err = iso7816.Send(p.Card, name, cmd)
	}
	return err
}

// enciphers reports whether the command writes a file that takes only cipher text.
func (p Purse) enciphers(cmd iso7816.Command) bool {
	switch cmd.INS {
	case iso7816.InsUpdateBinary:
		return slices.Contains(p.Enciphered, cmd.P1&0x1F)
	case iso7816.InsUpdateRecord, iso7816.InsAppendRecord:
		return slices.Contains(p.Enciphered, cmd.P2>>3)
	}
	return false
}

func (p Purse) securedByHost(card PurseCard, challenge []byte, cmd iso7816.Command) (_ iso7816.Command, err error) {
	if p.enciphers(cmd) {
		if cmd.Data, err = p.Host.EncipherPurse(card, p.suite(), cmd.Data); err != nil {
			return cmd, err
		}
	}
	return p.Host.SecurePurse(card, p.suite(), challenge, cmd)
}

func (p Purse) securedByPSAM(card PurseCard, challenge []byte, cmd iso7816.Command) (iso7816.Command, error) {
	path, err := p.Host.purseFactors("maintain", card)
	if err != nil {
		return cmd, err
	}
	psam, err := p.openPSAM()
	if err != nil {
		return cmd, err
	}
	key := psam.cryptKey(psamwire.CardMaintenanceKey, psamMaintainVersion, p.suite(), path)
	if p.enciphers(cmd) {
		if err := checkEnciphered(p.suite(), cmd.Data); err != nil {
			return cmd, err
		}
		if cmd.Data, err = psam.encipher(key, p.suite(), path, cmd.Data); err != nil {
			return cmd, err
		}
	}
	message := macrecipe.SecureMessaging(macrecipe.Secret{}, challenge, cmd, cmd.Data).Input
	mac, err := psam.mac(key, p.suite(), path, challenge, macrecipe.Join(message))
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
	p.Identity = &PurseCard{} // no key is derived, so any card will do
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
