package ecash

import (
	"bytes"
	"math"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// stage is how far a transaction has come.
type stage int

const (
	opened   stage = iota // the full flow, before GENERATE AC
	online                // after an ARQC
	decided               // after a first TC or AAC
	finished              // after the second GENERATE AC
	quick                 // decided by GET PROCESSING OPTIONS
	undone                // a change could not be saved
)

func (s stage) String() string {
	return [...]string{
		"GENERATE AC has not come yet", "the card has asked to go online", "the first GENERATE AC has ended the transaction",
		"the second GENERATE AC has ended the transaction", "this is a quick payment, which GET PROCESSING OPTIONS decided; for the full flow, clear 20 in byte 1 of the TTQ 9F66 and set 40",
		"a change could not be saved, which ended the transaction",
	}[s]
}

// transaction is all that is volatile between GET PROCESSING OPTIONS and the next SELECT.
type transaction struct {
	stage stage
	path  Path
	atc   uint16
	// values holds each tag's last value from the terminal, and the AIP and ATC.
	values emv.Objects
	// sent is the data of the PDOL and CDOLs so far, which CDA hashes.
	sent []byte
	iad  emv.IAD // its CVR is the transaction's

	left   footprint // by its last command
	logSFI byte      // of the log that it last wrote

	payment *payment // of a quick TC
	fullFlow
}

func (t *transaction) cvr() []byte { return t.iad.CVR() }

func (t *transaction) amount() value.Fen {
	amount, _ := t.values.Fen(emv.Amount)
	return amount
}

// differs reports whether the terminal's code is not the card's. A card without one has no abroad.
func (a *Application) differs(t *transaction, terminal, card iso7816.Tag) bool {
	own, ok := a.state.Objects.Lookup(card)
	return ok && !bytes.Equal(t.values.Fit(terminal, len(own)), own)
}

func (a *Application) foreignCurrency(t *transaction) bool {
	return a.differs(t, emv.Currency, emv.CardCurrency)
}

func (a *Application) noPINTries() bool {
	return a.env.Account.PIN.Issued() && a.env.Account.PIN.Tries == 0
}

// overLimit reports whether the card has that limit and the amount exceeds it.
func (a *Application) overLimit(amount value.Fen, tag iso7816.Tag) bool {
	limit, ok := a.state.Objects.Fen(tag)
	return ok && amount > limit
}

// takeValues reads the data of a command, which must fit its list, into values.
func takeValues(values *emv.Objects, list, data []byte, name, clause string) error {
	dol, err := iso7816.ParseDOL(list)
	if err != nil {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause, "the card's %s is malformed: %v", name, err)
	}
	if len(data) != dol.Size() {
		return iso7816.Refuse(iso7816.WrongLength, clause, "the data is %d bytes, but the %s %X asks for %d", len(data), name, list, dol.Size())
	}
	values.Take(dol, data)
	if _, ok := values.Fen(emv.Amount); !ok && values.Has(emv.Amount) {
		return iso7816.Refuse(iso7816.WrongData, clause, "the amount 9F02 is %X, not decimal digits", values.Get(emv.Amount))
	}
	return nil
}

const gpoClause = clause.Terminal + "8.1.2.2.4"

// getProcessingOptions (80 A8) opens a transaction. Only an accepted one moves the ATC.
func (a *Application) getProcessingOptions(cmd iso7816.Command) ([]byte, error) {
	t, err := a.open(cmd)
	if err != nil {
		return nil, err
	}
	var answer []byte
	switch {
	case t.path.Name == emv.QuickPath:
		if answer, err = a.quickPay(t); err != nil {
			return nil, err
		}
	case a.contactless():
		answer = iso7816.Encode(emv.TaggedAnswer, iso7816.Encode(emv.AIP, t.path.AIP), iso7816.Encode(emv.AFL, t.path.AFL))
	default:
		answer = iso7816.Encode(emv.PlainAnswer, t.path.AIP, t.path.AFL)
	}
	a.txn, a.state.ATC = t, t.atc
	return answer, nil
}

