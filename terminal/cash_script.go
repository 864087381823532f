package terminal

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// CashScript is one command of an issuer script (transit terminal specification, 8.1.2.12.6).
type CashScript struct {
	// Command is without its MAC, which the host adds.
	Command iso7816.Command
	// NewPIN, if not "", is enciphered as the command's data, with OldPIN if that is not "".
	NewPIN, OldPIN string
}

const cashScriptForms = "block, unblock, block-card, unblock-pin, change-pin NEW [OLD], put-data TAG VALUE, update-record SFI NUMBER HEX"

// UnmarshalText reads one of: block, unblock, block-card, unblock-pin,
// "change-pin NEW [OLD]", "put-data TAG VALUE", where VALUE is hex or yuan with
// a point, and "update-record SFI NUMBER HEX", where all three are hex.
func (s *CashScript) UnmarshalText(text []byte) error {
	const insPIN, withOldPIN, withoutOldPIN = 0x24, 0x01, 0x02
	words := append(strings.Fields(value.Clean(string(text))), "")
	name, args := value.Name(words[0]), words[min(1, len(words)-1):len(words)-1]
	var err error
	switch ins, simple := map[string]byte{"block": 0x1E, "unblock": 0x18, "block-card": 0x16, "unblock-pin": insPIN}[name]; {
	case simple && len(args) == 0:
		*s = CashScript{Command: iso7816.Command{CLA: 0x84, INS: ins}}
	case name == "change-pin" && len(args) == 1:
		*s = CashScript{Command: iso7816.Command{CLA: 0x84, INS: insPIN, P2: withoutOldPIN}, NewPIN: args[0]}
	case name == "change-pin" && len(args) == 2:
		*s = CashScript{Command: iso7816.Command{CLA: 0x84, INS: insPIN, P2: withOldPIN}, NewPIN: args[0], OldPIN: args[1]}
	case name == "put-data" && len(args) >= 2:
		*s, err = parseCashPutData(args[0], strings.Join(args[1:], ""))
	case name == "update-record" && len(args) >= 3:
		*s, err = parseCashUpdateRecord(args[0], args[1], strings.Join(args[2:], ""))
	default:
		err = errors.New("want one of: " + cashScriptForms)
	}
	if err == nil {
		err = s.checkPINs()
	}
	if err != nil {
		return fmt.Errorf("%q is not a script command: %w", text, err)
	}
	return nil
}

func (s CashScript) checkPINs() error {
	for _, pin := range []string{s.NewPIN, s.OldPIN} {
		if _, err := emv.PINBlock(emv.ScriptPIN, pin); pin != "" && err != nil {
			return err
		}
	}
	return nil
}

func cashPutData(tag iso7816.Tag, v []byte) CashScript {
	return CashScript{Command: iso7816.Command{CLA: 0x04, INS: iso7816.InsPutData, P1: byte(tag >> 8), P2: byte(tag), Data: v}}
}

func parseCashPutData(tagText, valueText string) (CashScript, error) {
	var tag iso7816.Tag
	if err := tag.UnmarshalText([]byte(tagText)); err != nil || tag > 0xFFFF {
		return CashScript{}, fmt.Errorf("%q is not a tag of one or two bytes, such as 9F78", tagText)
	}
	v, err := emv.ParseValue(valueText)
	if err == nil {
		err = emv.CheckSize(tag, v)
	}
	return cashPutData(tag, v), err
}

func parseCashUpdateRecord(sfiText, numberText, recordText string) (CashScript, error) {
	var sfi, number value.Byte
	record, err := iso7816.ParseHex(recordText)
	if err = errors.Join(sfi.UnmarshalText([]byte(sfiText)), number.UnmarshalText([]byte(numberText)), err); err == nil && (sfi == 0 || sfi > 0x1E) {
		err = fmt.Errorf("the SFI is %v, want 01 to 1E", sfi)
	}
	return CashScript{Command: iso7816.Command{CLA: 0x04, INS: iso7816.InsUpdateRecord, P1: byte(number), P2: byte(sfi)<<3 | 4, Data: record}}, err
}

// secure returns a script's APDU for this transaction.
func (c *cashCase) secure(script CashScript) ([]byte, error) {
	cmd, suite := script.Command, c.proof.Suite
	if err := script.checkPINs(); err != nil {
		return nil, err
	}
	if script.NewPIN != "" {
		block, _ := emv.PINBlock(emv.ScriptPIN, script.NewPIN)
		enc := c.secret("enc", suite).Key
		cmd.Data = emv.SessionKey(enc, c.atc()).Wrap(emv.MaskPIN(block, enc, script.OldPIN))
	}
	size := emv.ScriptMACSize(suite)
	if len(cmd.Data)+size > 0xFF {
		return nil, fmt.Errorf("a script command holds %d bytes before its MAC, not %d", 0xFF-size, len(cmd.Data))
	}
	cmd.Data = slices.Concat(cmd.Data, emv.ScriptMAC(c.secret("mac", suite), cmd, c.atc(), c.objects.Get(emv.Cryptogram), size).Sum())
	return cmd.Bytes(), nil
}
