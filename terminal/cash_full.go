package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
)

// cashFull is a transaction of the full flow (transit terminal specification, 8.1).
type cashFull struct {
	*cashTap
	request CashRequest   // what to ask of the issuer
	cda     oda.PublicKey // the card's key, if GENERATE AC is to sign
	faults  []error       // why the TVR has the bits that decline
}

// Pay makes a purchase by the full flow, on either interface. A card that asks
// for tag 9F7A pays from its balance if it can. Otherwise card and terminal
// decide whether the issuer must authorize it, and the balance stays.
func (c Cash) Pay(amount Fen) (CashReceipt, error) { return c.full(amount, CashRequest{}) }

// TopUp has the issuer add an amount to the balance. If the card refuses once
// the issuer has granted it, the issuer reverses it, and the error wraps ErrCashNotTaken.
func (c Cash) TopUp(amount Fen) (CashReceipt, error) {
	if amount <= 0 {
		return CashReceipt{}, fmt.Errorf("a top-up must be more than 0.00, not %v", amount)
	}
	return c.full(amount, CashRequest{TopUp: amount})
}

// RunScripts goes online for an amount of 0, and gives the card the issuer's
// commands. It also reaches a blocked application, which declines but takes them.
// A card that the terminal would decline, such as an expired or blacklisted one, can only be blocked.
func (c Cash) RunScripts(scripts ...CashScript) (CashReceipt, error) {
	if len(scripts) == 0 {
		return CashReceipt{}, errors.New("there is no script to run")
	}
	return c.full(0, CashRequest{Scripts: scripts})
}

func (c Cash) full(amount Fen, request CashRequest) (CashReceipt, error) {
	if !slices.Contains([]CashAuthentication{"", CashSDA, CashDDA, CashCDA}, c.Authentication) {
		return CashReceipt{}, fmt.Errorf("the full flow authenticates by %s, %s or %s, not by %s", CashSDA, CashDDA, CashCDA, c.Authentication)
	}
	t, err := c.tap(len(request.Scripts) > 0)
	if err != nil {
		return CashReceipt{}, err
	}
	f := &cashFull{cashTap: t, request: request}
	if c.Offline && f.needsIssuer() {
		return CashReceipt{}, errors.New("the terminal is offline, and this needs the issuer")
	}
	if err := f.setAmount(amount); err != nil {
		return CashReceipt{}, err
	}
	for _, step := range []func() error{f.begin, f.authenticate, f.checkRestrictions, f.verifyCardholder, f.manageRisk} {
		if err := step(); err != nil {
			return CashReceipt{}, err
		}
	}
	return f.decide()
}

func (f *cashFull) needsIssuer() bool { return f.request.TopUp > 0 || len(f.request.Scripts) > 0 }

// onlyScripts reports whether there are scripts, and all have one of these instructions.
func (f *cashFull) onlyScripts(instructions ...byte) bool {
	other := func(script CashScript) bool { return !slices.Contains(instructions, script.Command.INS) }
	return len(f.request.Scripts) > 0 && !slices.ContainsFunc(f.request.Scripts, other)
}

// onlyBlocks reports whether the issuer wants to block the card, which no fault of the card prevents.
func (f *cashFull) onlyBlocks() bool {
	return f.onlyScripts(transitwire.InsApplicationBlock, transitwire.InsCardBlock)
}

// fromBalance reports whether the card chose the electronic cash path.
func (f *cashFull) fromBalance() bool { return f.card.Has(emv.CashAuthorization) }

func (f *cashFull) tvr() []byte { return f.own.Get(emv.TVR) }

// flag sets a bit of the TVR if there is a fault.
func (f *cashFull) flag(bit emv.Bit, fault error) {
	if bit.SetIf(f.tvr(), fault != nil) {
		f.faults = append(f.faults, fault)
	}
}