func (a *Application) open(cmd iso7816.Command) (*transaction, error) {
	if err := chip.WantP1P2(cmd, gpoClause, 0); err != nil {
		return nil, err
	}
	if len(cmd.Data) > 0 && iso7816.Tag(cmd.Data[0]) != emv.CommandData {
		return nil, iso7816.Refuse(iso7816.WrongData, gpoClause, "the data starts with %02X, want tag 83 around the PDOL's values", cmd.Data[0])
	}
	object, rest, err := iso7816.CutTLV(cmd.Data)
	if err != nil || len(rest) > 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, gpoClause, "the %d bytes of data are not tag 83, a length and that many bytes", len(cmd.Data))
	}
	t := &transaction{atc: a.state.ATC + 1, sent: object.Value, values: make(emv.Objects, 0, 16)}
	pdol, _ := iso7816.Find(a.FCI(), emv.PDOL)
	if err := takeValues(&t.values, pdol, object.Value, "PDOL", gpoClause); err != nil {
		return nil, err
	}
	if a.txn != nil {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, gpoClause, "a transaction has been opened already: select the application again")
	}
	if a.state.ATC == math.MaxUint16 {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "the ATC stands at FFFF, so the card makes no more transactions")
	}
	if t.path, err = a.choosePath(t); err != nil {
		return nil, err
	}
	t.iad = a.issuerData(t.path)
	t.values.Set(emv.AIP, t.path.AIP)
	t.values.Set(emv.ATC, counterBytes(t.atc))
	return t, nil
}

func (a *Application) choosePath(t *transaction) (Path, error) {
	const pathClause = clause.Terminal + "7.6.5"
	suite := keys.TripleDES
	if a.hasKeys(keys.SM4) {
		if t.values.Number(emv.OffersSM) == 1 {
			suite = keys.SM4
		} else if !a.hasKeys(keys.TripleDES) {
			return Path{}, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "the card has only SM2 and SM4 keys, and DF69 is not 01")
		}
	}
	name, ttq := emv.FullPath, t.values.Get(emv.TTQ)
	switch {
	case a.contactless() && emv.TTQQuick.In(ttq):
		name = emv.QuickPath
	case a.contactless() && !emv.TTQFull.In(ttq):
		return Path{}, iso7816.Refuse(iso7816.ConditionsNotMet, pathClause, "the TTQ 9F66 is %X: byte 1 offers neither quick pay (20) nor the full flow (40)", t.values.Fit(emv.TTQ, 4))
	case t.values.Number(emv.CashTerminal) == 1:
		if path, ok := a.state.path(emv.CashPath, suite); ok {
			obstacle := a.cashObstacle(t)
			if obstacle == "" {
				return path, nil
			}
			a.note("not paid from the balance: %s", obstacle)
		}
	}
	path, ok := a.state.path(name, suite)
	if !ok {
		return Path{}, iso7816.Refuse(iso7816.ConditionsNotMet, pathClause, "the card was issued without the %s path for %s", name, suite)
	}
	return path, nil
}

// cashObstacle says why the full flow cannot be paid from the balance, or is "".
func (a *Application) cashObstacle(t *transaction) string {
	switch amount := t.amount(); {
	case a.foreignCurrency(t):
		return "the currency is not the card's"
	case amount > a.env.Account.Balance:
		return "amount " + amount.String() + " exceeds balance " + a.env.Account.Balance.String()
	case a.overLimit(amount, emv.PaymentLimit):
		return "amount " + amount.String() + " exceeds the single-payment limit 9F78"
	case a.state.Risk.AuthFailed || a.state.Risk.ScriptFailed:
		return "issuer authentication or a script failed last time"
	case a.noPINTries():
		return "no PIN tries are left"
	}
	return ""
}

// issuerData returns a fresh 9F10 for a transaction.
func (a *Application) issuerData(path Path) emv.IAD {
	const sm4ID, desID = 0x04, 0x01
	issued := emv.IAD{0x07, 0x01, 0x01, 0, 0, 0, 0, desID}
	for _, data := range a.state.IssuerData {
		if data.Suite == path.Suite {
			issued = emv.IAD(data.Value)
		}
	}
	if len(path.IssuerData) > 0 {
		issued = emv.IAD(path.IssuerData)
	}
	iad := issued.Whole()
	if path.Suite == keys.SM4 {
		iad[7] = sm4ID
	} else if iad.Suite() == keys.SM4 {
		iad[7] = desID
	}
	copy(iad.CVR(), []byte{0x03, 0, 0, 0})
	return iad
}

// cryptogramKeys are the keys that a cryptogram and its 9F10 need.
type cryptogramKeys struct{ ac, mac macrecipe.Secret }

func (a *Application) cryptogramKeys(t *transaction) (k cryptogramKeys, err error) {
	if k.ac, err = a.secret(cps.KeyAC, t.path.Suite); err == nil && t.iad.HasBalance() {
		k.mac, err = a.secret(cps.KeyMAC, t.path.Suite)
	}
	return k, err
}

// cryptogram completes the transaction's 9F10, whose CVR is final, and returns the cryptogram.
func (a *Application) cryptogram(t *transaction, k cryptogramKeys, balance value.Fen) []byte {
	if t.iad.HasBalance() {
		copy(t.iad.Balance(), emv.BCD(balance)[1:])
		copy(t.iad.MAC(), t.iad.BalanceMAC(k.mac, counterBytes(t.atc)).Sum())
	}
	return a.folding().Cryptogram(k.ac, t.iad, t.values).Sum()
}
