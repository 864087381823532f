package terminal_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

type cashFlow = func(terminal.Cash) (terminal.CashReceipt, error)

func cashQuick(c terminal.Cash) (terminal.CashReceipt, error) { return c.QuickPay(200) }
func cashPay(c terminal.Cash) (terminal.CashReceipt, error)   { return c.Pay(200) }
func cashTopUp(c terminal.Cash) (terminal.CashReceipt, error) { return c.TopUp(5000) }
func cashEnter(c terminal.Cash) (terminal.CashReceipt, error) { return c.GateIn(terminal.Gate{}) }

func cashClock() time.Time { return time.Date(2026, time.January, 1, 8, 0, 0, 0, time.UTC) }

// cashExpect runs a flow. want is the receipt in short, or after "error: " part of the error.
func cashExpect(t *testing.T, cash terminal.Cash, run cashFlow, want string) {
	t.Helper()
	cash.Now = cashClock
	receipt, err := run(cash)
	if text, fails := strings.CutPrefix(want, "error: "); fails || err != nil {
		if !fails || err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got the error %v, want %q", err, want)
		}
		return
	}
	if got := fmt.Sprint(receipt.Balance, " ", receipt.Suite, " ", receipt.Authentication, " ", receipt.Online); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if proof, err := cash.Host.CheckCash(receipt.Data); err != nil || proof.Type != "TC" || proof.Number != receipt.Number {
		t.Errorf("the issuer finds %+v, %v", proof, err)
	}
}

func TestCashFlows(t *testing.T) {
	const offlinePIN = "cash.tags.8E=000000000000000001031F00"
	lenient := []string{"cash.tags.9F13=0001", "atc=1", "cash.tags.9F14=05", "cash.tags.9F23=05", "cash.tags.9F58=05", "cash.tags.9F59=05", "cash.tags.9F54=5.00", "cash.tags.9F5C=5.00"}
	for _, tt := range []struct {
		name     string
		settings []string
		cash     terminal.Cash
		run      cashFlow
		want     string
	}{
		{"a terminal without SM", nil, terminal.Cash{Suite: keys.TripleDES}, cashQuick, "98.00 3des fdda-01 false"},
		{"a card without RSA", []string{"algorithms.3des=false"}, terminal.Cash{}, cashQuick, "98.00 sm4 fdda-01 false"},
		{"no purse and no PPSE", []string{"applications.purse=false", "applications.ppse=false"}, terminal.Cash{}, cashQuick, "98.00 sm4 fdda-01 false"},
		{"no electronic cash", []string{"applications.cash=false"}, terminal.Cash{}, cashQuick, "error: does not list electronic cash"},
		{"the least PDOL", []string{"cash.cryptogram-version=17", "cash.contactless.pdol=9F6604 9F0206 9F3704 5F2A02"}, terminal.Cash{}, cashQuick, "98.00 3des fdda-01 false"},
		{"a PDOL of other order and lengths", []string{"cash.contactless.pdol=9F3704 9F4005 5F2A02 9F0204 9F6604"}, terminal.Cash{}, cashQuick, "98.00 3des fdda-01 false"},
		{"no balance told", []string{"cash.issuer-discretionary=none", "cash.tags.9F5D=none"}, terminal.Cash{}, cashQuick, "98.00 sm4 fdda-01 false"},
		{"a PAN sequence number", []string{"pan-sequence=07"}, terminal.Cash{}, cashQuick, "98.00 sm4 fdda-01 false"},
		{"and on the cash path", []string{"pan-sequence=07", "interface=t1"}, terminal.Cash{}, cashPay, "98.00 sm4 dda false"},
		{"quick pay by contact", []string{"interface=t0"}, terminal.Cash{}, cashQuick, "error: needs a contactless card"},
		{"the left half", []string{"sm4-cryptogram=left"}, terminal.Cash{Host: terminal.Host{SM4LeftHalf: true}}, cashTopUp, "150.00 sm4 cda true"},
		{"the other half", []string{"sm4-cryptogram=left"}, terminal.Cash{}, cashTopUp, "error: would match under sm4-cryptogram: left"},
		{"a card of other keys", []string{"card-keys.ac=00112233445566778899AABBCCDDEEFF"}, terminal.Cash{}, cashTopUp, "error: declined: the issuer: the ARQC"},
		{"a wrong script MAC", []string{"cash.issuer-discretionary=none", "cash.contactless.discretionary=9F4D", "card-keys.mac=00112233445566778899AABBCCDDEEFF"}, terminal.Cash{}, cashTopUp, "error: 6988"},
		{"no top-up offline", nil, terminal.Cash{Offline: true}, cashTopUp, "error: needs the issuer"},
		{"online by default", nil, terminal.Cash{}, cashPay, "100.00 sm4 cda true"},
		{"offline under the limits", lenient, terminal.Cash{FloorLimit: 201}, cashPay, "100.00 sm4 cda false"},
		{"online at the floor limit", lenient, terminal.Cash{FloorLimit: 200}, cashPay, "100.00 sm4 cda true"},
		{"the issuer is out of reach", append(lenient, "cash.tags.9F58=00"), terminal.Cash{FloorLimit: 201, Offline: true}, cashPay, "100.00 sm4 cda false"},
		{"and the card declines", append(lenient, "cash.tags.9F58=00", "cash.tags.9F59=00"), terminal.Cash{FloorLimit: 201, Offline: true}, cashPay, "error: could not go online"},
		{"right PIN", []string{offlinePIN}, terminal.Cash{PIN: "123456"}, cashPay, "100.00 sm4 cda true"},
		{"wrong PIN", []string{offlinePIN}, terminal.Cash{PIN: "123457"}, cashPay, "error: 63C2"},
		{"no PIN pad", []string{"cash.tags.8E=00000000000000000100"}, terminal.Cash{}, cashPay, "error: no method"},
		{"service not allowed", []string{"cash.tags.9F07=F300"}, terminal.Cash{}, cashPay, "error: service not allowed"},
		{"expired", []string{"expires=2025-12-31"}, terminal.Cash{}, cashPay, "error: expired on 2025-12-31"},
		{"on its last day", []string{"expires=2026-01-01", "starts=2026-01-01"}, terminal.Cash{}, cashQuick, "98.00 sm4 fdda-01 false"},
		{"another issuer's certificate", []string{"cash.certificates.issuer.number=310498"}, terminal.Cash{}, cashQuick, "error: it is for issuer 310498"},
		{"the card's certificate expired", []string{"cash.certificates.card.expires=2025-12"}, terminal.Cash{}, cashPay, "error: the card's certificate: it expired"},
		{"no extended application", []string{"cash.tags.DF61=80"}, terminal.Cash{}, cashEnter, "error: does not offer a segmented fare"},
		{"no R-MAC", []string{"cash.tags.DF61=01"}, terminal.Cash{}, cashEnter, "100.00 sm4 fdda-01 false"},
		{"only a 3DES record key", []string{"card-keys.capp-sm=none"}, terminal.Cash{}, cashEnter, "100.00 sm4 fdda-01 false"},
		{"another national key", []string{"keys.capp=00112233445566778899AABBCCDDEEFF"}, terminal.Cash{}, cashEnter, "error: the card's R-MAC is"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			tt.cash.Card, tt.cash.PSAM = cardcheck.Issue(t, "transit-sm", tt.settings...), cardcheck.Issue(t, "psam")
			cashExpect(t, tt.cash, tt.run, tt.want)
		})
	}
}