func (f *cashFull) begin() (err error) {
	const typeTopUp = 0x60
	ttq := make([]byte, 4)
	emv.TTQFull.Set(ttq)
	emv.TTQOfflineOnly.SetIf(ttq, f.Offline)
	f.own.Set(emv.TTQ, ttq)
	if !f.needsIssuer() {
		f.own.Set(emv.CashTerminal, []byte{1})
	}
	if f.before, err = f.balance(); err != nil {
		return err
	}
	if f.request.TopUp > 0 {
		f.own.Set(emv.TransactionType, []byte{typeTopUp})
		if err := f.getOptional(emv.BalanceLimit, emv.DepositUsed, emv.CardCurrency); err != nil {
			return err
		}
	}
	if err := f.processingOptions(); err != nil {
		return err
	}
	if f.records, err = emv.ParseAFL(f.card.Get(emv.AFL)); err != nil {
		return err
	}
	for _, record := range f.records {
		if err := f.read(record); err != nil {
			return err
		}
	}
	if f.repeat != nil && !f.onlyBlocks() {
		return cashDeclined("%w", f.repeat)
	}
	for _, tag := range []iso7816.Tag{emv.PAN, emv.Expires, emv.CDOL1, emv.CDOL2} { // transit terminal specification, table 9
		if !f.card.Has(tag) {
			return fmt.Errorf("the card's records lack tag %v, which is mandatory", tag)
		}
	}
	return f.getOptional(emv.ATC)
}

// authenticate is offline data authentication, as far as it comes before GENERATE AC.
func (f *cashFull) authenticate() error {
	offered := func(method CashAuthentication, bit emv.Bit) bool {
		ok := bit.In(f.card.Get(emv.AIP)) && cmp.Or(f.Authentication, method) == method
		if ok {
			f.receipt.Authentication = method
		}
		return ok
	}
	switch {
	case offered(CashCDA, emv.AIPCDA):
		key, fault := f.cardKey()
		f.cda = key
		f.flag(emv.TVRCDAFailed, fault)
	case offered(CashDDA, emv.AIPDDA):
		return f.internalAuthenticate()
	case f.Authentication == CashSDA && offered(CashSDA, emv.AIPSDA): // 8.1.2.4.1 drops SDA, so it must be asked for
		f.flag(emv.TVRSDAFailed, f.verifyStatic())
	default:
		f.flag(emv.TVRNoAuthentication, fmt.Errorf("the AIP %X offers no authentication that the terminal uses", f.card.Get(emv.AIP)))
	}
	return nil
}

func (f *cashFull) internalAuthenticate() error {
	key, fault := f.cardKey()
	ddol, err := f.list(emv.DDOL)
	if len(ddol) == 0 {
		ddol = emv.DefaultDDOL
	}
	if fault == nil && !slices.Contains(ddol, emv.DefaultDDOL[0]) {
		fault = errors.New("the card's DDOL does not ask for the unpredictable number")
	}
	if fault = cmp.Or(err, fault); fault == nil {
		data := f.own.Fill(ddol)
		answer, err := f.send("INTERNAL AUTHENTICATE", iso7816.Command{INS: iso7816.InsInternalAuthenticate, Data: data, Le: 256})
		if err != nil {
			return err
		}
		signature, ok := iso7816.Find(answer, emv.PlainAnswer)
		if !ok {
			signature, _ = iso7816.Find(answer, emv.DynamicSignature)
		}
		f.card.Set(emv.DynamicSignature, signature)
		_, fault = f.verifyDynamic(key, data)
	}
	f.flag(emv.TVRDDAFailed, fault)
	return nil
}

