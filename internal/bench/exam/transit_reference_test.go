package exam

import (
	"bytes"
	"errors"
	"time"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

func init() {
	purchase := func(p terminal.Purse) (terminal.PurseReceipt, error) { return p.Purchase(200) }
	entry := func(p terminal.Purse) (terminal.PurseReceipt, error) {
		return p.GateIn(terminal.Gate{Line: 1, Station: 2})
	}
	load := func(p terminal.Purse) (terminal.PurseReceipt, error) { return p.Load(10_00) }
	unload := func(p terminal.Purse) (terminal.PurseReceipt, error) { return p.Unload(10_00) }
	subjects["reference purchase"] = subject{cards: []string{"t-union", "psam"}, build: referencePurse(keys.TripleDES, purchase)}
	subjects["reference gate in SM4"] = subject{cards: []string{"transit-sm", "psam"}, build: referencePurse(keys.SM4, entry)}
	subjects["reference load in SM4"] = subject{cards: []string{"transit-sm", "psam"}, build: referencePurse(keys.SM4, load)}
	subjects["reference unload"] = subject{cards: []string{"transit", "psam"}, build: referencePurse(keys.TripleDES, unload)}
	subjects["kiosk"] = subject{cards: []string{"transit"}, build: kiosk(terminal.PurseLoad), flaws: map[string]string{
		"L1": "loads twice", "L2": "ignores the host", "L3.1": "ignores INITIALIZE", "L3.2": "ignores INITIALIZE", "L4": "ignores the card", "X1": "starts again",
	}}
	subjects["refund desk"] = subject{cards: []string{"transit"}, build: kiosk(terminal.PurseUnload), flaws: map[string]string{
		"L2": "ignores the host", "L4": "ignores the card", "L5": "ignores MAC3",
	}}
	subjects["validator of both applications"] = subject{cards: []string{"transit", "psam"}, build: dual, unjudged: []string{"Q4"}, flaws: map[string]string{
		"S1.1": "prefers the purse",
	}}
}

func purseAt(d *desk, suite keys.Suite) terminal.Purse {
	return terminal.Purse{
		Card: d.card, PSAM: d.psam, Suite: suite, Issuers: [][]byte{iso7816.MustHex("09991000FFFFFFFF")},
		Blacklisted: func(card terminal.PurseCard) bool { return card.Number() == blacklisted },
	}
}

// referencePurse is package terminal, with its recovery.
func referencePurse(suite keys.Suite, flow func(terminal.Purse) (terminal.PurseReceipt, error)) func(string) tapper {
	return func(string) tapper {
		var pending *terminal.PurseReceipt
		return func(d *desk) error {
			purse := purseAt(d, suite)
			if card, err := purse.Admit(); err != nil {
				return err
			} else if pending != nil && pending.Card.Serial == card.Serial {
				if _, err := purse.Recover(*pending); !errors.Is(err, terminal.ErrPurseNotDone) {
					return err
				}
			}
			_, err := flow(purse)
			if torn, ok := errors.AsType[*terminal.PurseTornError](err); ok {
				pending = &torn.Pending
			}
			return err
		}
	}
}

// kiosk loads or unloads 10.00, with the host of package terminal.
func kiosk(kind terminal.PurseType) func(string) tapper {
	opening := map[terminal.PurseType]string{terminal.PurseLoad: "80500002", terminal.PurseUnload: "80500502"}[kind]
	return func(flaw string) tapper {
		v := &validator{flaw: flaw}
		var pending *terminal.PurseReceipt
		once := func(d *desk, card terminal.PurseCard) error {
			request := terminal.PurseReceipt{Card: card, Type: kind, Amount: 10_00, Time: time.Now().Truncate(time.Second)}
			opened, err := ask(d.card, 16, opening, iso7816.MustHex("01 000003E8"), request.Terminal[:])
			if err != nil && (!v.has("ignores INITIALIZE") || iso7816.StatusOf(err) == 0) {
				return err
			}
			order, receipt, err := terminal.Host{}.AuthorizePurse(request, opened)
			if err != nil && !v.has("ignores INITIALIZE", "ignores the host") {
				return err
			} else if err != nil {
				order = iso7816.Command{CLA: 0x80, INS: 0x52, Data: make([]byte, 11)}
			}
			pending = &receipt
			proof, err := v.careless("ignores the card", d.card, 4, iso7816.Hex(order.Header()).String(), order.Data)
			if err != nil || v.has("ignores MAC3", "ignores the card") {
				return err
			}
			receipt.TAC = [4]byte(proof)
			return terminal.Host{}.CheckTAC(receipt)
		}
		return func(d *desk) error {
			purse := terminal.Purse{Card: d.card}
			card, err := purse.Admit()
			if err != nil {
				return err
			}
			if pending != nil && !v.has("starts again") {
				if _, err := purse.Recover(*pending); !errors.Is(err, terminal.ErrPurseNotDone) {
					return err
				}
			}
			if err := once(d, card); err != nil || !v.has("loads twice") {
				return err
			}
			return once(d, card)
		}
	}
}

// dual takes electronic cash as well as the purse, by the directory's priorities.
func dual(flaw string) tapper {
	purse := referencePurse(keys.TripleDES, func(p terminal.Purse) (terminal.PurseReceipt, error) { return p.Purchase(200) })("")
	cash := referenceCash(keys.TripleDES, quickPay)("")
	return func(d *desk) error {
		directory, err := ask(d.card, -1, "00A40400", []byte("2PAY.SYS.DDF01"))
		if err != nil {
			return err
		}
		hasPurse, hasCash := bytes.Contains(directory, []byte(purseName)), bytes.Contains(directory, []byte(cashName))
		purseFirst := priorityOf(directory, []byte(purseName)) <= priorityOf(directory, []byte(cashName))
		if hasPurse && (!hasCash || purseFirst || flaw == "prefers the purse") {
			return purse(d)
		} else if !hasCash {
			return errDeclined
		}
		return cash(d)
	}
}
