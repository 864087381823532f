package keycard_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
)

type row struct {
	name               string
	card               maker
	apdu, want, reason string
}

func command(name string, rows ...row) []cardcheck.Case {
	cases := make([]cardcheck.Case, len(rows))
	for i, r := range rows {
		cases[i] = cardcheck.Case{Command: name, Name: r.name, Card: r.card, APDU: r.apdu, Want: r.want, Reason: r.reason, Changes: strings.HasPrefix(r.want, "63")}
	}
	return cases
}

func TestCommands(t *testing.T) {
	cases := slices.Concat(basicCases(), storeCases(), importCases(), exportCases(), serviceCases(), terminalCases())
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/keycards.md", cases)
}

func basicCases() []cardcheck.Case {
	const change, reload = "F0240002 10 3132333435363738 3837363534333231", "F0260002 08 3837363534333231"
	blocked := master.then(try(wrongPIN, wrongPIN, wrongPIN))
	fci := func(role string) string {
		return "6F32840AF0534F4654434F534B4DA5249F080200019F0C1C" + strings.Repeat("00", 27) + role + "9000"
	}
	return slices.Concat(
		command("Any command",
			row{"another role's instruction", auth, initOne, "6D00", "authentication card has no instruction E1"},
			row{"no copy from a working card", working, copyD0, "6D00", "working master card has no instruction C4"},
			row{"class", master, "80200002 08 3132333435363738", "6E00", "takes F0 or 00"},
			row{"GET RESPONSE in another class", master, "F0C0000000", "6E00", "takes 00"},
			row{"malformed", master, "F0200002 08 31", "6700", "Lc announces 8"}),
		command("VERIFY PIN",
			row{"right", master, rightPIN, "9000", ""},
			row{"class 00", auth, "00200001 08 3132333435363738", "9000", ""},
			row{"wrong", master, wrongPIN, "63C2", "wrong application PIN, tries left: 2"},
			row{"last try", master.then(try(wrongPIN, wrongPIN)), wrongPIN, "63C0", "tries left: 0"},
			row{"success restores the tries", master.then(try(wrongPIN, wrongPIN), pin), wrongPIN, "63C2", ""},
			row{"blocked", blocked.then(reset), rightPIN, "6985", "application PIN is blocked"},
			row{"each is blocked alone", blocked, exportPIN, "9000", ""},
			row{"no such PIN", master, "F0200004 08 3132333435363738", "6A86", "0004"},
			row{"short", master, "F0200002 04 31323334", "6700", "4 bytes, want 8"}),
		command("CHANGE PIN",
			row{"right", master, change, "9000", ""},
			row{"the old PIN is gone", master.then(must(change)), change, "63C2", "wrong application PIN"},
			row{"blocked", blocked, change, "6985", "blocked"},
			row{"P1", master, "F0240102 10" + someValue, "6A86", ""},
			row{"short", master, "F0240002 08 3132333435363738", "6700", "want 16"}),
		command("RELOAD PIN",
			row{"master card", blocked.then(prove(proveF1)), reload, "9000", ""},
			row{"authentication card", auth.then(prove(proveF0)), reload, "9000", ""},
			row{"working card", working.then(prove(proveWorkF1)), reload, "9000", ""},
			row{"the second key is not enough", master.then(unlock), reload, "6982", "operator's master key"},
			row{"nor on a working card", working.then(prove(proveF3)), reload, "6982", "operator's master key"},
			row{"no such PIN", master, "F0260000 08 3837363534333231", "6A86", ""},
			row{"no PIN", master, "F0260002", "6700", ""}),
		command("GET CHALLENGE",
			row{"Le 00", master.then(func(c *cardcheck.Card) { c.Random("A1A2A3A4") }), "F084000000", "A1A2A3A4 9000", ""},
			row{"16 bytes", master.then(func(c *cardcheck.Card) { c.Random(someValue) }), "0084000010", someValue + "9000", ""},
			row{"17 bytes", master, "F084000011", "6700", "at most 16"},
			row{"P2", master, "F084000104", "6A86", ""}),
		command("EXTERNAL AUTHENTICATE",
			row{"without a PIN", master.then(challenge), proveF2, "9000", ""},
			row{"wrong", master.then(challenge), wrongF2, "6302", "want CE2AFFA0624FDA84"},
			row{"last try", master.then(challenge, try(wrongF2), challenge, try(wrongF2), challenge), wrongF2, "6300", ""},
			row{"locked", master.then(lockF2, reset, challenge), proveF2, "6983", "locked"},
			row{"importing a key anew unlocks it", master.then(lockF2, pin, prove(proveF1), challenge, must(importing("km-operator", "01", "F20100000000AA00000000")), challenge), wrongF2, "6302", ""},
			row{"disabled key", master.then(pin, prove(proveF1), challenge, must(importing("km-operator", "01", "F201000000000000000000")), challenge), proveF2, "6484", "status 00"},
			row{"no challenge", master, proveF2, "6985", "GET CHALLENGE"},
			row{"stale challenge", master.then(challenge, pin), proveF2, "6985", "just before"},
			row{"long challenge", master.then(must("F084000008")), proveF2, "6984", "8 bytes"},
			row{"no key", blank(keycardwire.Master).then(challenge), proveF2, "6A88", "type F2"},
			row{"another role's P2", auth.then(challenge), proveF2, "6A86", "want 0000"},
			row{"no data", master.then(challenge), "F0820002", "6700", ""}),
		command("SELECT",
			row{"master card", master, selectApp, fci("04"), ""},
			row{"by a prefix", auth, "00A40400 05 F0534F4654", fci("03"), ""},
			row{"another name", master, "F0A40400 05 A000000632", "6A82", "does not start with A000000632"},
			row{"next", master, "F0A40402 05 F0534F4654", "6A82", "no next"},
			row{"short name", master, "F0A40400 04 F0534F46", "6700", "5 to 16"},
			row{"by identifier", master, "F0A40000 02 3F00", "6A86", ""}),
		getResponseCases())
}

