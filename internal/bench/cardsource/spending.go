package cardsource

import (
	"encoding/binary"
	"fmt"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// Spent is what a physical card's answers have shown since it came.
type Spent struct {
	// Unseen means that its money may have moved by an amount that the wire does not show, as in electronic cash.
	Unseen bool
	// Drained means that its balance would not cover its latest purchase twice more.
	Drained bool
	// WrongMAC2 means that a PSAM has refused its latest MAC2, and has Tries left until a right one restores them.
	WrongMAC2 bool
	Tries     int
}

// spending follows a purse's money and a PSAM's tries by the commands that the card has taken.
type spending struct {
	Spent
	balance *value.Fen // nil unless it is known
	opened  *value.Fen // the amount of the latest INITIALIZE
}

func (s *spending) follow(apdu []byte, status iso7816.Status) []chip.Event {
	const unload = 0x03 // P1 of DEBIT
	cmd, err := iso7816.ParseCommand(apdu)
	switch {
	case err != nil || cmd.CLA != 0x80:
	case cmd.INS == psamwire.InsCreditSAM && status&0xFFF0 == iso7816.TriesLeft(0):
		s.WrongMAC2, s.Tries = true, int(status&0x0F)
	case !succeeded(status):
	case cmd.INS == psamwire.InsCreditSAM:
		s.WrongMAC2, s.Tries = false, 0
	case cmd.INS == transitwire.InsInitialize && len(cmd.Data) == 11:
		s.opened = new(value.Fen(binary.BigEndian.Uint32(cmd.Data[1:])))
	case cmd.INS == transitwire.InsCredit && s.opened != nil:
		s.move(*s.opened)
	case cmd.INS == transitwire.InsDebit && s.opened != nil:
		amount := *s.opened
		if s.move(-amount); cmd.P1 != unload {
			s.Drained = s.balance != nil && *s.balance < 2*amount
			return []chip.Event{{Kind: chip.Debit, Text: fmt.Sprintf("the card accepted a debit of %v", amount)}}
		}
	case cmd.INS == transitwire.InsCredit, cmd.INS == transitwire.InsDebit, cmd.INS == transitwire.InsUpdateOverdraft,
		cmd.INS == transitwire.InsGetProcessingOptions:
		s.Unseen, s.balance = true, nil
	}
	return nil
}

func (s *spending) move(gain value.Fen) {
	if s.opened, s.Drained = nil, false; s.balance == nil {
		s.Unseen = true
	} else {
		s.balance = new(*s.balance + gain)
	}
}
