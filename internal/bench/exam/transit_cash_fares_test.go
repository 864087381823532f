package exam

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The test validator's part in segmented fares and pre-authorization.

func (p *cashPayment) hasRMAC() bool {
	return emv.SupportsRMAC.In(p.got.Get(emv.ExtendedSupport)) && !p.has("sends no random")
}

// mac has the PSAM make a MAC under the national key.
func (p *cashPayment) mac(iv []byte, message ...[]byte) ([]byte, error) {
	transit, suite, version := bytes.Clone(p.got.Fit(emv.TransitData, 32)), keys.TripleDES, "01"
	if p.has("offers SM") {
		suite, version = keys.SM4, "41"
	}
	if p.has("has the sequence number built in") {
		transit[8] = 0
	} else if p.has("has the province built in") {
		copy(transit[25:], []byte{0x10, 0})
	}
	path, _ := emv.NationalPath(transit)
	if _, err := ask(p.psam, 0, "801A66"+version, path[2].Value, path[1].Value, path[0].Value); err != nil {
		return nil, err
	}
	return ask(p.psam, 4, "80FA0500", iv, make([]byte, suite.BlockSize()-len(iv)), suite.Pad(slices.Concat(message...)))
}

func (p *cashPayment) checkMAC(got, iv, message []byte, ignoring ...string) error {
	want, err := p.mac(iv, message)
	return errors.Join(err, p.demand(bytes.Equal(got, want), ignoring...))
}

// offered reports whether the card announces this terminal's kind of fare.
func (p *cashPayment) offered() bool {
	support := p.got.Get(emv.ExtendedSupport)
	switch {
	case !p.asks(emv.ExtendedMode) && !p.has("takes any PDOL"):
		return false
	case p.has("compares all of DF61"):
		return bytes.Equal(support, []byte{0x82})
	case p.has("tests bit 1"):
		return emv.SupportsSegmented.In(support)
	}
	return p.has("ignores DF61") || emv.SupportsPreAuthorized.In(support) || p.mode == emv.Segmented && emv.SupportsSegmented.In(support)
}

// unusable is what becomes of a fare whose record cannot be used.
func (p *cashPayment) unusable() error {
	p.mode = emv.Plain
	return p.demand(false, "falls back on a plain payment")
}

func (p *cashPayment) readFareRecord() error {
	switch {
	case p.mode == emv.Plain:
		return nil
	case !p.offered():
		return p.unusable()
	case p.has("refuses other issuers") && !bytes.HasPrefix(p.got.Get(emv.TransitData), iso7816.MustHex("09991000")):
		return errDeclined
	}
	if _, err := ask(p.psam, -1, "00A40400", []byte("MOT.CPTSAM01")); err != nil {
		return err
	}
	var challenge []byte
	if p.has("reads with one random") {
		challenge = make([]byte, 8)
	} else if p.hasRMAC() || p.has("always sends a random") {
		challenge = random(8)
	}
	record, err := ask(p.card, -1, fmt.Sprintf("80B4%02XD0", p.own.Number(emv.OffersSM)), []byte{0x27, 0x02}, challenge)
	switch absent := iso7816.StatusOf(err) == iso7816.RecordNotFound; {
	case absent && p.has("goes on without the record"):
		p.record = []byte{0x27, 0x02, 3, 1, 1, 0}
		return nil
	case absent:
		return p.unusable()
	case err != nil || len(record) < 16:
		return errors.Join(err, errDeclined)
	}
	if p.record = record[:len(record)-len(challenge)/2]; challenge != nil {
		if err := p.checkMAC(record[len(p.record):], challenge, p.record, "ignores the read's R-MAC"); err != nil {
			return err
		}
	}
	if p.record[emv.RecordValidAt] == 0 && !p.has("ignores the valid flag") || p.record[emv.RecordLockAt] != 0 && p.has("falls back on a plain payment") {
		return p.unusable()
	}
	return p.price()
}

func (p *cashPayment) price() error {
	const mark = emv.RecordHeadSize
	switch {
	case p.mode == emv.PreAuthorize && p.record[mark] == 1 && !p.has("never completes"):
		p.mode, p.record[mark] = emv.Complete, 0
	case p.mode == emv.PreAuthorize:
		p.amount, p.record[mark] = max(p.amount, 10_00), 1
	default:
		p.record[mark]++
		trip, err := ask(p.card, 48, "00B201F400")
		if err != nil {
			return p.careless(err, p.traits...) // a card without trips
		}
		if p.has("ignores the trip's date") {
			copy(trip[26:29], p.own.Get(emv.Date))
		}
		then, ok := value.ParseTimeBCD(trip[25:32])
		if now, _ := value.ParseTimeBCD(value.TimeBCD(time.Now())); ok && now.Sub(then) < time.Hour {
			p.amount -= 1_00
		}
	}
	return nil
}

func (p *cashPayment) updateRecords() error {
	if p.mode == emv.Plain {
		return nil
	}
	if err := p.update(0x1A, p.record, "ignores the update's R-MAC"); err != nil || p.mode != emv.Segmented {
		return err
	}
	trip := make([]byte, 48)
	trip[0] = 0x06
	copy(trip[25:], value.TimeBCD(time.Now()))
	return p.update(0x1E, trip, "ignores the update's R-MAC", "ignores the trip's R-MAC")
}

func (p *cashPayment) update(sfi byte, record []byte, ignoring ...string) error {
	header := iso7816.Hex{0x84, 0xDE, 0, sfi << 3}
	mac, err := p.mac(slices.Concat(make([]byte, 6), p.got.Fit(emv.ATC, 2)), header, []byte{byte(len(record) + 4)}, record)
	if err != nil {
		return err
	}
	answer, err := ask(p.card, -1, header.String(), record, mac)
	if err != nil || !p.hasRMAC() || len(answer) == 0 && p.has("takes a missing R-MAC") {
		return p.careless(err, "ignores the update")
	}
	return p.checkMAC(answer, slices.Concat(make([]byte, 4), mac), []byte{0x90, 0x00}, ignoring...)
}
