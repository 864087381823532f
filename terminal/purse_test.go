package terminal_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
)

// purseLine lets a test stand between the terminal and a card.
type purseLine func(apdu []byte) ([]byte, error)

func (line purseLine) Transmit(apdu []byte) ([]byte, error) { return line(apdu) }

// purseTearing loses the answer to an instruction, or without reaches the command itself.
func purseTearing(card *cardcheck.Card, ins byte, reaches bool) purseLine {
	return func(apdu []byte) ([]byte, error) {
		if apdu[1] != ins {
			return card.Transmit(apdu)
		}
		if reaches {
			card.Exchange(apdu)
		}
		card.Reset()
		return nil, iso7816.ErrNoResponse
	}
}

func newPurse(t *testing.T, settings ...string) (terminal.Purse, *cardcheck.Card) {
	t.Helper()
	card := cardcheck.Issue(t, "transit-sm", append(settings, "applications.cash=false")...)
	now := func() time.Time { return time.Date(2026, time.March, 4, 12, 0, 0, 0, time.UTC) }
	return terminal.Purse{Card: card, PSAM: cardcheck.Issue(t, "psam", "terminal=310000000042"), Now: now}, card
}

func ExamplePurse() {
	issue := func(name string) iso7816.Transmitter {
		profile, _ := personalize.Load(name)
		card, _ := profile.Issue(personalize.Options{})
		return card
	}
	receipt, err := terminal.Purse{Card: issue("transit"), PSAM: issue("psam")}.Purchase(2_00)
	fmt.Println(receipt.Balance, err, terminal.Host{}.CheckTAC(receipt))
	// Output: 98.00 <nil> <nil>
}

func TestPurseAdmission(t *testing.T) {
	for _, tt := range []struct {
		setting string
		want    error
	}{
		{"expires=2026-03-04", nil},
		{"starts=2026-03-04", nil},
		{"expires=2026-03-03", terminal.ErrPurseExpired},
		{"starts=2026-03-05", terminal.ErrPurseNotYetValid},
		{"application-type=01", terminal.ErrPurseType},
		{"issuer=01011000FFFFFFFF", terminal.ErrPurseIssuer},
		{"number=3104990000000000666", terminal.ErrPurseBlacklisted},
	} {
		purse, _ := newPurse(t, tt.setting)
		purse.Issuers = [][]byte{iso7816.MustHex("09991000FFFFFFFF")}
		purse.Blacklisted = func(card terminal.PurseCard) bool { return card.Number() == "3104990000000000666" }
		if _, err := purse.Purchase(1); !errors.Is(err, tt.want) {
			t.Errorf("with %s the error is %v, want %v", tt.setting, err, tt.want)
		}
	}
}

func TestPurseTACCoversEveryField(t *testing.T) {
	changes := []func(*terminal.PurseReceipt){
		func(r *terminal.PurseReceipt) { r.Amount++ },
		func(r *terminal.PurseReceipt) { r.Amount += 1 << 32 },
		func(r *terminal.PurseReceipt) { r.Terminal[5]++ },
		func(r *terminal.PurseReceipt) { r.Time = r.Time.Add(time.Second) },
		func(r *terminal.PurseReceipt) { r.Card.Serial[9] ^= 2 },
		func(r *terminal.PurseReceipt) { r.Algorithm ^= 4 },
		func(r *terminal.PurseReceipt) { r.Sequence, r.Counter = r.Sequence+1, r.Counter+1 },
	}
	for _, suite := range []keys.Suite{keys.TripleDES, keys.SM4} {
		purse, _ := newPurse(t)
		purse.Suite = suite
		for _, run := range []func(terminal.Fen) (terminal.PurseReceipt, error){purse.Purchase, purse.Load, purse.Unload, purse.UpdateOverdraft} {
			receipt, err := run(1_00)
			if err = errors.Join(err, purse.Host.CheckTAC(receipt)); err != nil {
				t.Fatal(err)
			}
			for i, change := range changes {
				forged := receipt
				if change(&forged); purse.Host.CheckTAC(forged) == nil {
					t.Errorf("a %v in %s verifies after change %d", receipt.Type, suite, i)
				}
			}
		}
	}
}

func TestPurseHostFollowsOtherPaths(t *testing.T) {
	purse, _ := newPurse(t, "key-paths.load=issuer,serial")
	if _, err := purse.Load(1); !errors.Is(err, terminal.ErrPurseProof) {
		t.Fatalf("the error is %v, want a MAC1 that does not verify", err)
	}
	purse.Host.PursePaths = map[string][]keys.Factor{"load": {keys.ByIssuer, keys.BySerial}}
	if _, err := purse.Load(1); err != nil {
		t.Fatal(err)
	}
}

