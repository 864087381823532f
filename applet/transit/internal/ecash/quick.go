package ecash

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
)

// The refusals of pre-authorization (transit terminal specification, 8.4.2.2 and 8.4.2.4).
const (
	statusTooManyHolds iso7816.Status = 0x6971
	statusHeldAlready  iso7816.Status = 0x6972
	statusNotHeld      iso7816.Status = 0x6973
	statusNotUpdated   iso7816.Status = 0x6974
)

const authDataSize = 8

// payment is an approved quick payment. Nothing of it is stored before the AFL's last record is read.
type payment struct {
	mode    emv.Mode
	foreign bool
	anchor  anchor
	// after has the money and holds that the payment will leave.
	after           account.Account
	last            emv.Place
	authData        Record // 9F69, under fDDA 01
	signatureRecord []byte
	tc              []byte

	cache       []cached
	pastUpdates bool  // a command has come after which no update may
	spoiled     error // the answer to the last record
	committed   bool
}

// payment returns the transaction's approved quick payment, or nil.
func (a *Application) payment() *payment {
	if a.txn == nil {
		return nil
	}
	return a.txn.payment
}

// pending is payment until the commit.
func (a *Application) pending() *payment {
	if pay := a.payment(); pay != nil && !pay.committed {
		return pay
	}
	return nil
}

// plan works out what a payment would change, and what it may spend
// (transit terminal specification, 8.3.2.6, 8.4.2.2 and 8.4.2.6).
func (a *Application) plan(t *transaction) (pay *payment, funds value.Fen, err error) {
	const holdClause = clause.Terminal + "8.4.2.2"
	pay = &payment{foreign: a.foreignCurrency(t), anchor: a.reading.anchor, after: *a.env.Account}
	if mode := t.values.Number(emv.ExtendedMode); mode <= int(emv.Complete) {
		pay.mode = emv.Mode(mode)
	}
	after, funds := &pay.after, a.env.Account.Balance
	held := slices.IndexFunc(after.Holds, func(h account.Hold) bool { return anchor{byte(h.SFI), h.Record} == pay.anchor })
	switch {
	case pay.mode == emv.Plain:
	case pay.mode == emv.Segmented:
		funds = after.Available()
	case pay.anchor == anchor{}:
		return nil, 0, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"8.4.2.1", "a %v needs its record: send READ CAPP DATA first", pay.mode)
	case pay.mode == emv.Complete && held < 0:
		return nil, 0, iso7816.Refuse(statusNotHeld, holdClause, "%v has no pre-authorization to complete", pay.anchor)
	case pay.mode == emv.Complete:
		funds += after.Holds[held].Amount
		after.Credit(after.Holds[held].Amount)
		after.Holds = slices.Delete(slices.Clone(after.Holds), held, held+1)
	case held >= 0:
		return nil, 0, iso7816.Refuse(statusHeldAlready, holdClause, "%v has an open pre-authorization of %v", pay.anchor, after.Holds[held].Amount)
	case len(after.Holds) >= account.MaxHolds:
		return nil, 0, iso7816.Refuse(statusTooManyHolds, holdClause, "%d pre-authorizations are open, which is all that the card holds", len(after.Holds))
	default:
		after.Holds = append(slices.Clip(after.Holds), account.Hold{SFI: value.Byte(pay.anchor.sfi), Record: pay.anchor.id, Amount: t.amount()})
	}
	if !pay.foreign {
		after.Debit(t.amount())
	}
	return pay, funds, nil
}

// quickPay decides a quick payment, and returns the answer to GET PROCESSING OPTIONS
// (transit terminal specification, table 45).
func (a *Application) quickPay(t *transaction) ([]byte, error) {
	if err := a.requireActive(); err != nil {
		return nil, err
	}
	pay, funds, err := a.plan(t)
	if err != nil {
		return nil, err
	}
	ttq := t.values.Get(emv.TTQ)
	d := quickDecision{
		Application: a, t: t, mode: pay.mode, funds: funds, foreign: pay.foreign, ttq: ttq, offlineOnly: emv.TTQOfflineOnly.In(ttq),
		options: a.state.Objects.Get(emv.QuickOptions), ctq: bytes.Clone(a.state.Objects.Fit(emv.CTQ, 2)),
	}
	result, err := d.decide()
	if err != nil {
		return nil, err
	}
	k, err := a.cryptogramKeys(t)
	if err != nil {
		return nil, err
	}
	balance := a.env.Account.Balance
	if result.verdict == emv.TC {
		balance = pay.after.Balance
	}
	emv.SetVerdicts(t.cvr(), result.verdict, emv.NotAsked)
	cryptogram := a.cryptogram(t, k, balance)
	answer := append(make(emv.Objects, 0, 10), emv.Objects{
		{Tag: emv.AIP, Value: t.path.AIP}, {Tag: emv.AFL, Value: t.path.AFL},
		{Tag: emv.ATC, Value: counterBytes(t.atc)}, {Tag: emv.IssuerData, Value: iso7816.Hex(t.iad)},
	}...)
	a.copyFromRecords(&answer, emv.Track2, emv.PANSequence)
	if a.state.Objects.Has(emv.CTQ) || d.ctq[0] != 0 {
		answer.Set(emv.CTQ, d.ctq)
	}
	if a.state.Objects.Number(emv.Available) == 1 && emv.QuickTellsAvailable.In(d.options) {
		answer.Set(emv.Available, emv.BCD(balance))
	}
	if t.stage = quick; result.verdict == emv.TC {
		return a.approve(t, pay, answer, cryptogram)
	}
	a.explain(result, quickClause)
	answer.Set(emv.Cryptogram, cryptogram)
	return iso7816.Encode(emv.TaggedAnswer,
		answer.AppendTLV(nil, emv.AIP, emv.ATC, emv.Track2, emv.IssuerData, emv.Cryptogram, emv.PANSequence, emv.CTQ, emv.Available)), nil
}