// generateAC asks for a cryptogram. A CDA signature that fails leaves a bit in the TVR, and no cryptogram.
func (f *cashFull) generateAC(asked emv.Verdict, list iso7816.Tag) (emv.IAD, error) {
	const name, withCDA = "GENERATE AC", 0x10
	dol, err := f.list(list)
	if err != nil {
		return nil, err
	}
	cmd, signs := iso7816.Command{CLA: 0x80, INS: transitwire.InsGenerateAC, P1: byte(asked), Data: f.deliver(dol), Le: 256}, f.cda != nil && asked != emv.AAC
	if signs {
		cmd.P1 |= withCDA
	}
	answer, err := f.send(name, cmd)
	if err != nil {
		return nil, err
	}
	fresh, err := emv.ParseCryptogramAnswer(answer)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, tag := range []iso7816.Tag{emv.CID, emv.ATC, emv.Cryptogram, emv.IssuerData, emv.DynamicSignature} {
		f.card.Set(tag, fresh.Get(tag))
	}
	iad, err := f.issuerData(name)
	if err != nil {
		return nil, err
	}
	if given := emv.VerdictOf(fresh.Fit(emv.CID, 1)[0]); given != iad.Verdict() || (given != emv.AAC && given != asked && asked != emv.TC) {
		return nil, fmt.Errorf("%s: asked for the %v, the card's CID says %v and its CVR %v", name, asked, given, iad.Verdict())
	}
	if signs && iad.Verdict() != emv.AAC {
		f.flag(emv.TVRCDAFailed, f.verifyCombined(f.cda, answer))
		return iad, nil
	}
	return iad, f.require(name, emv.Cryptogram, emv.CryptogramSize)
}

func (f *cashFull) cdaFailed() bool { return emv.TVRCDAFailed.In(f.tvr()) }

func (f *cashFull) ownDecline() error {
	if len(f.faults) == 0 {
		return cashDeclined("the action codes forbid a transaction with TVR %s", f.shownTVR())
	}
	reason := f.faults[0]
	for _, fault := range f.faults[1:] {
		reason = fmt.Errorf("%w; %w", reason, fault)
	}
	return cashDeclined("%w", reason)
}

// decide runs from the first GENERATE AC to the end (transit terminal specification, 8.1.2.11.5).
func (f *cashFull) decide() (CashReceipt, error) {
	asked, atc := f.analyze(), f.card.Number(emv.ATC)
	iad, err := f.generateAC(asked, emv.CDOL1)
	switch {
	case err != nil && asked == emv.TC && f.fromBalance():
		f.receipt.ATC = uint16(atc)
		return CashReceipt{}, &CashTornError{Err: err, tap: f.cashTap}
	case err != nil:
		return CashReceipt{}, err
	case f.onlyBlocks():
		return f.goOnline(iad.Verdict())
	case iad.Verdict() == emv.ARQC && (f.Offline || f.cdaFailed()):
		return f.endWithoutIssuer()
	case asked == emv.AAC || f.cdaFailed():
		return CashReceipt{}, f.ownDecline()
	case iad.Verdict() == emv.TC:
		return f.conclude()
	case iad.Verdict() == emv.AAC && len(f.request.Scripts) == 0:
		return CashReceipt{}, cashCardDeclined(iad)
	}
	return f.goOnline(iad.Verdict())
}

// end sends the second GENERATE AC, and gives an error unless it ends in a TC.
func (f *cashFull) end(approve bool, responseCode string) error {
	asked := emv.AAC
	if approve {
		asked = emv.TC
	}
	f.own.Set(emv.ResponseCode, []byte(responseCode))
	iad, err := f.generateAC(asked, emv.CDOL2)
	switch {
	case err != nil:
		return err
	case !approve || f.cdaFailed():
		return f.ownDecline()
	case iad.Verdict() != emv.TC:
		return cashCardDeclined(iad)
	}
	return nil
}

func (f *cashFull) endWithoutIssuer() (CashReceipt, error) {
	// Only the first GENERATE AC takes money from the balance.
	approve, code := !f.cdaFailed() && !f.fromBalance() && !f.matches(emv.IACDefault), emv.DeclinedOffline
	if approve {
		code = emv.ApprovedOffline
	}
	if err := f.end(approve, code); err != nil {
		return CashReceipt{}, err
	}
	return f.conclude()
}

func (f *cashFull) conclude() (CashReceipt, error) {
	if f.anyBit(cashUnauthenticated) {
		f.receipt.Authentication = ""
	}
	if f.fromBalance() && !f.receipt.Online {
		return f.finish(f.before - f.receipt.Amount), nil
	}
	return f.finish(f.before), nil
}
