package transit_test

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

func init() { drivers = append(drivers, func(*world) driver { return new(purseDriver) }) }

// purseKind is a type of transaction, as the model knows it.
type purseKind struct {
	code, p1 byte
	finish   string // the header of the command that finishes it
	key      string
}

var (
	modelLoad     = &purseKind{0x02, 0x00, "80520000", "E0E1E2E3E4E5E6E72233445566778899"}
	modelUnload   = &purseKind{0x03, 0x05, "80540300", "B0B1B2B3B4B5B6B7192A3B4C5D6E7F80"}
	modelUpdate   = &purseKind{0x07, 0x04, "80580000", "D0D1D2D3D4D5D6D7213243546576879A"}
	modelPurchase = &purseKind{0x06, 0x01, "80540100", "A0A1A2A3A4A5A6A718293A4B5C6D7E8F"}
	modelCAPP     = &purseKind{0x09, 0x03, "80540100", "A0A1A2A3A4A5A6A718293A4B5C6D7E8F"}
	modelKinds    = []*purseKind{modelLoad, modelLoad, modelUnload, modelUpdate, modelPurchase, modelCAPP, modelCAPP, modelCAPP}
)

func (k *purseKind) offline() bool { return k == modelPurchase || k == modelCAPP }

// purseOpen is a transaction between its INITIALIZE and its end.
type purseOpen struct {
	kind        *purseKind
	suite       keys.Suite
	amount      value.Fen // in an update, the new limit
	random      []byte
	metro, trip []byte // cached
	finishing   []byte // once it has been accepted
}

type purseDriver struct {
	online, offline uint16
	open            *purseOpen
	accepted        []*purseOpen
}

func (*purseDriver) goals() []string {
	return []string{
		"purse 02", "purse 03", "purse 06", "purse 07", "purse 09", "purse SM4", "purse overdrawn", "purse records written",
		"purse too poor", "purse too rich", "purse limit below debt", "purse wrong MAC", "purse out of order", "purse replay", "purse cache dropped",
	}
}

func (d *purseDriver) check(w *world, probe *card.Card) {
	probe.Exchange(iso7816.MustHex(selectPurse))
	for apdu, want := range map[string]uint16{initUpdate: d.online, initCAPP: d.offline} {
		if got := probe.Exchange(iso7816.MustHex(apdu)); len(got.Data) < 6 || binary.BigEndian.Uint16(got.Data[4:]) != want {
			w.t.Fatalf("%s gives %X, want the counter %04X", apdu, got.Bytes(), want)
		}
	}
}

func (d *purseDriver) tap(w *world) {
	d.drop(w)
	w.send(iso7816.MustHex(selectPurse), iso7816.OK)
	for range w.random.IntN(16) {
		switch choice := w.random.IntN(12); {
		case choice == 0:
			d.replay(w)
		case choice == 1:
			d.distract(w)
		case choice == 2:
			d.finish(w, modelKinds[w.random.IntN(len(modelKinds))])
		case choice == 3, choice < 9 && d.open != nil && d.open.kind == modelCAPP:
			d.cache(w)
		case d.open == nil:
			kind, suite := modelKinds[w.random.IntN(len(modelKinds))], []keys.Suite{keys.TripleDES, keys.SM4}[w.random.IntN(2)]
			d.initialize(w, &purseOpen{kind: kind, suite: suite, amount: w.near(d.most(w, kind))})
		default:
			d.finish(w, d.open.kind)
		}
	}
}

func (d *purseDriver) drop(w *world) {
	if d.open != nil && d.open.metro != nil {
		w.reach("purse cache dropped")
	}
	d.open = nil
}

// most is the boundary of a kind's amount.
func (d *purseDriver) most(w *world, kind *purseKind) value.Fen {
	switch kind {
	case modelLoad:
		return modelLimit - w.held - w.net
	case modelUnload:
		return w.balance()
	case modelUpdate:
		return 20_00
	}
	return w.available()
}

func (d *purseDriver) initialize(w *world, next *purseOpen) {
	d.drop(w)
	index, amount := "01", fmt.Sprintf("%08X", int64(next.amount))
	if next.suite == keys.SM4 {
		index = "41"
	}
	want := iso7816.OK
	switch {
	case next.kind == modelUpdate:
		amount = ""
	case next.kind == modelLoad && max(w.net+next.amount, 0)+w.held > modelLimit:
		want = iso7816.ConditionsNotMet
		w.reach("purse too rich")
	case next.kind != modelLoad && next.amount > d.most(w, next.kind):
		want = 0x9401
		w.reach("purse too poor")
	}
	answer := w.send(iso7816.MustHex(withLc(fmt.Sprintf("8050%02X02", next.kind.p1), index+amount+terminalNumber)), want)
	if want != iso7816.OK {
		return
	}
	if d.open, next.random = next, answer[11:15]; next.kind == modelLoad || next.kind == modelUnload {
		next.random = answer[8:12]
	}
}

