package terminal

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
)

// Gate is a metro gate. Its numbers go on the card in BCD.
type Gate struct {
	Line     int // 0 to 99
	Station  int // 0 to 9999
	Operator int // 0 to 9999
	// City (2 bytes) and Acquirer (8 bytes) default to the card's own city and issuer.
	City, Acquirer []byte
	// MaximumFare is the balance that an entry asks for, and records.
	MaximumFare Fen
}

// The refusals of a gate that come from the card's metro record.
var (
	ErrInside  = errors.New("the card has entered and not left")
	ErrOutside = errors.New("the card has not entered")
)

const (
	purseMetroID               = 0x01
	purseOutside, purseEntered = 0x00, 0x01
	purseEntry, purseExit      = 0x03, 0x04 // the kinds of trip record
)

// GateIn starts a metro trip: a CAPP purchase of 0 that marks the metro record and logs the entry.
func (p Purse) GateIn(gate Gate) (PurseReceipt, error) { return p.passGate(gate, purseEntry, 0) }

// GateOut ends a metro trip and pays its fare.
func (p Purse) GateOut(gate Gate, fare Fen) (PurseReceipt, error) {
	return p.passGate(gate, purseExit, fare)
}

func (g Gate) check() error {
	if g.Line < 0 || g.Line > 99 || min(g.Station, g.Operator) < 0 || max(g.Station, g.Operator) > 9999 {
		return fmt.Errorf("the gate has line %d, station %d and operator %d: want at most 99, 9999 and 9999", g.Line, g.Station, g.Operator)
	}
	if (g.City != nil && len(g.City) != 2) || (g.Acquirer != nil && len(g.Acquirer) != 8) {
		return fmt.Errorf("the gate's city is %d bytes and its acquirer %d, want 2 and 8", len(g.City), len(g.Acquirer))
	}
	return checkPurseAmount(PurseCAPPPurchase, g.MaximumFare)
}

// admit fills in the gate's defaults, and refuses a local card of another city.
// data has the card's city and interoperability as fields says, or is nil if the card does not tell them.
func (g *Gate) admit(issuer []byte, fields decode.Record, data []byte) error {
	home, nationwide := make([]byte, 2), true
	if data != nil {
		home, nationwide = fields.Cut(data, "city"), bytes.Equal(fields.Cut(data, "interoperability"), []byte{0x00, 0x01})
	}
	if g.City == nil {
		g.City = home
	}
	if g.Acquirer == nil {
		g.Acquirer = issuer
	}
	if !nationwide && !bytes.Equal(g.City, home) {
		return fmt.Errorf("%w: the card is valid only in city %X", ErrPurseIssuer, home)
	}
	return nil
}

func (p Purse) passGate(gate Gate, kind byte, fare Fen) (PurseReceipt, error) {
	if err := gate.check(); err != nil {
		return PurseReceipt{}, err
	}
	card, err := p.Admit()
	if err != nil {
		return PurseReceipt{}, err
	}
	management, err := p.readManagement()
	if err != nil {
		return PurseReceipt{}, err
	}
	if err := gate.admit(card.Issuer[:], transitwire.PurseManagement, management); err != nil {
		return PurseReceipt{}, err
	}
	metro, err := p.readMetro(kind)
	if err != nil {
		return PurseReceipt{}, err
	}
	keepsTrips, err := p.hasRecordFile(transitwire.PurseTripsSFI)
	if err != nil {
		return PurseReceipt{}, err
	}
	return p.pay(card, PurseCAPPPurchase, fare, func(receipt PurseReceipt) ([]PurseRecord, error) {
		if kind == purseEntry && receipt.Balance < gate.MaximumFare {
			return nil, fmt.Errorf("the balance %v is less than the maximum fare %v", receipt.Balance, gate.MaximumFare)
		}
		records := []PurseRecord{{SFI: transitwire.PurseFaresSFI, ID: purseMetroID, Data: gate.metroRecord(metro, kind, receipt)}}
		if keepsTrips {
			records = append(records, PurseRecord{SFI: transitwire.PurseTripsSFI, Data: gate.tripRecord(kind, receipt)})
		}
		return records, nil
	})
}

// readMetro returns the metro record, if it allows this passage.
func (p Purse) readMetro(kind byte) ([]byte, error) {
	record, err := p.readRecord(transitwire.PurseFaresSFI, purseMetroID)
	if err != nil {
		return nil, err
	}
	if len(record) != transitwire.PurseMetro.Size() {
		return nil, fmt.Errorf("the metro record is %d bytes, want %d", len(record), transitwire.PurseMetro.Size())
	}
	switch entered := transitwire.PurseMetro.Cut(record, "status")[0] == purseEntered; {
	case transitwire.PurseMetro.Cut(record, "valid")[0] == 0:
		return nil, errors.New("the issuer has withdrawn the card's metro record")
	case entered && kind == purseEntry:
		return nil, ErrInside
	case !entered && kind == purseExit:
		return nil, ErrOutside
	}
	return record, nil
}

// longTerminal returns the terminal number in the 8 bytes that CAPP records have for it.
func (r *PurseReceipt) longTerminal() []byte { return append([]byte{0, 0}, r.Terminal[:]...) }

func (g Gate) metroRecord(old []byte, kind byte, receipt PurseReceipt) []byte {
	record, side, status := bytes.Clone(old), "exit_", byte(purseOutside)
	set := func(key string, b []byte) { copy(transitwire.PurseMetro.Cut(record, key), b) }
	amount, balance, maximum := purseAmount(receipt.Amount), purseAmount(receipt.Balance), purseAmount(g.MaximumFare)
	if kind == purseEntry {
		side, status = "entry_", purseEntered
		clear(record[transitwire.PurseFareHeader.Size():])
		set("issuer_data", transitwire.PurseMetro.Cut(old, "issuer_data"))
		set("trip_number", value.BCD(int64(receipt.Counter)+1, 8))
		set("maximum_fare", maximum[:])
		set("entry_balance", balance[:])
	}
	set("status", []byte{status})
	set(side+"city", g.City)
	set(side+"acquirer", g.Acquirer)
	set(side+"station", value.BCD(int64(g.Station), 8))
	set(side+"terminal", receipt.longTerminal())
	set(side+"time", value.TimeBCD(receipt.Time))
	set(side+"line", value.BCD(int64(g.Line), 1))
	set(side+"amount", amount[:])
	return record
}

func (g Gate) tripRecord(kind byte, receipt PurseReceipt) []byte {
	amount, balance := purseAmount(receipt.Amount), purseAmount(receipt.Balance)
	return transitwire.PurseFill(transitwire.PurseTrip, map[string][]byte{
		"kind": {kind}, "terminal": receipt.longTerminal(), "trade": {purseMetroID},
		"line": value.BCD(int64(g.Line), 2), "station": value.BCD(int64(g.Station), 2), "operator": value.BCD(int64(g.Operator), 2),
		"amount": amount[:], "balance": balance[:], "time": value.TimeBCD(receipt.Time), "city": g.City, "acquirer": g.Acquirer,
	})
}
