package transit_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// cashTearer cuts the power once, at a point: 0 is before the first command, 1 after it, and so on.
type cashTearer struct {
	card          *cardcheck.Card
	point, debits int
	out           bool
}

func (c *cashTearer) passes() bool {
	if c.point--; c.point == -1 {
		c.card.Reset()
		c.out = true
	}
	return !c.out
}

func (c *cashTearer) Transmit(apdu []byte) ([]byte, error) {
	if !c.passes() {
		return nil, iso7816.ErrNoResponse
	}
	answer, _ := c.card.Transmit(apdu)
	if c.debits += len(cashEvents(c.card, chip.Debit)); !c.passes() {
		return nil, iso7816.ErrNoResponse
	}
	return answer, nil
}

func (c *cashTearer) balance() string {
	balance, _ := terminal.Cash{Card: c.card.Clone()}.Balance()
	return balance.String()
}

func TestCashPowerLostAtEveryPoint(t *testing.T) {
	type flow = func(terminal.Cash) (terminal.CashReceipt, error)
	quick := func(c terminal.Cash) (terminal.CashReceipt, error) { return c.QuickPay(200) }
	topUp := func(c terminal.Cash) (terminal.CashReceipt, error) { return c.TopUp(5000) }
	parking := terminal.CashRecord{SFI: 0x1A, ID: 0x2707}
	for _, tt := range []struct {
		name, face string
		run        flow
		method     terminal.CashAuthentication
		after      string
		debits     int
	}{
		{"quick pay", "contactless", quick, terminal.CashFDDA01, "98.00", 1},
		{"quick pay under fDDA 00", "contactless", quick, terminal.CashFDDA00, "98.00", 1},
		{"quick pay of 0", "contactless", func(c terminal.Cash) (terminal.CashReceipt, error) { return c.QuickPay(0) }, "", "100.00", 1},
		{"top-up", "contactless", topUp, "", "150.00", 0},
		{"top-up by contact", "t0", topUp, terminal.CashDDA, "150.00", 0},
		{"cash path", "t0", func(c terminal.Cash) (terminal.CashReceipt, error) { return c.Pay(200) }, "", "98.00", 1},
		{"gate", "contactless", func(c terminal.Cash) (terminal.CashReceipt, error) { return c.GateIn(terminal.Gate{}) }, "", "100.00", 1},
		{"pre-authorization", "contactless", func(c terminal.Cash) (terminal.CashReceipt, error) { return c.PreAuthorize(parking, 1000) }, "", "90.00", 1},
	} {
		for _, profile := range []string{"transit", "transit-sm"} {
			t.Run(tt.name+"/"+profile, func(t *testing.T) {
				recovered := 0
				for point := 0; ; point++ {
					link := &cashTearer{card: cashCard(t, profile, "interface="+tt.face), point: point}
					cash := cashTerminal(t, link)
					cash.Authentication = tt.method
					receipt, err := tt.run(cash)
					if !link.out {
						break
					}
					if between := link.balance(); between != "100.00" && between != tt.after {
						t.Fatalf("point %d: the balance is %s", point, between)
					}
					link.out = false
					if torn, ok := errors.AsType[*terminal.CashTornError](err); ok {
						receipt, err = cash.Recover(torn)
					}
					if receipt.Recovered {
						recovered++
					} else if errors.Is(err, terminal.ErrCashNotTaken) || errors.Is(err, iso7816.ErrNoResponse) {
						receipt, err = tt.run(cash)
					}
					got := fmt.Sprint(err, receipt.Balance, " ", link.balance(), " ", link.debits)
					cashEqual(t, fmt.Sprint("the outcome at point ", point), got, fmt.Sprint("<nil> ", tt.after, " ", tt.after, " ", tt.debits))
				}
				if recovered == 0 {
					t.Error("no point needed recovery")
				}
			})
		}
	}
}

func TestCashRecoveryWhenMoreHasHappened(t *testing.T) {
	const afterLastRecord = 2*12 - 1 // two SELECTs, GET DATA, GPO and eight records
	for point, want := range map[int]error{afterLastRecord: nil, afterLastRecord - 1: terminal.ErrCashNotTaken} {
		link := &cashTearer{card: cashCard(t, "transit"), point: point}
		cash := cashTerminal(t, link)
		_, err := cash.QuickPay(200)
		torn, _ := errors.AsType[*terminal.CashTornError](err)
		link.out = false

		if _, err := cashTerminal(t, cashCard(t, "transit", faresCard...)).Recover(torn); !errors.Is(err, terminal.ErrCashOtherCard) {
			t.Errorf("another card gives %v", err)
		}
		// The purse takes the same amount, which turns the balance test of appendix C round.
		if _, err := (terminal.Purse{Card: link, PSAM: cash.PSAM, Now: cash.Now}).Purchase(200); err != nil {
			t.Fatal(err)
		}
		if _, err := cash.Recover(torn); !errors.Is(err, want) {
			t.Errorf("point %d: got %v, want %v", point, err, want)
		}
	}
}