func (a *Application) approve(t *transaction, pay *payment, answer emv.Objects, tc []byte) ([]byte, error) {
	afl := t.path.AFL
	pay.last, pay.tc = emv.Place{SFI: afl[len(afl)-4] >> 3, Number: afl[len(afl)-2]}, make([]byte, emv.CryptogramSize)
	if pay.mode != emv.PreAuthorize { // transit terminal specification, 8.4.2.2
		pay.tc = tc
		answer.Set(emv.Cryptogram, tc)
	}
	if emv.AIPDDA.In(t.path.AIP) {
		signature, err := a.signQuick(t, pay, answer.Fit(emv.CTQ, 2))
		if err != nil {
			return nil, err
		}
		answer.Set(emv.DynamicSignature, signature)
	}
	t.payment = pay
	body := answer.AppendTLV(make([]byte, 0, 256), emv.AIP, emv.AFL, emv.ATC, emv.Cryptogram, emv.IssuerData)
	for _, tag := range []iso7816.Tag{emv.Track2, emv.PANSequence} {
		if answer.Has(tag) && !a.signedRecordHas(afl, tag) { // transit terminal specification, table 45
			body = answer.AppendTLV(body, tag)
		}
	}
	if len(answer.Get(emv.DynamicSignature)) > emv.MaxInlineSignature {
		pay.signatureRecord = iso7816.Encode(emv.Record, answer.AppendTLV(nil, emv.DynamicSignature, emv.Available))
		return iso7816.Encode(emv.TaggedAnswer, answer.AppendTLV(body, emv.CTQ)), nil
	}
	return iso7816.Encode(emv.TaggedAnswer, answer.AppendTLV(body, emv.DynamicSignature, emv.CTQ, emv.Available)), nil
}

// signedRecordHas reports whether a data object is part of the static data of an AFL.
func (a *Application) signedRecordHas(afl []byte, tag iso7816.Tag) bool {
	listed, _ := emv.ParseAFL(afl) // checked when it was stored
	return slices.ContainsFunc(listed, func(l emv.Listed) bool {
		record := a.state.record(l.Place)
		if !l.Signed || record == nil {
			return false
		}
		_, found := iso7816.Find(record.Data, tag)
		return found
	})
}

// signQuick makes the fDDA signature, in version 01 if the terminal has it.
func (a *Application) signQuick(t *transaction, pay *payment, ctq []byte) ([]byte, error) {
	signer, err := a.signer(t.path.Suite)
	if err != nil {
		return nil, err
	}
	if emv.TTQFDDA01.In(t.values.Get(emv.TTQ)) {
		data := slices.Concat([]byte{0x01}, a.env.Chip.Random(4), ctq, []byte{a.extendedSupport()})
		pay.authData = Record{SFI: value.Byte(pay.last.SFI), Number: pay.last.Number, Data: data}
	}
	return signer.SignDynamic(oda.DynamicNumber(counterBytes(t.atc)), emv.QuickSignedData(t.values, pay.authData.Data))
}

// commit stores, in one step, all that a quick payment changes.
func (a *Application) commit(pay *payment) error {
	if pay.spoiled == nil && pay.mode != emv.Plain {
		pay.spoiled = pay.checkCache()
	}
	if pay.spoiled != nil || pay.committed {
		return pay.spoiled
	}
	for _, entry := range pay.cache {
		if err := entry.store(a.env.File(entry.sfi)); err != nil {
			return err
		}
	}
	shared := a.env.Account
	shared.Balance, shared.Overdrawn, shared.Holds = pay.after.Balance, pay.after.Overdrawn, pay.after.Holds
	if pay.foreign {
		a.state.Risk.ForeignCurrencyCount++
	}
	if pay.mode != emv.Plain {
		a.state.Proof = Proof{ATC: a.txn.atc, TC: pay.tc}
	}
	a.state.AuthData, pay.committed = pay.authData, true
	a.reportDebit(pay.mode.String())
	if emv.QuickLogs.In(a.state.Objects.Get(emv.QuickOptions)) {
		return a.writeLog(paymentLog)
	}
	return nil
}

func (a *Application) reportDebit(kind string) {
	a.env.Chip.Report(chip.Debit, kind+" of "+a.txn.amount().String()+", leaving balance "+a.env.Account.Balance.String())
}
