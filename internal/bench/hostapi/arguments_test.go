package hostapi_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// The calls of TestPurseActions and TestCashActions that succeed.
const (
	publicData = "09991000FFFFFFFF02010310499000000000001720200101204012310000"
	flatCard   = "card=" + publicData + ";path=none"
	loaded     = flatCard + ";amount=81.92;terminal=001122334455;time=20161216105800;response=0000000000000100C903814D03976C22"
	unloaded   = flatCard + ";amount=25;terminal=310000000042;time=20260302100000;response=000027100000010092A3B4C51877EED1"
	otherKey   = "42424242424242424141414141414141"
)

var goodCalls = []struct{ action, key, args string }{
	{"load", "load", loaded}, {"unload", "unload", unloaded}, {"mac3", "unload", unloaded + ";mac3=01B944AE"},
	{"overdraft", "update", flatCard + ";amount=8;terminal=310000000042;time=20260303110000;response=0000271000000000000100D6E7F8092B9D25A5"},
	{"tac", "tac", loaded + ";type=load;tac=FA00066D"},
	{"tac", "tac", flatCard + ";amount=0.01;terminal=001122334455;time=20161216134600;sequence=00000000;tac=8AF270DC;key-version=01;second-key=tac 02 " + otherKey},
	{"maintain", "", flatCard + ";challenge=8293A4B5;command=04D69602;data=D5C5C8FD"},
	{"reload-pin", "", flatCard + ";pin=2468"}, {"unblock-pin", "", flatCard + ";pin=2468;challenge=8293A4B5"},
	{"cryptogram", "ac", cashARQC}, {"authorize", "ac", cashARQC}, {"settle-top-up", "mac", cashARQC + ";load-log=" + cashLoadLog},
	{"open-record", "capp-open", "data=5A0112 9F36020001;sfi=16;record=999000;master=" + otherKey},
}

func knownHost() (host terminal.Host) {
	for name, master := range map[string]string{
		"load": "00112233445566778899AABBCCDDEEFF", "tac": "00112233445566778899AABBCCDDEEFF", "unload": "B0B1B2B3B4B5B6B7192A3B4C5D6E7F80",
		"update": "D0D1D2D3D4D5D6D7213243546576879A", "ac": "F0C34A8124CEE0A91A0B034AA97D6EAC", "mac": "12B1AC4AF070CC35612BFE2D30AB600D",
	} {
		host.Keys, _ = host.Keys.With(name, iso7816.MustHex(master))
	}
	return host
}

func call(host terminal.Host, action string, args []string) (string, error) {
	nodes, err := callPurseAction(host, append([]string{action}, args...))
	return decode.Outline(nodes, ""), err
}

func TestEveryArgumentTakesEffectOrIsRefused(t *testing.T) {
	called := map[string]bool{}
	for _, good := range goodCalls {
		action, _ := textcall.Find(hostapi.Actions(), good.action)
		args := strings.Split(good.args, ";")
		base, err := call(knownHost(), good.action, args)
		if called[good.action] = true; err != nil {
			t.Fatalf("%s: %v", good.action, err)
		}
		other := map[string]string{
			"card": strings.Replace(publicData, "0017", "0025", 1), "path": "serial", "amount": "7", "terminal": "000000000007",
			"response": strings.Repeat("04", 15), "time": "20270101000000", "type": "capp-purchase", "tac": "01020304", "mac3": "01020304",
			"sequence": "00000007", "algorithm": "sm4", "key-version": "02", "challenge": "01020304", "command": "block", "data": "5A0113 9F36020001",
			"enciphered": "true", "pin": "1357", "dol": "9F0206", "dol-data": "00", "generate-ac": "8000", "top-up": "1", "any-amount": "true",
			"script": "block", "response-code": "05", "load-log": "0240 00 FDD65002", "sfi": "17", "record": "999100", "master": strings.Repeat("07", 16),
			"key-path": good.key + " none", "second-key": good.key + " 01 " + otherKey,
		}
		if strings.HasPrefix(good.args, cashARQC) { // whose 9F10 names key index 00
			other["second-key"] = good.key + " 00 " + otherKey
		}
		for _, param := range action.Params {
			if param.Name == "sm4-cryptogram" { // these cryptograms are 3DES; TestCashActions has SM4 ones
				continue
			}
			changed := slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return strings.HasPrefix(arg, param.Name+"=") })
			if other[param.Name] == "" {
				t.Fatalf("the test has no other value for %s", param.Name)
			}
			if param.Name == "card" { // under path none, the card shows only in the keys of other paths
				changed = slices.DeleteFunc(changed, func(arg string) bool { return arg == "path=none" })
				args := slices.Concat(changed, []string{"card=" + publicData})
				plain, plainErr := call(knownHost(), good.action, args)
				if got, err := call(knownHost(), good.action, append(changed, "card="+other["card"])); fmt.Sprint(got, err) == fmt.Sprint(plain, plainErr) {
					t.Errorf("%s: card changes nothing", good.action)
				}
			} else if got, err := call(knownHost(), good.action, append(changed, param.Name+"="+other[param.Name])); err == nil && got == base {
				t.Errorf("%s: %s changes nothing", good.action, param.Name)
			}
		}
	}
	if len(called) != len(hostapi.Actions()) {
		t.Errorf("only these actions were tried: %v", called)
	}
}

func TestHostFollowsVersionsAndOtherFiles(t *testing.T) {
	const mac2 = "8AFA5718" // of the physical card's load
	flat := strings.Split(loaded, ";")
	for name, args := range map[string][]string{
		"a second key":      append(slices.Clone(flat), "second-key=load 01 00112233445566778899AABBCCDDEEFF"),
		"a longer 0015":     append([]string{flat[0] + "AABB9000", "second-key=load 01 00112233445566778899AABBCCDDEEFF"}, flat[1:]...),
		"a 0015 of its own": append([]string{"card=" + strings.Repeat("77", 20), "second-key=load 01 00112233445566778899AABBCCDDEEFF"}, flat[1:]...),
	} {
		if got, err := call(terminal.Host{}, "load", args); err != nil || !strings.Contains(got, mac2) {
			t.Errorf("with %s the host gives %v and\n%s", name, err, got)
		}
	}
	const bareFCI = "card=6F168408A000000632010105A50A50084D4F545F545F4550"
	if _, err := call(knownHost(), "load", append([]string{bareFCI}, flat[1:]...)); err == nil || !strings.Contains(err.Error(), "9F0C") {
		t.Errorf("an FCI without file 0015 gives %v", err)
	}
}

func TestHostOfAServedCard(t *testing.T) {
	cards, err := cardsource.OpenAll([]cardsource.Request{
		{Source: "psam"}, {Source: "transit", Settings: []string{"key-paths.load=province,serial", "second-keys.masters.load=" + otherKey}},
	}, cardsource.Options{})
	if err != nil {
		t.Fatal(err)
	}
	host, err := hostapi.HostOf(cards)
	if want := []keys.Factor{"1000FFFFFFFFFFFF", keys.BySerial}; err != nil || !slices.Equal(host.PursePaths["load"], want) {
		t.Fatalf("the paths are %v, %v", host.PursePaths, err)
	}
	if receipt, err := (terminal.Purse{Card: cards[1], Host: host, KeyIndex: new(byte(2))}).Load(1); err != nil || receipt.KeyVersion != 2 {
		t.Errorf("a load under the second key gives version %d, %v", receipt.KeyVersion, err)
	}
}
