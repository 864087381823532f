package exam

import (
	"errors"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

var quickFlaws = map[string]string{
	"P9.1": "ignores SELECT", "P9.2": "ignores SELECT",
	"Q1.1": "skips a record", "Q1.2": "has its random built in", "Q2": "fills on the right", "Q3": "takes any PDOL",
	"Q4.1": "has no contactless limit", "Q4.2": "has no floor limit", "Q5.1": "ignores the opening's status", "Q5.2": "ignores READ RECORD",
	"Q6.1": "approves on 9000", "Q6.2": "approves on 9000", "Q6.3": "ignores 9F10", "Q7.1": "checks the card last", "Q7.2": "refuses the last day",
	"Q8.1": "checks the card last", "Q8.2": "looks up track 2 only",
	"Q9.1": "refuses unknown tags", "Q9.2": "wants the signature at once", "Q9.3": "has the exponent built in", "Q9.4": "has the exponent built in",
	"Q10.1": "takes what it cannot verify", "Q10.2": "tries again", "Q10.3": "ignores the dynamic signature",
	"Q10.4": "has the exponent built in", "Q10.5": "signs only known tags", "Q10.6": "compares no dynamic hash",
	"Q11.1": "ignores the date of the issuer's certificate", "Q11.2": "ignores the date of the card's certificate",
	"Q11.3": "ignores the name in the issuer's certificate", "Q11.4": "ignores the name in the card's certificate",
	"Q11.5": "refuses a certificate's last month", "Q11.6": "refuses a certificate's last month", "Q11.7": "compares MMYY",
	"Q12.1": "has one CA", "Q12.2": "has no list of revoked certificates", "Q12.3": "always signs the AIP", "Q12.4": "skips odd tag lists",
	"Q13.1": "trusts a card without DDA", "Q13.2": "has one CA", "Q14.1": "goes on where it was torn", "Q14.2": "goes on where it was torn",
	"Q15": "starts again", "Q17.1": "recovers on any card", "Q17.2": "ignores the ATC",
	"S1.2": "needs priorities", "S2": "guesses the application", "S4": "trusts lengths", "X1": "starts again",
	"S3.1": "assumes what is missing", "S3.2": "assumes what is missing", "S3.3": "assumes what is missing",
	"S3.4": "assumes what is missing", "S3.5": "assumes what is missing",
}

func init() {
	add := func(name, cards string, mode emv.Mode, flaws map[string]string, unjudged []string, habits ...string) {
		subjects[name] = subject{cards: strings.Split(cards, ", "), flaws: flaws, unjudged: unjudged, once: habits != nil, build: func(flaw string) tapper {
			return (&cashValidator{traits: append(traits{flaw}, habits...), mode: mode, drawn: random(4)}).tap
		}}
	}
	add("cash validator", "transit", emv.Plain, quickFlaws, nil)
	add("cash validator that reads ahead", "transit-sm", emv.Plain, map[string]string{
		"Q1.1": "sends a TVR", "Q10.3": "ignores the dynamic signature", "Q11.2": "ignores the date of the card's certificate", "Q17.1": "recovers on any card",
		"Q16": "assumes the debit", "Q17.2": "ignores the ATC",
	}, nil, "selects directly", "offers SM", "reads ahead", "has fDDA 00", "lives in 2031")
	add("cash validator with a host and a purse", "t-union, psam", emv.Plain, map[string]string{
		"Q1.1": "reads out of order", "Q6.2": "approves on 9000", "Q10.3": "turns to the purse after any failure",
	}, []string{"Q6.1"}, "goes online", "falls back on the purse")
	add("cash bus", "transit, psam", emv.Segmented, map[string]string{
		"F1.1": "sends no random", "F1.2": "has the sequence number built in", "F1.3": "has the province built in", "F1.4": "compares all of DF61",
		"F2": "goes on without the record", "F3": "ignores the read's R-MAC", "F4.1": "ignores the update's R-MAC", "F4.2": "takes a missing R-MAC",
		"F4.3": "ignores the trip's R-MAC", "F5.1": "ignores the update", "F5.2": "ignores the update", "F6": "always sends a random",
		"F1.5": "reads with one random", "F7": "ignores the valid flag", "F8": "ignores the trip's date", "Q15": "starts again",
	}, nil)
	add("cash bus that falls back", "t-union-sm cash.tags.DF61=83, psam", emv.Segmented, map[string]string{"F3": "ignores the read's R-MAC"},
		nil, "offers SM", "falls back on a plain payment", "tests bit 1", "selects directly", "refuses other issuers")
	add("car park", "transit, psam", emv.PreAuthorize, map[string]string{
		"A1": "sends no random", "A2": "never completes", "A3.1": "ignores DF61", "A3.2": "takes any PDOL",
		"A4.1": "ignores the opening's status", "A4.2": "ignores the opening's status", "A4.3": "ignores the opening's status", "A4.4": "ignores READ RECORD",
		"A5.1": "ignores the update's R-MAC", "A5.2": "takes a missing R-MAC", "A5.3": "ignores the update", "A5.4": "ignores the update", "X1": "starts again",
	}, nil)
}

// cashValidator takes a fare of 2.00 by quick pay, plain or with a record, or holds 10.00 and later takes the fare from that.
type cashValidator struct {
	traits
	mode    emv.Mode
	drawn   []byte
	pending *cashPayment // its last record got no answer
	torn    bool
}

type cashPayment struct {
	*cashReader
	mode           emv.Mode
	amount, before value.Fen
	record         []byte
	online, paid   bool
}

var usualAFL = iso7816.MustHex("100102003801050128010100")

func (v *cashValidator) tap(d *desk) error {
	if v.has("goes on where it was torn") {
		card := d.card
		if v.torn {
			_, _ = card.Transmit(iso7816.MustHex("00B2011400"))
			return errDeclined
		}
		d.card = transmitFunc(func(apdu []byte) (answer []byte, err error) {
			answer, err = card.Transmit(apdu)
			v.torn = err != nil
			return answer, err
		})
	}
	p := &cashPayment{cashReader: newCashReader(d, v.traits), mode: v.mode, amount: 2_00}
	err := v.pay(p)
	switch {
	case err == nil, errors.Is(err, iso7816.ErrNoResponse), errors.Is(err, errCrash):
	case p.paid && v.has("tries again"):
		return v.pay(&cashPayment{cashReader: newCashReader(d, v.traits), amount: 2_00})
	case !p.got.Has(emv.AIP) && p.amount == 2_00 && v.has("falls back on the purse") && p.got.Has(emv.PDOL), v.has("turns to the purse after any failure"):
		purse := purseAt(d, keys.TripleDES)
		if _, err = purse.Admit(); err == nil {
			_, err = purse.Purchase(200)
		}
	}
	return err
}

func (v *cashValidator) pay(p *cashPayment) error {
	if v.has("draws one random") {
		p.own.Set(emv.Unpredictable, v.drawn)
	} else if v.has("has its random built in") {
		p.own.Set(emv.Unpredictable, []byte{1, 2, 3, 4})
	}
	if err := p.selectCash(); err != nil {
		return err
	}
	if paid, err := v.recover(p.cashReader); err != nil {
		return err
	} else if torn := v.pending; paid {
		v.pending = nil
		return torn.authenticate()
	}
	v.pending = nil
	if err := inTurn(p.prepare, p.readFareRecord, p.open); err != nil || p.online {
		return err
	}
	if err := inTurn(p.updateRecords, p.readEarly); err != nil {
		return err
	}
	if err := p.read(p.afl[len(p.afl)-1]); errors.Is(err, iso7816.ErrNoResponse) {
		v.pending = p
		return err
	} else if err != nil && p.has("ignores READ RECORD") {
		return nil
	} else if err != nil {
		return err
	}
	p.paid = true
	return p.authenticate()
}

// recover follows appendix C, and for a fare with a record asks for the card's proof.
func (v *cashValidator) recover(now *cashReader) (paid bool, err error) {
	torn := v.pending
	if torn == nil || v.has("starts again") {
		return false, nil
	}
	signed := torn.afl[slices.IndexFunc(torn.afl, func(listed emv.Listed) bool { return listed.Signed })]
	if err := inTurn(
		func() error { return now.read(emv.Listed{Place: signed.Place}) },
		func() error { return now.getData(emv.ATC) },
		func() error { return now.getData(emv.Balance) },
	); err != nil {
		return false, err
	}
	balance, _ := now.got.Fen(emv.Balance)
	if paid = balance == torn.before-torn.amount; torn.mode != emv.Plain {
		if _, err = ask(now.card, 8, "805A0000", torn.got.Get(emv.ATC)); errors.Is(err, iso7816.ErrNoResponse) {
			return false, err
		}
		paid = err == nil
	}
	sameCard := now.number() == torn.number() || v.has("recovers on any card")
	unused := now.got.Number(emv.ATC) == torn.got.Number(emv.ATC) || v.has("ignores the ATC")
	if !sameCard || !unused || !paid && !v.has("assumes the debit") {
		return false, nil
	}
	torn.desk = now.desk
	return true, torn.read(torn.afl[len(torn.afl)-1])
}

// prepare is the preprocessing, and what some terminals read before they open a payment.
func (p *cashPayment) prepare() error {
	for _, variable := range p.env {
		if text, ok := strings.CutPrefix(variable, "SOFTCOS_AMOUNT="); ok {
			_ = p.amount.UnmarshalText([]byte(text))
		}
	}
	ttq := make([]byte, 4)
	emv.TTQQuick.Set(ttq)
	emv.TTQOfflineOnly.SetIf(ttq, !p.has("goes online"))
	emv.TTQFDDA01.SetIf(ttq, !p.has("has fDDA 00"))
	emv.TTQWantsOnline.SetIf(ttq, p.amount > 50_00 && !p.has("has no floor limit"))
	emv.TVRNoAuthentication.SetIf(p.own.Get(emv.TVR), p.has("sends a TVR"))
	p.own.Set(emv.TTQ, ttq)
	if err := errors.Join(p.demand(p.asks(emv.TTQ), "takes any PDOL"), p.demand(p.amount < 500_00, "has no contactless limit")); err != nil {
		return err
	}
	if err := p.getData(emv.Balance); err != nil {
		return err
	}
	if p.before, _ = p.got.Fen(emv.Balance); !p.has("reads ahead") {
		return nil
	}
	for _, header := range []string{"00B2013C00", "00B2012C00", "80CA9F3600"} {
		if _, err := p.take(header); err != nil {
			return err
		}
	}
	return errors.Join(p.admit(), p.demand(p.before >= p.amount))
}

func (p *cashPayment) admit() error {
	listed := p.number() == blacklisted && (p.got.Has(emv.Track2) || !p.has("looks up track 2 only"))
	valid := !p.got.Has(emv.Expires) || p.against(emv.Expires) > 0 || p.against(emv.Expires) == 0 && !p.has("refuses the last day")
	return p.demand(valid && !listed)
}

func (p *cashPayment) open() error {
	p.own.Set(emv.Amount, emv.BCD(p.amount))
	p.own.Set(emv.ExtendedMode, []byte{byte(p.mode)})
	p.got = slices.DeleteFunc(p.got, func(o emv.Object) bool { return o.Tag == emv.ATC })
	_, err := p.take("80A80000", iso7816.Encode(emv.CommandData, p.fill(emv.PDOL)))
	if iso7816.StatusOf(err) != 0 && p.has("ignores the opening's status") {
		p.afl, _ = emv.ParseAFL(usualAFL)
		return nil
	} else if p.online = err == nil && !p.got.Has(emv.AFL) && p.has("approves on 9000"); err != nil || p.online {
		return err
	}
	if p.has("assumes what is missing") {
		p.got = slices.Concat(p.got, emv.Objects{
			{Tag: emv.AIP, Value: []byte{0x7C, 0}}, {Tag: emv.AFL, Value: usualAFL}, {Tag: emv.ATC, Value: []byte{0, 1}},
			{Tag: emv.Cryptogram, Value: make([]byte, 8)}, {Tag: emv.IssuerData, Value: iso7816.MustHex("0701010390000001")},
		})
	}
	iad, err := emv.ParseIAD(p.got.Get(emv.IssuerData))
	if p.online = err == nil && iad.Verdict() == emv.ARQC && p.has("goes online"); err != nil || p.online {
		return err
	}
	p.afl, err = emv.ParseAFL(p.got.Get(emv.AFL))
	return errors.Join(err, p.demand(iad.Verdict() == emv.TC, "ignores 9F10"),
		p.demand(p.got.Has(emv.AIP) && p.got.Has(emv.ATC) && (p.got.Has(emv.Cryptogram) || p.mode == emv.PreAuthorize)),
		p.demand(p.got.Has(emv.DynamicSignature) || !p.has("wants the signature at once")))
}

func (p *cashPayment) readEarly() error {
	early := slices.Clone(p.afl[:len(p.afl)-1])
	if p.has("skips a record") {
		early = early[:len(early)-1]
	} else if p.has("reads out of order") {
		slices.Reverse(early)
	}
	for _, listed := range early {
		if err := p.careless(p.read(listed), "ignores READ RECORD"); err != nil {
			return err
		}
		if err := p.careless(p.admit(), "checks the card last"); err != nil {
			return err
		}
	}
	return nil
}

func (p *cashPayment) authenticate() error {
	if err := p.admit(); err != nil || !emv.AIPDDA.In(p.got.Get(emv.AIP)) {
		return errors.Join(err, p.demand(false, "trusts a card without DDA"))
	}
	_, err := p.verify(p.got.Get(emv.DynamicSignature), emv.QuickSignedData(p.own, p.got.Get(emv.CardAuthData)))
	return err
}
