package transit_test

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

func init() {
	drivers = append(drivers, func(*world) driver { return &cashDriver{holds: map[string]value.Fen{}} })
}

// cashDriver pays and tops up in electronic cash, and loses power before any command.
type cashDriver struct {
	atc   int
	holds map[string]value.Fen
	suite keys.Suite
}

func (*cashDriver) goals() []string {
	return []string{
		"cash 00", "cash 01", "cash 02", "cash 03", "cash 3des", "cash sm4", "cash deposit", "cash declined", "cash torn", "cash spoiled",
		"cash 6971", "cash 6972", "cash 6973", "cash top-up", "cash top-up too high", "cash deposit repaid",
	}
}

// check holds the money to the model: balance less deposit is net, and the holds are the rest.
func (d *cashDriver) check(w *world, probe *card.Card) {
	probe.Exchange(iso7816.MustHex(selectCash))
	for tag, want := range map[string]string{
		"9F79": fmt.Sprintf("06%012d", int64(w.balance())), "DF63": fmt.Sprintf("06%012d", int64(max(-w.net, 0))),
		"DF62": fmt.Sprintf("06%012d", int64(w.overdraft)), "9F36": fmt.Sprintf("02%04X", d.atc),
	} {
		if got := iso7816.Hex(probe.Exchange(iso7816.MustHex("80CA" + tag + "00")).Data).String(); got != tag+want {
			w.t.Fatalf("GET DATA gives %s, want %s", got, tag+want)
		}
	}
}

// send sends a command, unless the power goes first. change is what the command commits.
func (d *cashDriver) send(w *world, apdu string, want iso7816.Status, change func()) (answer []byte, powered bool) {
	if w.oneIn(12) {
		w.card.Reset()
		w.reach("cash torn")
		return nil, false
	}
	if change != nil {
		change()
	}
	return w.send(iso7816.MustHex(apdu), want), true
}

func (d *cashDriver) key(name string, factors ...string) macrecipe.Secret {
	key := keys.Set{}.Key(name, d.suite)
	for _, factor := range append(factors, "9000000000001700") {
		key = key.Diversify(iso7816.MustHex(factor))
	}
	return macrecipe.Secret{Key: key}
}

func (d *cashDriver) counter() []byte { return []byte{byte(d.atc >> 8), byte(d.atc)} }

func (d *cashDriver) tap(w *world) {
	for range 3 {
		values := cashValues{sm: []string{"00", "01"}[w.random.IntN(2)]}
		d.suite = map[string]keys.Suite{"00": keys.TripleDES, "01": keys.SM4}[values.sm]
		w.send(iso7816.MustHex(selectCash), iso7816.OK)
		if values.mode = []string{"", "00", "01", "02", "02", "03"}[w.random.IntN(6)]; values.mode == "" {
			d.topUp(w, values)
		} else {
			d.pay(w, values, []string{"2701", "2704", "2705", "2706"}[w.random.IntN(4)])
		}
	}
	cashEqual(w.t, "the sum of the holds", faresFrozen(w.card.Card), w.held)
}

// terms returns what a payment may spend, or its refusal.
func (d *cashDriver) terms(w *world, mode, id string) (value.Fen, iso7816.Status) {
	held, open := d.holds[id]
	switch {
	case mode == "01":
		return w.available(), iso7816.OK
	case mode == "02" && open:
		return 0, 0x6972
	case mode == "02" && len(d.holds) == 3:
		return 0, 0x6971
	case mode == "03" && !open:
		return 0, 0x6973
	case mode == "03":
		return w.balance() + held, iso7816.OK
	}
	return w.balance(), iso7816.OK
}

func (d *cashDriver) pay(w *world, values cashValues, id string) {
	funds, status := d.terms(w, values.mode, id)
	amount := w.near(funds)
	values.fen = int(amount)
	w.send(iso7816.MustHex(faresRead(id)), iso7816.OK)
	if status != iso7816.OK {
		w.reach("cash " + status.String())
		d.send(w, values.gpo(), status, nil)
		return
	}
	answer, powered := d.send(w, values.gpo(), iso7816.OK, func() { d.atc++ })
	if !powered {
		return
	}
	approved := amount <= min(funds, modelLimit)
	if cashEqual(w.t, "whether the card approves", strings.HasPrefix(cashTag(w.t, answer, 0x9F10)[8:], "90"), approved); !approved {
		w.reach("cash declined")
		d.send(w, cashLastRecord, iso7816.OK, nil)
		return
	}
	record, trip := append(iso7816.MustHex(id+"7D010100"), w.bytes(122)...), w.bytes(48)
	if values.mode != "00" && (!d.update(w, 0x1A, record) || !d.update(w, 0x1E, trip)) {
		return
	}
	d.send(w, cashLastRecord, iso7816.OK, func() { d.commit(w, values.mode, id, amount, record, trip) })
}

// update reports whether the payment can go on.
func (d *cashDriver) update(w *world, sfi byte, record []byte) bool {
	cmd, want := iso7816.Command{CLA: 0x84, INS: 0xDE, P2: sfi << 3, Data: record}, iso7816.OK
	mac := emv.RecordMAC(d.key("capp", "1000FFFFFFFFFFFF", "09991000FFFFFFFF"), cmd, d.counter()).Sum()
	if w.oneIn(12) {
		mac[0], want = ^mac[0], iso7816.WrongSecureMessaging
	}
	_, powered := d.send(w, cashAPDU(fmt.Sprintf("%X", cmd.Header()), fmt.Sprintf("%X%X", record, mac)), want, nil)
	if powered && want != iso7816.OK {
		w.reach("cash spoiled")
		d.send(w, cashLastRecord, 0x6974, nil)
	}
	return powered && want == iso7816.OK
}

func (d *cashDriver) commit(w *world, mode, id string, amount value.Fen, record, trip []byte) {
	w.reach("cash " + mode)
	w.reach("cash " + string(d.suite))
	if w.net -= amount; mode == "01" && amount > 0 && w.net < 0 {
		w.reach("cash deposit")
	}
	switch mode {
	case "00":
		return
	case "02":
		d.holds[id], w.held = amount, w.held+amount
	case "03":
		w.net, w.held = w.net+d.holds[id], w.held-d.holds[id]
		delete(d.holds, id)
	}
	if w.addTrip(trip); id == "2701" {
		w.metro = record
	}
}

func (d *cashDriver) topUp(w *world, values cashValues) {
	values.ttq = ttqFull
	if _, powered := d.send(w, values.gpo(), iso7816.OK, func() { d.atc++ }); !powered {
		return
	}
	answer, powered := d.send(w, values.first("80"), iso7816.OK, nil)
	if !powered {
		return
	}
	amount := w.near(modelLimit - w.held - w.net)
	cmd := iso7816.Command{CLA: 0x04, INS: 0xDA, P1: 0x9F, P2: 0x79, Data: emv.BCD(w.balance() + amount)}
	apdu := cashAPDU("04DA9F79", fmt.Sprintf("%X%X", cmd.Data, emv.ScriptMAC(d.key("mac"), cmd, d.counter(), answer[5:13], 4).Sum()))
	if max(w.net+amount, 0)+w.held > modelLimit {
		w.reach("cash top-up too high")
		d.send(w, apdu, iso7816.WrongData, nil)
		return
	}
	d.send(w, apdu, iso7816.OK, func() {
		if w.reach("cash top-up"); w.net < 0 && amount > 0 {
			w.reach("cash deposit repaid")
		}
		w.net += amount
	})
}
