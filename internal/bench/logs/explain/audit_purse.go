package explain

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

type recipeFor = func(macrecipe.Secret) macrecipe.Recipe

// purseAudit is the purse's part of an audit, and the PSAM's.
type purseAudit struct {
	opening *trace.Opening
	// last is the latest purchase, whose proof the card may be asked for, or whose MAC2 a PSAM waits for.
	last    *transitwire.Purchase
	lastKey generation
}

var onlineKeys = map[byte]string{transitwire.PurseLoad: "load", transitwire.PurseUnload: "unload", transitwire.PurseUpdate: "update"}

func (a *audit) followPurse(w trace.Whole) {
	opening := a.purse.opening
	if opened := trace.OpeningOf(w); opened != nil {
		a.open(opened, w)
		return
	}
	switch {
	case w.IsDebit() && opening.IsPurchase():
		a.debit(opening, w)
	case opening != nil && opening.Answer != nil && finishesOnline(opening.Type, w):
		a.finishOnline(opening, w)
	case w.Is(0x80, transitwire.InsGetProof) && !a.cash.selected:
		a.proof(w)
	case w.CLA&0x7F == 0x04 && a.challenge != nil && len(w.Data) >= 4 && !a.cash.selected:
		a.secured(w)
	}
}

func (a *audit) open(opening *trace.Opening, w trace.Whole) {
	if a.purse.opening, a.bench.opening = opening, opening; opening.Answer == nil {
		if w.Answer.Status != 0 {
			a.found.transaction = a.sumUp(opening, w, nil)
		}
		return
	}
	a.drew(opening.Field("random"))
	if name, online := onlineKeys[opening.Type]; online {
		a.check(a.purseClaim(name, generationOf(opening), onlineFields(opening).MAC1, opening.Field("mac1")))
	}
}

func generationOf(opening *trace.Opening) generation {
	return generation{keys.SuiteOf(opening.Field("algorithm")[0]), opening.Field("key_version")[0]}
}

func fenOf(b []byte) (n value.Fen) {
	for _, v := range b {
		n = n<<8 | value.Fen(v)
	}
	return n
}

func (a *audit) sumUp(opening *trace.Opening, w trace.Whole, time []byte) *Transaction {
	t := &Transaction{Kind: transitwire.PurseType("", []byte{opening.Type}).Meaning, Amount: fenOf(opening.Amount), Outcome: outcomeOf(w)}
	if a.identity.Public != nil {
		t.Number = strings.TrimPrefix(iso7816.Hex(transitwire.PursePublicData.Cut(a.identity.Public, "serial")).String(), "0")
	}
	if opening.Answer == nil {
		return t
	}
	t.Before, t.Time = new(fenOf(opening.Field("balance"))), decode.AsTime("", time).Value
	change := -t.Amount
	switch opening.Type {
	case transitwire.PurseLoad:
		change = t.Amount
	case transitwire.PurseUpdate:
		t.Amount = fenOf(w.Data[:3])
		change = t.Amount - fenOf(opening.Field("overdraft"))
	}
	if w.Done() {
		t.After = new(*t.Before + change)
	}
	return t
}

// purseClaim is a claim under one of the purse's keys.
func (a *audit) purseClaim(name string, of generation, recipe recipeFor, got []byte) claim {
	c := claim{key: keyName{name, of}, owner: a.identity.Serial(), recipe: recipe, got: got}
	issuer, serial := macrecipe.Field{Name: "issuer", Value: a.identity.Issuer()}, macrecipe.Field{Name: "serial", Value: a.identity.Serial()}
	if factors := a.bench.factors; c.owner == nil && len(factors) >= 2 {
		issuer, serial = factors[len(factors)-2], factors[len(factors)-1]
		c.owner = serial.Value
	}
	if c.owner == nil {
		return c
	}
	if c.paths = [][]macrecipe.Field{{issuer, serial}, {serial}}; len(keys.PathOf(name)) == 1 {
		slices.Reverse(c.paths)
	}
	if c.paths = append(c.paths, nil); len(a.bench.factors) > 0 {
		c.paths = append(c.paths, a.bench.factors)
	}
	return c
}

func (c claim) judgedBy(w trace.Whole) claim {
	c.refused, c.accepted = w.RefusedMAC(), w.Done()
	return c
}

func (a *audit) debit(opening *trace.Opening, w trace.Whole) {
	p := &transitwire.Purchase{
		Random: [4]byte(opening.Field("random")), Counter: [2]byte(opening.Field("counter")), Amount: [4]byte(opening.Amount),
		Type: [1]byte{opening.Type}, Terminal: [6]byte(opening.Terminal), Sequence: [4]byte(w.Data), Time: [7]byte(w.Data[4:]),
	}
	a.purse = purseAudit{last: p, lastKey: generationOf(opening)}
	a.check(a.purseClaim("purchase", a.purse.lastKey, p.MAC1, w.Data[11:]).judgedBy(w))
	if answer := w.Answer.Data; w.Done() && len(answer) == 8 {
		a.checkProof(answer[4:], answer[:4])
	}
	a.found.transaction = a.sumUp(opening, w, p.Time[:])
}

func (a *audit) checkProof(mac2, tac []byte) {
	a.check(a.purseClaim("purchase", a.purse.lastKey, a.purse.last.MAC2, mac2))
	a.check(a.purseClaim("tac", a.purse.lastKey, a.purse.last.TAC, tac))
}