func getResponseCases() []cardcheck.Case {
	waiting := auth.then(pin, func(c *cardcheck.Card) { c.ExpectRaw("8030000005A1A2A3A400", "6109", "") })
	return command("GET RESPONSE",
		row{"Le 00 takes all", waiting, "00C0000000", "08CE2AFFA0624FDA84 9000", ""},
		row{"part", waiting, "00C0000004", "08CE2AFF 6105", ""},
		row{"too much", waiting, "00C000000A", "6C09", ""},
		row{"P1", waiting, "00C0010009", "6A86", ""},
		row{"data", waiting, "00C000000100", "6700", ""},
		row{"nothing waits", master, "00C0000000", "6F00", ""})
}

func fill(c *cardcheck.Card) {
	c.Must("80E10000 11 FF" + someValue)
	for i := range 252 {
		c.Must(fmt.Sprintf("80E200000B 0101%02X000002AA00000000", i))
	}
}

func storeCases() []cardcheck.Case {
	unlocked := master.then(unlock)
	started := unlocked.then(must(initOne))
	return slices.Concat(
		command("READ KEYINFO",
			row{"top key", auth, "00B401000B", "F00100000000AA00000000 9000", ""},
			row{"Le 00", master, "00B4030000", "F30100000000AA00000000 9000", ""},
			row{"last of a full card", unlocked.then(fill), "00B4FF000B", "0101FB000002AA00000000 9000", ""},
			row{"past the last", working, "00B403000B", "6B00", "holds 2 keys"},
			row{"record 0", master, "00B400000B", "6A86", ""},
			row{"data", master, "00B401000100", "6700", ""}),
		command("INIT_FOR_GENERATE",
			row{"under the operator's key and the main PIN", master.then(must("F0200001 08 3132333435363738"), prove(proveF1)), initOne, "9000", ""},
			row{"rights outlast SELECT", unlocked.then(must(selectApp)), initOne, "9000", ""},
			row{"CHANGE PIN verifies", master.then(must("F0240002 10 3132333435363738 3837363534333231"), prove(proveF2)), initOne, "9000", ""},
			row{"RELOAD PIN does not", unlocked.then(prove(proveF1), must("F0260002 08 3837363534333231")), initOne, "6982", "PIN"},
			row{"no PIN", master.then(prove(proveF2)), initOne, "6982", "PIN"},
			row{"the export PIN is not enough", master.then(must(exportPIN), prove(proveF2)), initOne, "6982", "PIN"},
			row{"not authenticated", master.then(pin), initOne, "6982", "EXTERNAL AUTHENTICATE"},
			row{"after a reset", unlocked.then(reset), initOne, "6982", "PIN"},
			row{"after a wrong PIN", unlocked.then(try(wrongPIN)), initOne, "6982", "PIN"},
			row{"after a wrong cryptogram", unlocked.then(challenge, try(wrongF2)), initOne, "6982", "EXTERNAL AUTHENTICATE"},
			row{"no keys", unlocked, "80E10000 11 00" + someValue, "6A80", "is 0"},
			row{"P1", unlocked, "80E10100 11 01" + someValue, "6A86", ""},
			row{"short", unlocked, "80E10000 10" + someValue, "6700", "want 17"}),
		command("GENERATE KEY",
			row{"a refusal uses no count", started.then(try("80E200000BE00101000012AA00000000")), generateD0, "9000", ""},
			row{"a full card overwrites", unlocked.then(fill), "80E200000B 010100000012AA00000000", "9000", ""},
			row{"full", unlocked.then(fill), generateD0, "6A84", "255 keys"},
			row{"not started", unlocked, generateD0, "6985", "must come first"},
			row{"count used up", started.then(must(generateD0)), generateD0, "6985", "have been generated"},
			row{"another command in between", started.then(challenge), generateD0, "6985", "in between"},
			row{"a malformed one in between", started.then(try("F0")), generateD0, "6985", "in between"},
			row{"master key", started, "80E200000BF20100000000AA00000000", "6476", "type is F2"},
			row{"algorithm", started, "80E200000BD00101040012AA00000000", "6A80", "only 00 (3DES)"},
			row{"usage", started, "80E200000BD00101000016AA00000000", "6A80", "usage is 6"},
			row{"locked card", master, generateD0, "6982", ""},
			row{"P2", started, "80E200010BD00101000012AA00000000", "6A86", ""},
			row{"short", started, "80E2000004D0010100", "6700", ""}))
}