func TestCashBadSignatures(t *testing.T) {
	for bad, want := range map[string]string{"issuer": "the issuer's certificate", "card": "the card's certificate", "dynamic": "the dynamic signature", "static": "the static signature"} {
		card := cardcheck.Issue(t, "transit-sm", "cash.certificates.bad-signature="+bad)
		for _, suite := range []keys.Suite{keys.TripleDES, keys.SM4} {
			flows := map[terminal.CashAuthentication]cashFlow{terminal.CashFDDA00: cashQuick, terminal.CashFDDA01: cashQuick, terminal.CashDDA: cashPay, terminal.CashCDA: cashTopUp}
			if bad == "static" {
				flows = map[terminal.CashAuthentication]cashFlow{terminal.CashSDA: cashPay}
			}
			for method, run := range flows {
				cashExpect(t, terminal.Cash{Card: card, Suite: suite, Authentication: method}, run, "error: declined: "+want)
			}
		}
		if loads := card.Shown("cash.load_log.count"); loads != "0" {
			t.Errorf("a card with a bad %s signature was topped up", bad)
		}
	}
}

func TestCashOtherKeyPairs(t *testing.T) {
	ca, issuer, sm2CA, sm2Issuer := pki.LockCA1152(), pki.LockCard1152(), pki.LockCASM2(), pki.LockCardSM2()
	trusted := []keys.CA{
		{RID: iso7816.MustHex("A000000632"), Index: 0x11, Modulus: ca.Public.Modulus, Exponent: ca.Public.Exponent},
		{RID: iso7816.MustHex("A000000632"), Index: 0x12, X: sm2CA.Public[:32], Y: sm2CA.Public[32:]},
	}
	rsa := func(name string, pair pki.RSAPair) []string {
		return []string{"cash.rsa." + name + ".p=" + pair.Private.P.String(), "cash.rsa." + name + ".q=" + pair.Private.Q.String(), "cash.rsa." + name + ".exponent=65537", "cash.rsa.ca-index=11", "cash.sm2.ca-index=12"}
	}
	subject := oda.Subject{ID: iso7816.MustHex("310499FF"), Expires: [2]byte{0x01, 0x30}}
	rsaCertificate, _ := (&oda.RSAPrivate{Pair: ca}).Certify(oda.Issuer, subject, oda.RSAPublic(issuer.Public), nil)
	sm2Certificate, _ := (&oda.SM2Private{Pair: sm2CA}).Certify(oda.Issuer, subject, oda.SM2Public(sm2Issuer.Public), nil)
	for name, tt := range map[string]struct {
		cas      []keys.CA
		settings []string
	}{
		"own CA": {trusted, append(rsa("ca", ca), fmt.Sprintf("cash.sm2.ca.d=%X", sm2CA.D))},
		"outside CA": {trusted, append(rsa("issuer", issuer), fmt.Sprintf("cash.rsa.issuer-certificate=%X", rsaCertificate.Signed),
			fmt.Sprintf("cash.sm2.issuer.d=%X", sm2Issuer.D), fmt.Sprintf("cash.sm2.issuer-certificate=%X", sm2Certificate.Signed))},
		"smallest": {nil, []string{"cash.rsa.issuer.bits=512", "cash.rsa.card.bits=512", "cash.sm2.issuer.generate=true", "cash.sm2.card.generate=true"}},
		"largest":  {nil, []string{"cash.rsa.issuer.bits=1976", "cash.rsa.card.bits=1744", "cash.rsa.card.exponent=65537"}},
	} {
		t.Run(name, func(t *testing.T) {
			card := cardcheck.Issue(t, "transit-sm", tt.settings...)
			cashExpect(t, terminal.Cash{Card: card, CAs: tt.cas, Suite: keys.TripleDES}, cashQuick, "98.00 3des fdda-01 false")
			cashExpect(t, terminal.Cash{Card: card, CAs: tt.cas, Suite: keys.TripleDES}, cashTopUp, "148.00 3des cda true")
			cashExpect(t, terminal.Cash{Card: card, CAs: tt.cas}, cashQuick, "146.00 sm4 fdda-01 false")
		})
	}
	card := cardcheck.Issue(t, "transit", "cash.rsa.issuer.bits=1976", "cash.rsa.card.bits=1904", "cash.paths.full.aip=7C00")
	cashExpect(t, terminal.Cash{Card: card}, cashQuick, "98.00 3des fdda-01 false")
}

