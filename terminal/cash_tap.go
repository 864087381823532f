package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// cashYuan is the code of the yuan, and of China.
const cashYuan = 0x0156

// cashTap is one transaction. The terminal's values and the card's are kept
// apart, so that a card cannot overwrite an amount or a random number.
type cashTap struct {
	Cash
	now       time.Time
	own, card emv.Objects
	others    [][]byte // the names of the card's other applications
	pdol      iso7816.DOL
	delivered emv.Objects // those of own that the card has got
	sent      []byte      // the data of the PDOL and CDOLs, which CDA hashes

	records []emv.Listed
	signed  []byte    // the bytes of the signed records
	panAt   emv.Place // the record that holds the card number
	given   []cashGiven
	repeat  error // the first data object that came twice

	before   Fen // the balance before GET PROCESSING OPTIONS
	mode     emv.Mode
	quick    bool
	topUp    []byte // the request that the issuer granted
	scripted bool   // a script command has left for the card
	receipt  CashReceipt
}

// tap selects the application, by way of the PPSE if the card has one (transit terminal specification, 7.5.1).
func (c Cash) tap(mayBeBlocked bool) (*cashTap, error) {
	if c.Card == nil {
		return nil, errors.New("the terminal has no card")
	}
	t := &cashTap{Cash: c, now: time.Now()}
	if c.Now != nil {
		t.now = c.Now()
	}
	if t.Random == nil {
		t.Random = entropy.Stream(nil, "")
	}
	if len(t.Name) == 0 {
		t.Name = []byte(cps.NameCash)
	}
	if err := t.readDirectory(); err != nil {
		return nil, err
	}
	fci, err := t.selectName("SELECT electronic cash", t.Name)
	if tolerated := mayBeBlocked && iso7816.StatusOf(err) == iso7816.FileDeactivated; err != nil && !tolerated {
		return nil, err
	}
	if err := t.card.Read(fci); err != nil {
		return nil, fmt.Errorf("the FCI is malformed: %w", err)
	}
	if t.pdol, err = t.list(emv.PDOL); err != nil {
		return nil, err
	}
	return t, t.fillOwn()
}

// readDirectory looks for the application in the PPSE. A card without one may still have it, and the usual purse.
func (t *cashTap) readDirectory() error {
	directory, err := t.selectName("SELECT PPSE", []byte(cps.NamePPSE))
	switch status := iso7816.StatusOf(err); {
	case status == iso7816.FileNotFound:
		t.others = [][]byte{[]byte(cps.NamePurse)}
		return nil
	case err != nil && status != iso7816.FileDeactivated:
		return err
	}
	objects, err := primitives(directory)
	if err != nil {
		return fmt.Errorf("the card's PPSE is malformed: %w", err)
	}
	listed := false
	for _, object := range objects {
		switch {
		case object.Tag != emv.ApplicationID:
		case bytes.HasPrefix(object.Value, t.Name):
			listed = true
		default:
			t.others = append(t.others, object.Value)
		}
	}
	if !listed {
		return fmt.Errorf("the card's PPSE does not list electronic cash, %X", t.Name)
	}
	return nil
}

func (t *cashTap) selectName(command string, name []byte) ([]byte, error) {
	return t.send(command, iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: name, Le: 256})
}

func (t *cashTap) send(name string, cmd iso7816.Command) ([]byte, error) {
	return iso7816.Send(t.Card, name, cmd)
}

func cashDeclined(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrCashDeclined, fmt.Errorf(format, args...))
}

func (t *cashTap) draw(n int) ([]byte, error) {
	random := make([]byte, n)
	if _, err := io.ReadFull(t.Random, random); err != nil {
		return nil, fmt.Errorf("the terminal's random source: %w", err)
	}
	return random, nil
}

func (t *cashTap) fillOwn() error {
	code := func(given uint16) []byte {
		given = cmp.Or(given, cashYuan)
		return []byte{byte(given >> 8), byte(given)}
	}
	random, err := t.draw(4)
	moment := value.TimeBCD(t.now)
	t.own = emv.Objects{
		{Tag: emv.OtherAmount, Value: emv.BCD(0)}, {Tag: emv.Country, Value: code(t.Country)}, {Tag: emv.Currency, Value: code(t.Currency)},
		{Tag: emv.TVR, Value: make([]byte, 5)}, {Tag: emv.Date, Value: moment[1:4]}, {Tag: emv.Time, Value: moment[4:]},
		{Tag: emv.TransactionType, Value: []byte{0x00}}, {Tag: emv.Unpredictable, Value: random}, {Tag: emv.Merchant, Value: []byte(t.Merchant)},
	}
	if t.Suite != keys.TripleDES {
		t.own.Set(emv.OffersSM, []byte{1})
	}
	return err
}

func (t *cashTap) setAmount(amount Fen) error {
	if amount < 0 || amount > emv.MaxAmount {
		return fmt.Errorf("the amount %v is not from 0.00 to %v", amount, emv.MaxAmount)
	}
	t.receipt.Amount = amount
	t.own.Set(emv.Amount, emv.BCD(amount))
	return nil
}