func TestPurseRecovery(t *testing.T) {
	for _, tt := range []struct {
		name      string
		reaches   bool
		elsewhere int // purchases between the tear and the next tap
		want      string
	}{
		{"after the debit", true, 0, ""},
		{"before the debit", false, 0, "did not take effect"},
		{"before the debit, then paid elsewhere", false, 1, "did not take effect"},
		{"after the debit, then paid elsewhere", true, 1, "has replaced its proof"},
		{"long ago", true, 10, "no longer reaches back"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			purse, card := newPurse(t)
			tearing, other := purse, purse
			tearing.Card, other.PSAM = purseTearing(card, 0x54, tt.reaches), cardcheck.Issue(t, "psam")
			_, err := tearing.Purchase(2_00)
			torn, ok := errors.AsType[*terminal.PurseTornError](err)
			if !ok || !errors.Is(err, iso7816.ErrNoResponse) {
				t.Fatalf("the error is %v, want a torn purchase", err)
			}
			for range tt.elsewhere {
				if _, err := other.Purchase(2_00); err != nil {
					t.Fatal(err)
				}
			}
			receipt, err := purse.Recover(torn.Pending)
			if tt.want != "" {
				if err == nil || !strings.Contains(err.Error(), tt.want) {
					t.Fatalf("the error is %v, want one that says %q", err, tt.want)
				}
				return
			}
			if err = errors.Join(err, purse.Host.CheckTAC(receipt)); err != nil || receipt.Balance != 98_00 {
				t.Fatalf("the balance is %v, with the error %v", receipt.Balance, err)
			}
			if next, err := purse.Purchase(1); err != nil || next.Sequence != receipt.Sequence+1 {
				t.Errorf("the PSAM has not counted the recovered purchase: %d follows %d (%v)", next.Sequence, receipt.Sequence, err)
			}
		})
	}
}

func TestPurseRecoveryOfAnUnloadAndOfTheWrongCard(t *testing.T) {
	purse, card := newPurse(t)
	purse.Card = purseTearing(card, 0x54, true)
	_, err := purse.Unload(5_00)
	torn, ok := errors.AsType[*terminal.PurseTornError](err)
	if !ok {
		t.Fatalf("the error is %v, want a torn unload", err)
	}
	stranger, _ := newPurse(t, "number=3104990000000000025")
	if _, err := stranger.Recover(torn.Pending); err == nil || errors.Is(err, terminal.ErrPurseNotDone) {
		t.Errorf("another card gives %v", err)
	}
	receipt, err := purse.Recover(torn.Pending)
	if err = errors.Join(err, purse.Host.CheckTAC(receipt)); err != nil {
		t.Error(err)
	}
}

func TestPurseGateRefusals(t *testing.T) {
	for _, tt := range []struct {
		setting string
		gate    terminal.Gate
		want    string
	}{
		{"balance=9.99", terminal.Gate{MaximumFare: 10_00}, "less than the maximum fare"},
		{"interoperability=0000", terminal.Gate{City: []byte{0x29, 0x00}}, "valid only in city 1000"},
		{"balance=1", terminal.Gate{Line: 100}, "line 100"},
	} {
		purse, card := newPurse(t, tt.setting)
		if _, err := purse.GateIn(tt.gate); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("the error is %v, want one that says %q", err, tt.want)
		}
		card.ExpectImageUnchanged()
	}
}

func TestPSAMMakesAMACOverSeveralCommands(t *testing.T) {
	for _, suite := range []keys.Suite{keys.TripleDES, keys.SM4} {
		purse, card := newPurse(t)
		purse.Suite, purse.MaintainByPSAM = suite, true
		if err := purse.AddRecord(0x19, append([]byte{0x03, 249}, make([]byte, 249)...)); err != nil {
			t.Fatal(err)
		}
		if got := card.Shown("purse.local_records.3.length"); got != "249" {
			t.Errorf("the record's length is %s", got)
		}
	}
}

// Each answer of the card and the PSAM in turn is cut short, and the flow must end in an error.
func TestPurseSurvivesShortAnswers(t *testing.T) {
	base, card := newPurse(t)
	for name, flow := range map[string]func(terminal.Purse) error{
		"gate": func(p terminal.Purse) error { _, err := p.GateIn(terminal.Gate{}); return err },
		"load": func(p terminal.Purse) error { _, err := p.Load(1); return err },
		"lock": func(p terminal.Purse) error { return p.SetRecordLock(0x1A, 0x01, true) },
	} {
		for target, spoiled := 0, true; spoiled; target++ {
			seen := 0
			spoiled = false
			cutting := func(inner iso7816.Transmitter) purseLine {
				return func(apdu []byte) ([]byte, error) {
					resp, err := iso7816.Exchange(inner, apdu)
					if apdu[1] != 0xA4 && apdu[2] != 0x97 && len(resp.Data) > 0 { // an FCI and a file 0017 may have any size
						if seen++; seen-1 == target {
							resp.Data, spoiled = bytes.Clone(resp.Data[:1]), true
						}
					}
					return resp.Bytes(), err
				}
			}
			purse := base
			purse.Card, purse.PSAM, purse.MaintainByPSAM = cutting(card.Clone()), cutting(base.PSAM), true
			if err := flow(purse); (err != nil) != spoiled {
				t.Errorf("%s, answer %d cut: %t, but the error is %v", name, target, spoiled, err)
			}
		}
	}
}