// proof checks GET TRANSACTION PROVE of the latest purchase. Terminals send its counter from before or after.
func (a *audit) proof(w trace.Whole) {
	p := a.purse.last
	if p == nil || !w.Done() || len(w.Data) != 2 || len(w.Answer.Data) != 8 || w.P2 != p.Type[0] {
		return
	}
	if binary.BigEndian.Uint16(w.Data)-binary.BigEndian.Uint16(p.Counter[:]) <= 1 {
		a.checkProof(w.Answer.Data[:4], w.Answer.Data[4:])
	}
}

func finishesOnline(kind byte, w trace.Whole) bool {
	switch kind {
	case transitwire.PurseLoad:
		return w.Is(0x80, transitwire.InsCredit) && len(w.Data) == 11
	case transitwire.PurseUnload:
		return w.Is(0x80, transitwire.InsDebit) && w.P1 == 0x03 && len(w.Data) == 11
	}
	return kind == transitwire.PurseUpdate && w.Is(0x80, transitwire.InsUpdateOverdraft) && len(w.Data) == 14
}

func onlineFields(opening *trace.Opening) *transitwire.PurseOnline {
	o := &transitwire.PurseOnline{
		Type: [1]byte{opening.Type}, Random: [4]byte(opening.Field("random")), Counter: [2]byte(opening.Field("counter")),
		Before: [4]byte(opening.Field("balance")), Terminal: [6]byte(opening.Terminal),
	}
	if copy(o.Amount[:], opening.Amount); opening.Type == transitwire.PurseUpdate {
		o.OldLimit = [3]byte(opening.Field("overdraft"))
	}
	return o
}

func (a *audit) finishOnline(opening *trace.Opening, w trace.Whole) {
	o, order, name, of := onlineFields(opening), w.Data[len(w.Data)-11:], onlineKeys[opening.Type], generationOf(opening)
	o.Time, o.NewLimit, a.purse.opening = [7]byte(order), [3]byte(w.Data), nil
	a.found.transaction = a.sumUp(opening, w, o.Time[:])
	a.check(a.purseClaim(name, of, o.MAC2, order[7:]).judgedBy(w))
	if !w.Done() || len(w.Answer.Data) != 4 {
		return
	}
	if binary.BigEndian.PutUint32(o.After[:], uint32(*a.found.transaction.After)); opening.Type == transitwire.PurseUnload {
		a.check(a.purseClaim(name, of, o.MAC3, w.Answer.Data))
	} else {
		a.check(a.purseClaim("tac", of, o.TAC, w.Answer.Data))
	}
}

// secured checks a command under secure messaging, which names neither key nor cipher.
func (a *audit) secured(w trace.Whole) {
	data, mac, challenge, name := w.Data[:len(w.Data)-4], w.Data[len(w.Data)-4:], a.challenge, "maintain"
	if w.INS == transitwire.InsApplicationUnblock {
		name = "unblock"
	}
	recipe := func(key macrecipe.Secret) macrecipe.Recipe {
		return macrecipe.SecureMessaging(key, challenge, w.Command, data)
	}
	c := a.purseClaim(name, generation{suite: keys.SM4}, recipe, mac).judgedBy(w)
	if len(c.paths) == 0 || !recipe(a.secret(c.key, c.paths[0])).Matches(mac) {
		c.key.suite = keys.TripleDES
	}
	a.check(c)
}

func (a *audit) followPSAM(w trace.Whole) {
	switch {
	case w.IsSAMRequest():
		a.signPurchase(w)
	case w.IsSAMCredit() && a.purse.last != nil:
		a.check(a.samClaim(a.purse.last.MAC2, w.Data).judgedBy(w))
		a.found.cause, a.purse.last = "", nil // the PSAM's own MAC1 has shown its key
	}
}

func (a *audit) signPurchase(w trace.Whole) {
	const mostFactors = 3
	names, factors := [mostFactors]string{"serial", "issuer", "region"}, w.Data[trace.SAMRequestSize:]
	a.purse.last, a.bench.factors = nil, nil
	for i := range min(len(factors)/8, mostFactors) {
		a.bench.factors = slices.Insert(a.bench.factors, 0, macrecipe.Field{Name: names[i], Value: factors[8*i:][:8]})
	}
	terminal := a.identity.Terminal
	if opening := a.bench.opening; terminal == nil && opening.IsPurchase() && bytes.HasPrefix(w.Data, opening.Field("random")) {
		terminal = opening.Terminal
	}
	if terminal == nil || !w.Done() || len(w.Answer.Data) != 8 {
		return
	}
	a.purse.lastKey, a.purse.last = generation{keys.SuiteOf(w.Data[19]), w.Data[18]}, &transitwire.Purchase{
		Random: [4]byte(w.Data), Counter: [2]byte(w.Data[4:]), Amount: [4]byte(w.Data[6:]), Type: [1]byte(w.Data[10:]), Time: [7]byte(w.Data[11:]),
		Sequence: [4]byte(w.Answer.Data), Terminal: [6]byte(terminal),
	}
	clear(a.fitting) // a PSAM's key changes with its factors and version
	a.check(a.samClaim(a.purse.last.MAC1, w.Answer.Data[4:]))
}

func (a *audit) samClaim(recipe recipeFor, got []byte) claim {
	return claim{key: keyName{"purchase", a.purse.lastKey}, paths: [][]macrecipe.Field{a.bench.factors}, recipe: recipe, got: got}
}