func importCases() []cardcheck.Case {
	const enterprise, initial, second = "010101000002AA00000000", "E00101000000AA00000000", "F30100000000AA00000000"
	byF1, byF2, byF3 := master.then(pin, prove(proveF1), challenge), master.then(unlock, challenge), working.then(pin, challenge)
	info := func(plain string) string { return sealed("km-operator", "80D80000", plain) }
	return slices.Concat(
		command("IMPORT KEY",
			row{"under the operator's key", byF1, importing("km-operator", "01", enterprise), "9000", ""},
			row{"working card with only its PIN", byF3, importing("km-work", "03", enterprise), "9000", ""},
			row{"working card's own key", working.then(pin, prove(proveWorkF1), challenge), importing("km-work-operator", "01", second), "9000", ""},
			row{"no PIN", working.then(challenge), importing("km-work", "02", enterprise), "6982", "PIN"},
			row{"the other key's right", byF2, importing("km-operator", "01", enterprise), "6982", "operator's master key"},
			row{"initial key under F1", byF1, importing("km-operator", "01", initial), "6982", "no key of type E0 with P2 01"},
			row{"enterprise key under F2", byF2, importing("km-master", "02", enterprise), "6982", "type 01"},
			row{"master key under F3", byF3, importing("km-work", "02", second), "6982", "type F3"},
			row{"enterprise key on an authentication card", auth.then(pin, prove(proveF0), challenge), importing("km-auth", "01", enterprise), "6982", "type 01"},
			row{"no unwrapping key", blank(keycardwire.Working).then(pin, challenge), importing("km-work", "02", enterprise), "6478", "type F3"},
			row{"locked key", working.then(lockF2, pin, challenge), importing("km-work", "02", enterprise), "6983", "locked"},
			row{"disabled key", working.then(pin, prove(proveWorkF1), challenge, must(importing("km-work-operator", "01", "F301000000000000000000")), challenge), importStatic, "6484", "status 00"},
			row{"no challenge", master.then(unlock), importStatic, "6985", "GET CHALLENGE"},
			row{"replayed", byF2.then(must(importStatic)), importStatic, "6985", "GET CHALLENGE"},
			row{"long challenge", master.then(unlock, must("F084000008")), importStatic, "6985", "8 bytes"},
			row{"MAC", byF2, importSession[:len(importSession)-2] + "00", "6988", "is 667A5000, want 667A50FB"},
			row{"record length", byF1, sealed("km-operator", "80D80001", "1A"+enterprise+someValue+"80000000"), "6C1B", "1A"},
			row{"algorithm", byF1, importing("km-operator", "01", "010101040002AA00000000"), "6A80", "algorithm is 04"},
			row{"full", master.then(unlock, fill, challenge), importStatic, "6A84", ""},
			row{"P2", byF2, importing("km-master", "03", initial), "6A86", "0000 or 0001 or 0002"},
			row{"short", byF2, "80D80002 10" + someValue, "6700", "want 36"}),
		command("UPDATE INFO",
			row{"session mode", byF1, updateInfo, "9000", ""},
			row{"the second key is not enough", byF2, updateInfo, "6982", "operator's master key"},
			row{"no challenge", master.then(pin, prove(proveF1)), updateInfo, "6985", ""},
			row{"another key", byF1, sealed("km-master", "80D80000", "0106123456789012"), "6988", ""},
			row{"disabled key", byF1.then(must(importing("km-operator", "01", "F101000000000000000000")), challenge), updateInfo, "6484", "status 00"},
			row{"reserved type", byF1, info("08 0206123456789012 80000000000000"), "6A80", "reserved"},
			row{"reserved type without a length byte", byF1, info("0206123456789012"), "6A80", "reserved"},
			row{"short ID", byF1, info("07 01051234567890"), "6C06", "5 bytes"},
			row{"ID cut short", byF1, info("07 01061234567890"), "6C06", "5 bytes"},
			row{"P1", byF1, "80D80100 0C 0000000000000000 00000000", "6A86", ""},
			row{"broken block", byF1, "80D80000 10" + someValue, "6700", "whole blocks"}))
}
