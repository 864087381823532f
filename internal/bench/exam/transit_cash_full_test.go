package exam

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

func init() {
	add := func(name, card string, flaws map[string]string, habits ...string) {
		subjects[name] = subject{cards: []string{card}, flaws: flaws, once: habits != nil, build: func(flaw string) tapper {
			return (&cashKiosk{traits: append(traits{flaw}, habits...)}).tap
		}}
	}
	add("cash kiosk", "transit", map[string]string{
		"T1": "sends the script early", "T2.1": "needs no CDOL2", "T2.2": "needs no expiry", "T3.1": "ignores the expiry", "T3.2": "ignores the start",
		"T3.3": "has no blacklist", "T4.1": "ignores the dynamic signature", "T4.2": "compares no dynamic hash", "T5": "ignores EXTERNAL AUTHENTICATE",
		"T6.1": "trusts the grant", "T6.2": "trusts the grant", "T6.3": "ignores the second cryptogram", "T6.4": "ignores the script", "X1": "starts again",
	})
	add("cash kiosk with CDA", "transit-sm interface=t0", map[string]string{
		"T1": "skips EXTERNAL AUTHENTICATE", "T4.1": "ignores the dynamic signature",
	}, "selects directly", "offers SM", "has CDA", "lives in 2031")
	add("cash kiosk that trusts its host", "transit interface=t1", map[string]string{"T1": "puts the amount"},
		"selects directly", "authenticates no card", "stops at a bad card")
	add("cash till", "transit interface=t0", map[string]string{
		"T3.1": "ignores the expiry", "T4.1": "ignores the dynamic signature", "T4.2": "compares no dynamic hash",
		"Q13.1": "trusts a card without DDA",
	}, "selects directly", "takes payments")
}

// cashKiosk tops up 50.00 by the full flow, or takes 2.00 from the balance. It has no PIN pad.
type cashKiosk struct {
	traits
	// pending is the balance that shows a command to have run whose answer was lost.
	pending *value.Fen
}

type cashOrder struct {
	*cashReader
	kiosk          *cashKiosk
	amount, before value.Fen
	verdict        emv.Verdict
}

func (k *cashKiosk) tap(d *desk) error {
	o := &cashOrder{cashReader: newCashReader(d, k.traits), kiosk: k, amount: 50_00}
	if err := inTurn(o.selectCash, func() error { return o.getData(emv.Balance) }); err != nil {
		return err
	}
	if o.before, _ = o.got.Fen(emv.Balance); k.pending != nil && *k.pending == o.before && !k.has("starts again") {
		return nil
	}
	if err := inTurn(o.open, o.authenticate, o.restrict); err != nil {
		return err
	}
	if k.has("takes payments") {
		return o.takePayment()
	}
	return o.topUp()
}

func (o *cashOrder) tvr() []byte { return o.own.Get(emv.TVR) }

func (o *cashOrder) open() error {
	o.own.Set(emv.TTQ, []byte{0x40, 0, 0, 0})
	if o.own.Set(emv.TransactionType, []byte{0x60}); o.has("takes payments") {
		o.amount = 2_00
		o.own.Set(emv.TransactionType, []byte{0})
		o.own.Set(emv.CashTerminal, []byte{1})
	}
	o.own.Set(emv.Amount, emv.BCD(o.amount))
	_, err := o.take("80A80000", iso7816.Encode(emv.CommandData, o.fill(emv.PDOL)))
	if err != nil {
		return err
	}
	if plain := o.got.Get(emv.PlainAnswer); len(plain) > 2 {
		o.got = append(o.got, emv.Object{Tag: emv.AIP, Value: plain[:2]}, emv.Object{Tag: emv.AFL, Value: plain[2:]})
	}
	o.afl, err = emv.ParseAFL(o.got.Get(emv.AFL))
	for i := 0; err == nil && i < len(o.afl); i++ {
		err = o.read(o.afl[i])
	}
	return errors.Join(err, o.demand(o.got.Has(emv.PAN) && o.got.Has(emv.CDOL1)),
		o.demand(o.got.Has(emv.CDOL2), "needs no CDOL2"), o.demand(o.got.Has(emv.Expires), "needs no expiry"))
}

func (o *cashOrder) authenticate() error {
	if o.has("authenticates no card") || !emv.AIPDDA.In(o.got.Get(emv.AIP)) {
		emv.TVRNoAuthentication.SetIf(o.tvr(), !o.has("trusts a card without DDA"))
		return nil
	} else if o.has("has CDA") {
		return nil
	}
	if _, err := o.take("00880000", o.fill(emv.DDOL)); err != nil {
		return err
	}
	_, fault := o.verify(o.got.Get(emv.PlainAnswer), o.fill(emv.DDOL))
	emv.TVRDDAFailed.SetIf(o.tvr(), fault != nil)
	return nil
}