// cashMeddler changes the answers of a card.
type cashMeddler struct {
	card   iso7816.Transmitter
	meddle func(apdu, answer []byte) []byte
}

func (m cashMeddler) Transmit(apdu []byte) ([]byte, error) {
	answer, err := m.card.Transmit(apdu)
	return m.meddle(apdu, answer), err
}

func TestCashTerminalChecksTheSignedDF61(t *testing.T) {
	card := cashMeddler{cardcheck.Issue(t, "transit"), func(_, answer []byte) []byte {
		return bytes.Replace(answer, iso7816.MustHex("DF610182"), iso7816.MustHex("DF610183"), 1)
	}}
	cashExpect(t, terminal.Cash{Card: card, PSAM: cardcheck.Issue(t, "psam")}, cashEnter, "error: not the FCI's DF61, 83")
}

func TestCashRefusedTopUpIsReversed(t *testing.T) {
	// The card's limit is lower than the one that the issuer is shown.
	issued := cardcheck.Issue(t, "transit", "balance-limit=120")
	card := cashMeddler{issued, func(_, answer []byte) []byte {
		return bytes.Replace(answer, iso7816.MustHex("9F7706000000012000"), iso7816.MustHex("9F7706000000100000"), 1)
	}}
	_, err := terminal.Cash{Card: card, Now: cashClock}.TopUp(5000)
	if !errors.Is(err, terminal.ErrCashNotTaken) || !strings.Contains(err.Error(), "6A80") || issued.Shown("balance") != "100.00" {
		t.Errorf("got %v and the balance %s", err, issued.Shown("balance"))
	}
}

// Each answer in turn is cut, emptied or changed. The terminal must not panic, nor approve a payment that the card did not make.
func TestCashTerminalSurvivesAnyAnswer(t *testing.T) {
	random, seed := rand.New(rand.NewPCG(1, 1)), uint64(1)
	issued, psam := cardcheck.Issue(t, "transit-sm"), cardcheck.Issue(t, "psam")
	ride := func(c terminal.Cash) (terminal.CashReceipt, error) {
		return c.Ride(terminal.Gate{}, 200, terminal.CashTransfer{})
	}
	for i, run := range []cashFlow{cashQuick, cashTopUp, cashEnter, ride} {
		for attempt := range 200 {
			victim, card := attempt%28, issued.Clone()
			meddler := cashMeddler{card, func(_, answer []byte) []byte {
				if victim--; victim != -1 || len(answer) == 2 {
					return answer
				}
				n := len(answer) - 2
				if random.IntN(3) == 0 {
					return append(answer[:random.IntN(n)], 0x90, 0x00)
				}
				answer[random.IntN(min(n, 1+random.IntN(80)))] = byte(random.IntN(4) * random.IntN(86))
				return answer
			}}
			cash := terminal.Cash{Card: meddler, PSAM: psam, Now: cashClock, Random: entropy.Stream(&seed, ""), Suite: []keys.Suite{keys.TripleDES, keys.SM4, keys.SM4}[attempt%3]}
			_, err := run(cash)
			if torn, ok := errors.AsType[*terminal.CashTornError](err); ok {
				_, err = cash.Recover(torn)
			}
			if balance, _ := (terminal.Cash{Card: card}).Balance(); err == nil && balance != []terminal.Fen{9800, 15000, 10000, 9800}[i] {
				t.Fatalf("flow %d, attempt %d: approved, but the balance is %v", i, attempt, balance)
			}
		}
	}
}
