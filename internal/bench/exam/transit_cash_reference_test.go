package exam

import (
	"errors"
	"time"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

type cashFlow func(terminal.Cash) (terminal.CashReceipt, error)

func init() {
	// Package terminal has no limits for quick pay, and its callers fix their amounts.
	add := func(name string, suite keys.Suite, flow cashFlow, cards ...string) {
		subjects[name] = subject{cards: cards, build: referenceCash(suite, flow), unjudged: []string{"Q4"}, once: true}
	}
	topUp := func(c terminal.Cash) (terminal.CashReceipt, error) { return c.TopUp(50_00) }
	add("reference quick pay", keys.TripleDES, quickPay, "t-union")
	add("reference cash gate in SM4", keys.SM4, func(c terminal.Cash) (terminal.CashReceipt, error) {
		return c.GateIn(terminal.Gate{Line: 1, Station: 2})
	}, "t-union-sm", "psam")
	add("reference cash ride", keys.TripleDES, func(c terminal.Cash) (terminal.CashReceipt, error) {
		return c.Ride(terminal.Gate{Line: 1, Station: 2}, 2_00, terminal.CashTransfer{Discount: 1_00, Within: time.Hour})
	}, "t-union", "psam")
	add("reference hold in SM4", keys.SM4, holdOrComplete, "transit-sm", "psam")
	add("reference top-up", keys.TripleDES, topUp, "t-union")
	add("reference top-up in SM4, of a deposit", keys.SM4, topUp, "transit-sm interface=t0 balance=0 overdraft=5 overdrawn=3")
	add("reference cash payment", keys.TripleDES, func(c terminal.Cash) (terminal.CashReceipt, error) { return c.Pay(2_00) }, "transit interface=t1")
}

func quickPay(c terminal.Cash) (terminal.CashReceipt, error) { return c.QuickPay(2_00) }

func holdOrComplete(c terminal.Cash) (terminal.CashReceipt, error) {
	const heldAlready = 0x6972
	parking := terminal.CashRecord{SFI: 0x1A, ID: 0x2707}
	receipt, err := c.PreAuthorize(parking, 10_00)
	if iso7816.StatusOf(err) == heldAlready {
		return c.Complete(parking, 2_00)
	}
	return receipt, err
}

// referenceCash is package terminal, with its recovery.
func referenceCash(suite keys.Suite, flow cashFlow) func(string) tapper {
	return func(string) tapper {
		var pending *terminal.CashTornError
		return func(d *desk) error {
			revoked := [3]byte(iso7816.MustHex(cashFacts.Revoked))
			cash := terminal.Cash{Card: d.card, PSAM: d.psam, Suite: suite, Blacklist: []string{blacklisted}}
			for _, ca := range keys.TransitCAs() {
				cash.Revoked = append(cash.Revoked, terminal.CashRevocation{CAIndex: ca.Index, Serial: revoked})
			}
			if pending != nil {
				receipt, err := cash.Recover(pending)
				if !receipt.UsedSince && !errors.Is(err, terminal.ErrCashNotTaken) && !errors.Is(err, terminal.ErrCashOtherCard) {
					return err
				}
			}
			_, err := flow(cash)
			pending, _ = errors.AsType[*terminal.CashTornError](err)
			return err
		}
	}
}