// list returns one of the card's data object lists, which may be absent.
func (t *cashTap) list(tag iso7816.Tag) (iso7816.DOL, error) {
	const largest = 252
	dol, err := iso7816.ParseDOL(t.card.Get(tag))
	if err != nil || dol.Size() > largest {
		return nil, fmt.Errorf("the card's list %v is malformed, or asks for more than a command holds: %X", tag, t.card.Get(tag))
	}
	return dol, nil
}

func (t *cashTap) asks(tag iso7816.Tag) bool {
	return slices.ContainsFunc(t.pdol, func(entry iso7816.DOLEntry) bool { return entry.Tag == tag })
}

// getData reads a data object into the card's values.
func (t *cashTap) getData(tag iso7816.Tag) error {
	name := "GET DATA " + tag.String()
	answer, err := t.send(name, iso7816.Command{CLA: 0x80, INS: iso7816.InsGetData, P1: byte(tag >> 8), P2: byte(tag), Le: 256})
	if err != nil {
		return err
	}
	v, ok := iso7816.Find(answer, tag)
	if !ok || emv.CheckSize(tag, v) != nil {
		return fmt.Errorf("%s: the answer %X is not that data object", name, answer)
	}
	t.card.Set(tag, v)
	return nil
}

// getOptional is getData for an object that a card need not have.
func (t *cashTap) getOptional(tags ...iso7816.Tag) error {
	for _, tag := range tags {
		if err := t.getData(tag); err != nil && iso7816.StatusOf(err) != iso7816.ReferenceNotFound {
			return err
		}
	}
	return nil
}

func (t *cashTap) balance() (Fen, error) {
	err := t.getData(emv.Balance)
	balance, _ := t.card.Fen(emv.Balance)
	return balance, err
}

// processingOptions opens the transaction, and takes an answer in either format.
func (t *cashTap) processingOptions() error {
	const name = "GET PROCESSING OPTIONS"
	data := iso7816.Encode(emv.CommandData, t.deliver(t.pdol))
	answer, err := t.send(name, iso7816.Command{CLA: 0x80, INS: transitwire.InsGetProcessingOptions, Data: data, Le: 256})
	if err != nil {
		return err
	}
	if plain, ok := iso7816.Find(answer, emv.PlainAnswer); ok && len(plain) >= 2 {
		answer = iso7816.AppendTLV(iso7816.Encode(emv.AIP, plain[:2]), emv.AFL, plain[2:])
	}
	if err := t.take(answer, false); err != nil {
		return fmt.Errorf("%s: the answer is malformed: %w", name, err)
	}
	return t.require(name, emv.AIP, 2)
}

func (t *cashTap) require(source string, tag iso7816.Tag, size int) error {
	if n := len(t.card.Get(tag)); n != size {
		return fmt.Errorf("%s: tag %v has %d bytes, want %d", source, tag, n, size)
	}
	return nil
}

// issuerData returns the card's latest 9F10, and notes what it tells.
func (t *cashTap) issuerData(source string) (emv.IAD, error) {
	iad, err := emv.ParseIAD(t.card.Get(emv.IssuerData))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", source, err)
	}
	t.receipt.Suite, t.receipt.ATC = iad.Suite(), uint16(t.card.Number(emv.ATC))
	return iad, t.require(source, emv.ATC, 2)
}

// cashCardDeclined explains an AAC or ARQC by the CVR, which is all that a terminal learns.
func cashCardDeclined(iad emv.IAD) error {
	cvr, _ := decode.Find(transitwire.Tagged(emv.IssuerData, iad).Children, "cvr")
	return cashDeclined("the card gave an %v, with CVR %s", iad.Verdict(), cvr.Shown())
}

// clearingData returns the TLV that an issuer needs. The terminal's values are
// as the card last got them, since its cryptogram is over those.
func (t *cashTap) clearingData() []byte {
	data := t.card.AppendTLV(nil, emv.PAN, emv.Track2, emv.PANSequence, emv.AIP, emv.ATC, emv.Cryptogram, emv.CID, emv.IssuerData)
	if len(t.Host.CashPaths) > 0 {
		data = t.card.AppendTLV(data, emv.TransitData)
	}
	return t.delivered.AppendTLV(data, emv.Amount, emv.OtherAmount, emv.Country, emv.TVR, emv.Currency, emv.Date, emv.TransactionType, emv.Unpredictable)
}

// deliver returns the data that a list asks for, and remembers it.
func (t *cashTap) deliver(dol iso7816.DOL) []byte {
	data := t.own.Fill(dol)
	t.delivered.Take(dol, data)
	t.sent = append(t.sent, data...)
	return data
}

func (t *cashTap) finish(balance Fen) CashReceipt {
	t.receipt.Number = t.number()
	t.receipt.Balance, t.receipt.Cryptogram, t.receipt.Data = balance, t.card.Get(emv.Cryptogram), t.clearingData()
	return t.receipt
}

// Balance reads the card's balance, 9F79, which is without deposit and pre-authorized amounts.
func (c Cash) Balance() (Fen, error) {
	t, err := c.tap(true)
	if err != nil {
		return 0, err
	}
	return t.balance()
}
