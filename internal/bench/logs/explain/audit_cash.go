package explain

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// cashAudit gathers the data objects of one selection of electronic cash.
type cashAudit struct {
	selected bool
	objects  emv.Objects
	first    []byte // the transaction's first cryptogram
	asked    int    // how often GENERATE AC was answered
	// unchecked is set while a cryptogram waits for the card number, which quick pay reads after it.
	unchecked bool
	folding   emv.Folding
}

func (a *audit) followCash(w trace.Whole) {
	c := &a.cash
	switch {
	case w.Is(0x00, iso7816.InsSelect) && len(w.Answer.Data) > 0:
		a.giveUpCryptogram()
		*c = cashAudit{}
		_ = c.objects.Read(w.Answer.Data) // what is whole is kept, here and below
		c.selected = c.objects.Has(emv.PDOL)
	case w.Is(0x80, transitwire.InsGetProcessingOptions):
		a.processingOptions(w)
	case !c.selected:
	case w.Is(0x80, transitwire.InsGenerateAC):
		a.generateAC(w)
	case w.Is(0x00, iso7816.InsReadRecord) && w.P2>>3 <= emv.LastRecordSFI:
		_ = c.objects.Read(w.Answer.Data)
	case w.Is(0x00, iso7816.InsExternalAuthenticate) && len(w.Data) == emv.CryptogramSize+2 && c.first != nil:
		a.checkCash("ac", w.Data[:emv.CryptogramSize], w, func(key macrecipe.Secret) macrecipe.Recipe {
			return c.folding.ARPC(key, c.atc(), c.first, w.Data[emv.CryptogramSize:])
		})
	case w.Is(0x84, transitwire.InsUpdateCashCache) && len(w.Data) > emv.ShortMAC:
		a.updateRecord(w)
	case w.CLA&0x7F == 0x04 && c.first != nil && w.INS != iso7816.InsAppendRecord:
		a.script(w)
	}
	if _, err := c.objects.CardNumber(); c.unchecked && err == nil && c.objects.Has(emv.PANSequence) {
		a.checkCryptogram()
	}
}

func (c *cashAudit) atc() []byte { return c.objects.Fit(emv.ATC, 2) }

func (c *cashAudit) suite() keys.Suite {
	if iad, err := emv.ParseIAD(c.objects.Get(emv.IssuerData)); err == nil {
		return iad.Suite()
	}
	return keys.TripleDES
}

func (c *cashAudit) take(list iso7816.Tag, data []byte) {
	if dol, err := iso7816.ParseDOL(c.objects.Get(list)); err == nil && dol.Size() == len(data) {
		c.objects.Take(dol, data)
	}
}

func (a *audit) processingOptions(w trace.Whole) {
	c := &a.cash
	c.selected, c.first, c.asked = true, nil, 0
	data, _ := iso7816.Find(w.Data, emv.CommandData)
	c.take(emv.PDOL, data)
	var answer emv.Objects
	_ = answer.Read(w.Answer.Data)
	if plain := answer.Get(emv.PlainAnswer); len(plain) >= 2 {
		answer.Set(emv.AIP, plain[:2])
	}
	a.decided(answer, w)
}

func (a *audit) generateAC(w trace.Whole) {
	c, list := &a.cash, emv.CDOL1
	if c.asked > 0 {
		list = emv.CDOL2
	}
	c.take(list, w.Data)
	answer, err := emv.ParseCryptogramAnswer(w.Answer.Data)
	if err == nil {
		c.asked++
	}
	a.decided(answer, w)
}

var cashOutcomes = map[emv.Verdict]string{emv.TC: "approved by the card", emv.ARQC: "sent online by the card", emv.AAC: "declined by the card"}

