package ceremony_test

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/terminal/ceremony"
)

// wire records every command and answer.
type wire [][]byte

func (w *wire) observe(apdu []byte) { *w = append(*w, bytes.Clone(apdu)) }

func (w *wire) connect(c *card.Card) iso7816.Transmitter {
	return tap(func(apdu []byte) ([]byte, error) {
		answer, err := c.Transmit(apdu)
		w.observe(apdu)
		w.observe(answer)
		return answer, err
	})
}

// count is the number of APDUs that hold either half of a key.
func (w *wire) count(key []byte) (n int) {
	for _, apdu := range *w {
		if bytes.Contains(apdu, key[:8]) || bytes.Contains(apdu, key[8:]) {
			n++
		}
	}
	return n
}

var keyInImage = regexp.MustCompile(`"3des:([0-9A-F]{32})"`)

func keysOf(c *card.Card) (held []keys.Key) {
	for _, match := range keyInImage.FindAllSubmatch(c.Image(), -1) {
		held = append(held, des(string(match[1])))
	}
	return held
}

func TestFromComponentsToACheckedTAC(t *testing.T) {
	var trace wire
	kmc, transportCode := iso7816.MustHex("8F2A61C4D03B97E51A6C04F8B2D9735E"), iso7816.MustHex("5B1E7C90A4D2683F")
	supplier := must(keys.Set{}.With("kmc", kmc))
	plan := ceremony.Ceremony{Code: must(ceremony.Combine(components...)), Supplied: supplier, TransportCode: transportCode}
	cards := seat(personalize.Options{Keys: must(plan.CardKeys()), Observe: trace.observe}, trace.connect)
	if err := plan.Run(cards); err != nil {
		t.Fatal(err)
	}
	if code, kmc, transport := trace.count(plan.Code.Value), trace.count(kmc), trace.count(bytes.Repeat(transportCode, 2)); code != 2 || kmc != 1 || transport != 1 {
		t.Errorf("in clear: the code value %d times, the KMC %d, the transport code %d; want 2 (master and backup), 1 and 1", code, kmc, transport)
	}

	// The issuing side has the working card and the supplier's KMC, and none of the ceremony's keys.
	issuing := personalize.Options{Keys: supplier, KeyCard: must(personalize.OpenKeyCard(cards.Working, ceremony.DefaultPIN)), Observe: trace.observe}
	psam, user := issue("psam", issuing, "transport-code="+transportCode.String()), issue("transit", issuing)
	hostKeys := must(ceremony.Ceremony{Code: must(ceremony.Combine(components...))}.HostKeys())
	host := terminal.Host{Keys: hostKeys}
	validator := terminal.Purse{Card: trace.connect(user), PSAM: trace.connect(psam), Host: host}
	receipt := must(validator.Purchase(200))
	if err := host.CheckTAC(receipt); err != nil || receipt.Balance != 9800 {
		t.Errorf("the purchase leaves %v, and the issuer says %v", receipt.Balance, err)
	}
	if err := (terminal.Host{}).CheckTAC(receipt); !errors.Is(err, terminal.ErrPurseProof) {
		t.Errorf("a host with the test keys says %v", err)
	}
	if receipt := must(validator.Load(500)); receipt.Balance != 10300 {
		t.Errorf("the load leaves %v", receipt.Balance)
	}

	secrets := map[string]bool{}
	for _, name := range hostKeys.Given() {
		secrets[string(hostKeys.Key(name, keys.TripleDES).Value)] = name != "kmc"
	}
	for _, key := range slices.Concat(keysOf(psam), keysOf(user)) {
		secrets[string(key.Value)] = true
	}
	// The user card's purchase key, from OpenSSL, shows that the cards' keys are among those sought.
	if !secrets[string(iso7816.MustHex("77643C9E0F04E9146469F0A1C7E7ED94"))] {
		t.Error("the user card does not hold the purchase key that the components give")
	}
	for key, secret := range secrets {
		if n := trace.count([]byte(key)); secret && n > 0 {
			t.Errorf("the key %X is in clear in %d of %d APDUs", key, n, len(trace))
		}
	}
	t.Logf("sought %d keys in %d commands and answers", len(secrets), len(trace))
}

// A working card gives a user card the keys that the host's key set would, parity bits aside.
func TestKeyCardAndKeySetIssueTheSameCard(t *testing.T) {
	plan := ceremony.Ceremony{Code: code}
	cards := seat(personalize.Options{}, direct)
	if err := plan.Run(cards); err != nil {
		t.Fatal(err)
	}
	seed := new(uint64(1))
	fromCard := issue("transit", personalize.Options{Seed: seed, KeyCard: must(personalize.OpenKeyCard(cards.Working, ceremony.DefaultPIN))})
	fromSet := issue("transit", personalize.Options{Seed: seed, Keys: must(plan.HostKeys())})
	sameCipher := func(a, b keys.Key) bool { return bytes.Equal(a.OddParity().Value, b.OddParity().Value) }
	if got, want := keysOf(fromCard), keysOf(fromSet); len(want) < 10 || !slices.EqualFunc(got, want, sameCipher) {
		t.Errorf("from the key card: %v\nfrom the key set:  %v", got, want)
	}
}
