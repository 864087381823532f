package terminal

import (
	"cmp"
	"fmt"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// The national records, which the purse shares, so that a trip can begin in one application and end in the other.
var (
	cashMetro     = CashRecord{SFI: transitwire.PurseFaresSFI, ID: 0x2701}
	cashDiscounts = CashRecord{SFI: transitwire.PurseFaresSFI, ID: 0x270D}
	cashTrips     = CashRecord{SFI: transitwire.PurseTripsSFI}
)

// GateIn starts a metro trip: a segmented fare of 0 that marks the metro record and logs the entry.
func (c Cash) GateIn(gate Gate) (CashReceipt, error) {
	return c.passGate(gate, purseEntry, func(Gate) Fen { return 0 })
}

// GateOut ends a metro trip. fare gives its price from the line and station where it began.
func (c Cash) GateOut(gate Gate, fare func(entry Gate) Fen) (CashReceipt, error) {
	return c.passGate(gate, purseExit, fare)
}

// gateTap also has the gate admit the card.
func (c Cash) gateTap(gate *Gate) (*cashFares, error) {
	if err := gate.check(); err != nil {
		return nil, err
	}
	f, err := c.faresTap(emv.Segmented)
	if err != nil {
		return nil, err
	}
	fields := transitwire.CashTransitData
	transit := f.card.Fit(emv.TransitData, fields.Size())
	if err := gate.admit(fields.Cut(transit, "issuer"), fields, transit); err != nil {
		return nil, cashDeclined("%w", err)
	}
	return f, nil
}

// passage is what the shared records say of an approved payment.
func (f *cashFares) passage() PurseReceipt {
	return PurseReceipt{Amount: f.receipt.Amount, Balance: f.balanceAfter(), Counter: f.receipt.ATC - 1, Terminal: [6]byte(f.psam.terminal), Time: f.now}
}

func (c Cash) passGate(gate Gate, kind byte, fare func(entry Gate) Fen) (CashReceipt, error) {
	f, err := c.gateTap(&gate)
	if err != nil {
		return CashReceipt{}, err
	}
	metro, err := f.readRecord(cashMetro)
	if err != nil {
		return CashReceipt{}, err
	}
	if len(metro) != transitwire.PurseMetro.Size() {
		return CashReceipt{}, fmt.Errorf("the metro record is %d bytes, want %d", len(metro), transitwire.PurseMetro.Size())
	}
	field := func(key string) []byte { return transitwire.PurseMetro.Cut(metro, key) }
	switch entered := field("status")[0] == purseEntered; {
	case entered && kind == purseEntry:
		return CashReceipt{}, cashDeclined("%w", ErrInside)
	case !entered && kind == purseExit:
		return CashReceipt{}, cashDeclined("%w", ErrOutside)
	case kind == purseEntry && f.before < gate.MaximumFare:
		return CashReceipt{}, cashDeclined("the balance %v is less than the maximum fare %v", f.before, gate.MaximumFare)
	}
	line, _ := value.ParseBCD(field("entry_line"))
	station, _ := value.ParseBCD(field("entry_station"))
	entry := Gate{Line: int(line), Station: int(station), City: field("entry_city"), Acquirer: field("entry_acquirer"), MaximumFare: purseFen(field("maximum_fare"))}
	return f.quickPay(fare(entry), func() error {
		if err := f.update(cashMetro, gate.metroRecord(metro, kind, f.passage())); err != nil {
			return err
		}
		return f.update(cashTrips, gate.tripRecord(kind, f.passage()))
	})
}

// CashTransfer is a discount for a ride that soon follows another trip.
type CashTransfer struct {
	Discount Fen
	Within   time.Duration // of the card's last trip; 0 means an hour
}

// Ride pays a bus fare at a stop, less the transfer discount if the trip file
// earns it (transit terminal specification, 8.5). The discount record gets the
// time and amount of the discount.
func (c Cash) Ride(stop Gate, fare Fen, transfer CashTransfer) (CashReceipt, error) {
	const singleFare, bus = 0x06, 0x02
	f, err := c.gateTap(&stop)
	if err != nil {
		return CashReceipt{}, err
	}
	discounts, err := f.readRecord(cashDiscounts)
	if err != nil {
		return CashReceipt{}, err
	}
	last, err := f.send("READ RECORD of the trip file", emv.Place{SFI: cashTrips.SFI, Number: 1}.ReadCommand())
	if err != nil && iso7816.StatusOf(err) != iso7816.RecordNotFound { // a new card has made no trip
		return CashReceipt{}, err
	}
	if transfer.follows(last, f.now) {
		f.receipt.Discount = max(min(transfer.Discount, fare), 0)
		amount := purseAmount(f.receipt.Discount)
		copy(discounts[emv.RecordHeadSize:], append(value.TimeBCD(f.now), amount[:]...))
	}
	return f.quickPay(fare-f.receipt.Discount, func() error {
		if err := f.update(cashDiscounts, discounts); err != nil {
			return err
		}
		trip := stop.tripRecord(singleFare, f.passage())
		transitwire.PurseTrip.Cut(trip, "trade")[0] = bus
		return f.update(cashTrips, trip)
	})
}

// follows reports whether a trip record is of a paid trip, shortly before now.
func (t CashTransfer) follows(trip []byte, now time.Time) bool {
	if len(trip) != transitwire.PurseTrip.Size() || transitwire.IsEmptySlot(trip) || transitwire.PurseTrip.Cut(trip, "kind")[0] == purseEntry {
		return false
	}
	then, ok := value.ParseTimeBCD(transitwire.PurseTrip.Cut(trip, "time"))
	wallClock, _ := value.ParseTimeBCD(value.TimeBCD(now)) // cards know no time zone
	return ok && !wallClock.Before(then) && wallClock.Sub(then) <= cmp.Or(t.Within, time.Hour)
}