// decided takes an answer that may hold the card's decision.
func (a *audit) decided(answer emv.Objects, w trace.Whole) {
	c := &a.cash
	for _, object := range answer {
		c.objects.Set(object.Tag, object.Value)
	}
	iad, err := emv.ParseIAD(answer.Get(emv.IssuerData))
	if err != nil && w.Done() {
		return
	}
	t := &Transaction{Kind: "electronic cash transaction", Outcome: outcomeOf(w)}
	t.Amount, _ = c.objects.Fen(emv.Amount)
	t.Number, _ = c.objects.CardNumber()
	if date := c.objects.Get(emv.Date); len(date) == 3 {
		t.Time = decode.AsTime("", append([]byte{0x20}, date...)).Value
	}
	if a.found.transaction = t; err != nil {
		return
	}
	t.Outcome, a.found.covered = fmt.Sprintf("%s (%v)", cashOutcomes[iad.Verdict()], iad.Verdict()), true
	if c.unchecked = len(answer.Get(emv.Cryptogram)) == emv.CryptogramSize; !c.unchecked {
		a.found.checks = append(a.found.checks, Check{iad.Verdict().String(), NotChecked, "it is inside the card's signature"})
	} else if c.first == nil {
		c.first = bytes.Clone(answer.Get(emv.Cryptogram))
	}
}

func (a *audit) giveUpCryptogram() {
	if a.cash.unchecked {
		a.checkCryptogram()
	}
}

func (a *audit) checkCryptogram() {
	c := &a.cash
	c.unchecked = false
	iad, err := emv.ParseIAD(c.objects.Get(emv.IssuerData))
	if err != nil {
		return
	}
	got := c.objects.Get(emv.Cryptogram)
	cryptogram := func(key macrecipe.Secret) macrecipe.Recipe { return c.folding.Cryptogram(key, iad, c.objects) }
	claimed, other := a.cashClaim("ac", got, cryptogram), c.folding.Other()
	if claimed.paths != nil && other.Cryptogram(a.secret(claimed.key, claimed.paths[0]), iad, c.objects).Matches(got) {
		c.folding = other
	}
	a.check(claimed)
	if whole := iad.Whole(); iad.HasBalance() && len(whole) == len(iad) {
		a.check(a.cashClaim("mac", iad.MAC(), func(key macrecipe.Secret) macrecipe.Recipe { return iad.BalanceMAC(key, c.atc()) }))
	}
}

func (a *audit) cashClaim(name string, got []byte, recipe recipeFor) claim {
	c := claim{key: keyName{name, generation{suite: a.cash.suite()}}, recipe: recipe, got: got}
	if number, err := a.cash.objects.CardNumber(); err == nil {
		c.owner = emv.CardFactor(number, a.cash.objects.Fit(emv.PANSequence, 1)[0])
		c.paths = [][]macrecipe.Field{{{Name: "pan", Value: c.owner}}}
	}
	return c
}

func (a *audit) checkCash(name string, got []byte, w trace.Whole, recipe recipeFor) {
	a.check(a.cashClaim(name, got, recipe).judgedBy(w))
}

func (a *audit) script(w trace.Whole) {
	c, cmd := &a.cash, w.Command
	size := emv.ScriptMACSize(c.suite())
	if len(cmd.Data) < size {
		return
	}
	cmd.Data = cmd.Data[:len(cmd.Data)-size]
	a.checkCash("mac", w.Data[len(cmd.Data):], w, func(key macrecipe.Secret) macrecipe.Recipe { return emv.ScriptMAC(key, cmd, c.atc(), c.first, size) })
}

// updateRecord checks UPDATE CAPP DATA CACHE under the national key. A regional record has a key of its own.
func (a *audit) updateRecord(w trace.Whole) {
	c, cmd := &a.cash, w.Command
	path, known := emv.NationalPath(c.objects.Get(emv.TransitData))
	if !known || !slices.Contains([]byte{transitwire.PurseFaresSFI, transitwire.PurseTripsSFI}, w.P2>>3) {
		return
	}
	cmd.Data = cmd.Data[:len(cmd.Data)-emv.ShortMAC]
	mac := w.Data[len(cmd.Data):]
	claimed := claim{key: keyName{"capp", generation{suite: c.suite()}}, paths: [][]macrecipe.Field{path}, owner: path[len(path)-1].Value, got: mac,
		recipe: func(key macrecipe.Secret) macrecipe.Recipe { return emv.RecordMAC(key, cmd, c.atc()) }}
	if a.check(claimed.judgedBy(w)); len(w.Answer.Data) == emv.ShortMAC {
		claimed.got, claimed.recipe = w.Answer.Data, func(key macrecipe.Secret) macrecipe.Recipe { return emv.UpdateRMAC(key, mac) }
		a.check(claimed)
	}
}
