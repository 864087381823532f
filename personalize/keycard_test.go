package personalize_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
)

func TestAKeyThatTheKeyCardWouldReplaceIsRefused(t *testing.T) {
	const held, other = "00112233445566778899AABBCCDDEEFF", "0F1E2D3C4B5A69788796A5B4C3D2E1F0"
	working, err := personalize.OpenKeyCard(cardcheck.Issue(t, "key-work", "all-keys=true", "keys.purchase="+held).Card, "12345678")
	if err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct{ profile, setting, inKeySet, want string }{
		{"psam", "keys.purchase=" + other, "", "setting keys.purchase: with a key card"},
		{"psam", "keys.purchase-sm=" + other, "", "setting keys.purchase-sm: with a key card"},
		{"psam", "card-keys.purchase-sm=" + other, "", "every key comes from that card"},
		{"transit", "keys.tac=" + other, "", "setting keys.tac: with a key card"},
		{"transit", "balance=1", other, "the key set's key purchase is not the key card's"},
		{"psam", "keys.purchase=" + held, "", ""},
		{"transit", "balance=1", held, ""},
	} {
		options := personalize.Options{KeyCard: working}
		if tt.inKeySet != "" {
			options.Keys, _ = keys.Set{}.With("purchase", iso7816.MustHex(tt.inKeySet))
		}
		profile, _ := personalize.Load(tt.profile)
		if profile, err = profile.With(tt.setting); err != nil {
			t.Fatal(err)
		}
		if _, err := profile.Issue(options); (err == nil) != (tt.want == "") || err != nil && !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s with %s: got %v, want %q", tt.profile, tt.setting, err, tt.want)
		}
	}
}

func TestOverriddenFieldsOfLockAndKeyCardsAreRefused(t *testing.T) {
	const key = "00112233445566778899AABBCCDDEEFF"
	for _, tt := range []struct{ text, want string }{
		{"lock\nbroken: expired-certificate\nexpires: 2040-01-01", "December 2020 in its place"},
		{"lock\ncard-keys: {eak: " + key + "}\neak: {factors: [cid]}", "card-keys.eak would take their place"},
		{"lock-sm\nbroken: foreign-ca\nkey-pair: {ca-private-key: " + key + key + "}", "signs with a key of its own"},
		{"lock-sm\nbroken: certificate-hash", "needs RSA key pairs"},
		{"lock\nbroken: replayed-cryptogram\nbuffer: AA", "never opens its buffer"},
		{"key-work\ntransport-code: 1122334455667788\ncard-keys: {psam-transport: " + key + "}", "card-keys.psam-transport would take its place"},
		{"key-work\nkeys: {purchase: " + key + "}\nrecords: [{type: '01', value: " + key + "}]", "the place of keys.purchase"},
	} {
		if _, err := issueFrom(writeProfile(t, "extends: "+tt.text), personalize.Options{}); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: got %v, want %q", tt.text, err, tt.want)
		}
	}
}