func (d *purseDriver) cache(w *world) {
	metro, record := w.oneIn(2), w.bytes(1+w.random.IntN(48))
	header := "80DC00F0"
	if metro {
		header, record = "80DC01D0", append(iso7816.MustHex("27017D010100"), record...)
	}
	want := iso7816.OK
	switch {
	case d.open == nil || d.open.kind != modelCAPP:
		want = 0x6901
		d.drop(w)
	case metro:
		d.open.metro = append(slices.Clone(record), make([]byte, 128-len(record))...)
	default:
		d.open.trip = append(slices.Clone(record), make([]byte, 48-len(record))...)
	}
	w.send(iso7816.MustHex(withLc(header, iso7816.Hex(record).String())), want)
}

// finishing returns the command that finishes a transaction now, with the right MAC.
func (d *purseDriver) finishing(t *purseOpen) []byte {
	const sequence = "00000102"
	amount, before, counter, end := fmt.Sprintf("%08X", int64(t.amount)), "", d.online, "8000"
	if t.kind == modelUpdate {
		amount, before = amount[2:], amount[2:]
	} else if t.kind.offline() {
		before, counter, end = sequence, d.offline, sequence[4:]
	}
	session := keys.Key{Suite: t.suite, Value: iso7816.MustHex(t.kind.key)}.SessionKey(iso7816.MustHex(fmt.Sprintf("%X %04X %s", t.random, counter, end)))
	mac := session.MAC(nil, iso7816.MustHex(fmt.Sprintf("%s %02X", amount, t.kind.code)+terminalNumber+when))[:4]
	return iso7816.MustHex(withLc(t.kind.finish, fmt.Sprintf("%s %s %X", before, when, mac)))
}

func (d *purseDriver) finish(w *world, kind *purseKind) {
	t := d.open
	if t == nil || t.kind.finish != kind.finish {
		d.drop(w)
		w.reach("purse out of order")
		w.send(d.finishing(&purseOpen{kind: kind, suite: keys.TripleDES, random: w.bytes(4)}), 0x6901)
		return
	}
	apdu := d.finishing(t)
	switch {
	case w.oneIn(5):
		d.drop(w)
		w.reach("purse wrong MAC")
		w.send(append(slices.Clone(apdu[:len(apdu)-1]), apdu[len(apdu)-1]^1), 0x9302)
		w.send(apdu, 0x6901) // a MAC has one try
	case t.kind == modelUpdate && t.amount < -w.net:
		d.drop(w)
		w.reach("purse limit below debt")
		w.send(apdu, 0x9401)
	default:
		t.finishing, d.open, d.accepted = apdu, nil, append(d.accepted, t)
		d.commit(w, t)
		w.send(apdu, iso7816.OK)
	}
}

func (d *purseDriver) commit(w *world, t *purseOpen) {
	switch t.kind {
	case modelLoad:
		w.net += t.amount
	case modelUpdate:
		w.overdraft = t.amount
	default:
		w.net -= t.amount
	}
	if t.kind.offline() {
		d.offline++
	} else {
		d.online++
	}
	if t.metro != nil {
		w.metro = t.metro
	}
	if t.trip != nil {
		w.addTrip(t.trip)
	}
	for goal, met := range map[string]bool{
		fmt.Sprintf("purse %02X", t.kind.code): true, "purse SM4": t.suite == keys.SM4,
		"purse overdrawn": w.net < 0, "purse records written": t.metro != nil && t.trip != nil,
	} {
		if met {
			w.reach(goal)
		}
	}
}

// replay repeats an accepted transaction, even with the card's random as it was.
func (d *purseDriver) replay(w *world) {
	if len(d.accepted) == 0 {
		return
	}
	old := d.accepted[w.random.IntN(len(d.accepted))]
	if old.kind != modelUpdate && old.amount > d.most(w, old.kind) {
		return
	}
	w.card.QueueRandom(old.random)
	d.initialize(w, &purseOpen{kind: old.kind, suite: old.suite, amount: old.amount})
	d.drop(w)
	w.reach("purse replay")
	w.send(old.finishing, 0x9302)
}

// distract sends a read, which keeps the transaction, or something that ends it.
func (d *purseDriver) distract(w *world) {
	switch w.random.IntN(4) {
	case 0:
		w.send(iso7816.MustHex("00B201D000"), iso7816.OK)
	case 1:
		d.drop(w)
		w.card.Reset()
		w.send(iso7816.MustHex(selectPurse), iso7816.OK)
	default:
		known := []byte{0x16, 0x18, 0x1E, 0x24, 0x50, 0x52, 0x54, 0x58, 0x5A, 0x82, 0xD4, 0xD6, 0xDC, 0xE2}
		noise := iso7816.Command{CLA: []byte{0x00, 0x04, 0x80, 0x84}[w.random.IntN(4)], INS: known[w.random.IntN(len(known))], Data: w.bytes(w.random.IntN(20))}
		noise.P1, noise.P2 = byte(w.random.IntN(6)), byte(w.random.IntN(3))
		resp := w.card.Send(iso7816.Hex(noise.Bytes()).String())
		if resp.Status == iso7816.OK {
			w.t.Fatalf("the card accepted the noise %X", noise.Bytes())
		}
		d.drop(w)
		w.verify(noise.Bytes())
	}
}