func (o *cashOrder) restrict() error {
	bad := []bool{
		emv.TVRExpired.SetIf(o.tvr(), o.got.Has(emv.Expires) && o.against(emv.Expires) < 0 && !o.has("ignores the expiry")),
		emv.TVRNotEffective.SetIf(o.tvr(), o.against(emv.Effective) > 0 && !o.has("ignores the start")),
		emv.TVRBlacklisted.SetIf(o.tvr(), o.number() == blacklisted && !o.has("has no blacklist")),
	}
	emv.TVRNoPINPad.Set(o.tvr())
	return o.demand(!o.has("stops at a bad card") || !slices.Contains(bad, true))
}

func (o *cashOrder) generate(asked emv.Verdict, list iso7816.Tag) error {
	signs := o.has("has CDA") && asked == emv.ARQC
	p1 := byte(asked)
	if signs {
		p1 |= 0x10
	}
	answer, err := ask(o.card, -1, fmt.Sprintf("80AE%02X00", p1), o.fill(list))
	if err != nil {
		return err
	}
	objects, err := emv.ParseCryptogramAnswer(answer)
	for _, object := range objects {
		o.got.Set(object.Tag, object.Value)
	}
	if o.verdict = emv.VerdictOf(objects.Fit(emv.CID, 1)[0]); err != nil || !signs {
		return err
	}
	dynamic, fault := o.verify(o.got.Get(emv.DynamicSignature), o.own.Get(emv.Unpredictable))
	combined, _ := oda.ParseCombined(dynamic, 32)
	o.got.Set(emv.Cryptogram, combined.Cryptogram)
	emv.TVRCDAFailed.SetIf(o.tvr(), fault != nil)
	return nil
}

func (o *cashOrder) takePayment() error {
	if o.tvr()[0]|o.tvr()[1] != 0 {
		return errors.Join(o.generate(emv.AAC, emv.CDOL1), errDeclined)
	}
	o.kiosk.pending = new(o.before - o.amount)
	return errors.Join(o.generate(emv.TC, emv.CDOL1), o.demand(o.verdict == emv.TC))
}

// topUp leaves every decision to the issuer, whom a bad card's TVR does not stop.
func (o *cashOrder) topUp() error {
	if err := o.generate(emv.ARQC, emv.CDOL1); err != nil {
		return err
	}
	if emv.TVRCDAFailed.In(o.tvr()) {
		o.own.Set(emv.ResponseCode, []byte(emv.DeclinedOffline))
		return errors.Join(o.generate(emv.AAC, emv.CDOL2), errDeclined)
	}
	if o.has("puts the amount") {
		o.got.Set(emv.Balance, emv.BCD(0))
	} else if o.has("adds to an old balance") {
		o.got.Set(emv.Balance, emv.BCD(o.before-2_00))
	}
	data := o.got.AppendTLV(nil, emv.PAN, emv.PANSequence, emv.AIP, emv.ATC, emv.Cryptogram, emv.IssuerData, emv.Balance)
	data = o.own.AppendTLV(data, emv.Amount, emv.Country, emv.TVR, emv.Currency, emv.Date, emv.TransactionType, emv.Unpredictable)
	grant, err := terminal.Host{}.AuthorizeCash(terminal.CashRequest{Data: data, TopUp: o.amount})
	if err != nil {
		return err
	}
	o.own.Set(emv.ResponseCode, []byte(grant.ResponseCode))
	steps := []func() error{
		func() error { return o.authenticateIssuer(grant) },
		o.complete,
		func() error {
			o.kiosk.pending = new(o.before + o.amount)
			_, err := ask(o.card, 0, grant.Commands[0].String())
			return o.careless(err, "ignores the script")
		},
	}
	if o.has("sends the script early") {
		steps[1], steps[2] = steps[2], steps[1]
	}
	if err = inTurn(steps...); o.has("trusts the grant") {
		return nil
	}
	return err
}

func (o *cashOrder) authenticateIssuer(grant terminal.CashAuthorization) error {
	if o.has("skips EXTERNAL AUTHENTICATE") {
		return nil
	}
	_, err := ask(o.card, 0, "00820000", grant.ARPC, []byte(grant.ResponseCode))
	if errors.Is(err, iso7816.ErrNoResponse) {
		return err
	}
	emv.TVRIssuerAuthFailed.SetIf(o.tvr(), err != nil && !o.has("ignores EXTERNAL AUTHENTICATE"))
	return nil
}

func (o *cashOrder) complete() error {
	return o.careless(errors.Join(o.generate(emv.TC, emv.CDOL2), o.demand(o.verdict == emv.TC)), "ignores the second cryptogram")
}
