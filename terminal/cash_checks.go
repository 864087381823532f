package terminal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// checkRestrictions follows the transit terminal specification, 8.1.2.5.
func (f *cashFull) checkRestrictions() error {
	const (
		version                           = "\x00\x30"
		domesticServices, foreignServices = emv.Bit(0x14), emv.Bit(0x13)
	)
	emv.TVRVersionsDiffer.SetIf(f.tvr(), f.card.Has(emv.CardVersion) && string(f.card.Get(emv.CardVersion)) != version)
	if f.card.Has(emv.UsageControl) && f.card.Has(emv.IssuerCountry) {
		allowed := foreignServices
		if bytes.Equal(f.card.Get(emv.IssuerCountry), f.own.Get(emv.Country)) {
			allowed = domesticServices
		}
		emv.TVRServiceRefused.SetIf(f.tvr(), !allowed.In(f.card.Get(emv.UsageControl)))
	}
	expired, early := f.dateFaults()
	f.flag(emv.TVRExpired, expired)
	f.flag(emv.TVRNotEffective, early)
	return nil
}

// The methods of a CVM list that this terminal knows.
const (
	cvmFail, cvmPlainPIN, cvmOnlinePIN, cvmPINAndSignature, cvmSignature, cvmNone, cvmIDCard = 0x00, 0x01, 0x02, 0x03, 0x1E, 0x1F, 0x20
	cvmMethodMask, cvmTryNext                                                                = 0x3F, 0x40
)

// verifyCardholder walks the CVM list (transit terminal specification, 8.1.2.6.5).
// The terminal is unattended: it has no signature, and at most an offline PIN.
func (f *cashFull) verifyCardholder() error {
	const amounts = 8
	list := f.card.Get(emv.CVMList)
	if !emv.AIPCVM.In(f.card.Get(emv.AIP)) || len(list) < amounts+2 {
		return nil
	}
	fault := errors.New("no method of the card's CVM list is open to this terminal")
	for rules := list[amounts:]; len(rules) >= 2; rules = rules[2:] {
		method := rules[0] & cvmMethodMask
		supported := method == cvmNone || method == cvmFail || (method == cvmPlainPIN && f.PIN != "")
		if !f.cvmApplies(rules[1], supported, list) {
			continue
		}
		switch {
		case method == cvmNone:
			return nil
		case method == cvmPlainPIN && supported:
			if fault = f.verifyPIN(); fault == nil || iso7816.StatusOf(fault) == 0 {
				return fault
			}
		case method == cvmPlainPIN, method == cvmOnlinePIN, method == cvmPINAndSignature:
			emv.TVRNoPINPad.Set(f.tvr())
		case method != cvmFail && method != cvmSignature && method != cvmIDCard:
			emv.TVRUnknownCVM.Set(f.tvr())
		}
		if rules[0]&cvmTryNext == 0 {
			break
		}
	}
	f.flag(emv.TVRCVMFailed, fault)
	return nil
}

const tagApplicationCurrency = 0x9F42

// cvmApplies tests a rule's condition (EMV Book 3, annex C3). No transaction here is cash or cashback.
func (f *cashFull) cvmApplies(condition byte, supported bool, list []byte) bool {
	const always, notCash, ifSupported, underX, overX, underY, overY = 0, 2, 3, 6, 7, 8, 9
	x, y, amount := Fen(binary.BigEndian.Uint32(list)), Fen(binary.BigEndian.Uint32(list[4:])), f.receipt.Amount
	if condition >= underX && !bytes.Equal(f.card.Get(tagApplicationCurrency), f.own.Get(emv.Currency)) {
		return false
	}
	return map[byte]bool{always: true, notCash: true, ifSupported: supported, underX: amount < x, overX: amount > x, underY: amount < y, overY: amount > y}[condition]
}

func (f *cashFull) verifyPIN() error {
	block, err := emv.PINBlock(emv.PlainPIN, f.PIN)
	if err != nil {
		return err
	}
	_, err = f.send("VERIFY", iso7816.Command{INS: iso7816.InsVerify, P2: 0x80, Data: block})
	status := iso7816.StatusOf(err)
	emv.TVRNoPINTries.SetIf(f.tvr(), status == iso7816.TriesLeft(0) || status == iso7816.MethodBlocked || status == iso7816.ReferenceNotUsable)
	return err
}

// manageRisk follows the transit terminal specification, 8.1.2.7. A payment
// from the balance skips the limits, which would send every one online.
func (f *cashFull) manageRisk() error {
	tvr := f.tvr()
	f.flag(emv.TVRBlacklisted, f.blacklistFault())
	emv.TVRForcedOnline.SetIf(tvr, f.needsIssuer())
	if f.fromBalance() {
		return nil
	}
	emv.TVROverFloorLimit.SetIf(tvr, f.receipt.Amount >= f.FloorLimit)
	if !f.card.Has(emv.TerminalLowerLimit) || !f.card.Has(emv.TerminalUpperLimit) {
		return nil
	}
	if err := f.getOptional(emv.LastOnlineATC); err != nil {
		return err
	}
	missing := emv.TVRDataMissing.SetIf(tvr, !f.card.Has(emv.ATC) || !f.card.Has(emv.LastOnlineATC))
	offline := f.card.Number(emv.ATC) - f.card.Number(emv.LastOnlineATC)
	emv.TVROverLowerLimit.SetIf(tvr, missing || offline > f.card.Number(emv.TerminalLowerLimit))
	emv.TVROverUpperLimit.SetIf(tvr, missing || offline > f.card.Number(emv.TerminalUpperLimit))
	emv.TVRNewCard.SetIf(tvr, !missing && f.card.Number(emv.LastOnlineATC) == 0)
	return nil
}

// The terminal's own action code: it never accepts a card that is not authenticated, is blacklisted or is outside its dates.
var (
	cashUnauthenticated = []emv.Bit{emv.TVRNoAuthentication, emv.TVRSDAFailed, emv.TVRDDAFailed, emv.TVRCDAFailed}
	cashDenial          = append([]emv.Bit{emv.TVRBlacklisted, emv.TVRExpired, emv.TVRNotEffective}, cashUnauthenticated...)
)

func (f *cashFull) anyBit(bits []emv.Bit) bool {
	return slices.ContainsFunc(bits, func(bit emv.Bit) bool { return bit.In(f.tvr()) })
}

// matches reports whether an issuer action code has a bit of the TVR. An absent
// code has none if it is for denial, and otherwise all.
func (f *cashFull) matches(code iso7816.Tag) bool {
	for i, bits := range f.tvr() {
		if bits&f.card.Fit(code, len(f.tvr()))[i] != 0 || (bits != 0 && code != emv.IACDenial && !f.card.Has(code)) {
			return true
		}
	}
	return false
}

// analyze chooses what to ask of the first GENERATE AC (transit terminal specification, 8.1.2.8).
func (f *cashFull) analyze() emv.Verdict {
	switch {
	case f.onlyBlocks():
		return emv.ARQC
	case f.anyBit(cashDenial):
		return emv.AAC
	case f.onlyScripts(transitwire.InsPINUnblock): // whose holder cannot pass the PIN check
		return emv.ARQC
	case f.matches(emv.IACDenial), f.Offline && f.matches(emv.IACDefault):
		return emv.AAC
	case f.needsIssuer(), !f.Offline && f.matches(emv.IACOnline):
		return emv.ARQC
	}
	return emv.TC
}

func (f *cashFull) shownTVR() string { return transitwire.Tagged(emv.TVR, f.tvr()).Shown() }
