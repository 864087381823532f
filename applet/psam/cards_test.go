package psam_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

// Unless a test says that it is published, every MAC, cryptogram and cipher
// text in these tests was computed with OpenSSL 3 (des-ede and sm4, in ECB and
// CBC) from the keys below and the challenge 01020304.
const (
	masterKey      = "11223344556677889900112233445566"
	maintenanceKey = "0123456789ABCDEFFEDCBA9876543210"
	workKey        = "00112233445566778899AABBCCDDEEFF"
	factor1        = "1122334455667788"
	factor2        = "9988776655443322"
)

// Steps that are not APDUs.
const (
	challenge = "challenge" // GET CHALLENGE, answered with 01020304
	reset     = "reset"
)

const (
	createMF  = "80E0000018 FFFFFFFFFFFFFFFF 11 01 315041592E5359532E4444463031"
	endMF     = "80E0000102 3F00"
	createDF  = "80E0010009 2F01 11 00 F000000001"
	endDF     = "80E0010102 2F01"
	selectDF  = "00A4000002 2F01"
	selectMF  = "00A4000002 3F00"
	keyFile   = "80E0020007 0000 05 0F0F 2000"
	addMaster = "80D4000017 00 00 00 0F 01 0F 33" + masterKey
	addMaint  = "80D4000017 01 00 01 0F 00 0F 33" + maintenanceKey
	addPIN    = "80D4000009 01 00 0B 0F 03 0F 33 1234"

	proveMaster  = "0082000008 C1C126DCB2E1A11C"
	wrongProof   = "0082000008 0000000000000000"
	rightPIN     = "0020000002 1234"
	wrongPIN     = "0020000002 9999"
	blockDF      = "841E000004 0C48CC81"
	lockDF       = "841E000104 D66A7EBD"
	unblockDF    = "8418000004 A5C0AA37"
	wrongUnblock = "8418000004 00000000"
	blockCard    = "8416000004 91D64258"
	readInState1 = "00B0880002" // file 0008 of lab

	// The manual's worked example (7.23, 7.24).
	initPurchase = "807000002C 11223344 0000 00000001 06 19990720123059 00 00 1998081700000030 1122334455667788 8877665544332211"
	rightMAC2    = "8072000004 30D42605"
	wrongMAC2    = "8072000004 00000000"
)

// recipe is the steps that lead from a blank card to the card that a test needs.
type recipe struct {
	settings []string
	steps    []string
}

var (
	blank = recipe{}
	// open has an unfinished MF with an empty key file.
	open = blank.then(createMF, keyFile)
	// bare has a finished MF with no files.
	bare = blank.then(createMF, endMF)
	// keyless has a finished MF whose key file is empty.
	keyless = open.then(endMF)
	// lab is in a finished DF that has a file of each kind and a key of each use.
	lab = open.then(addMaster,
		"80E0020007 0016 00 0F0F 0006", "00D6960006 010203040506",
		createDF, keyFile, addMaster, addMaint, addPIN,
		"80D4000017 02 00 20 0F 02 0F 33"+workKey, // authentication with one level
		"80D4000017 03 00 00 11 02 11 33"+workKey, // authentication, in state 1
		"80D4000017 00 00 62 0F 00 0F 33"+workKey, // purchase
		"80D4000017 05 00 62 11 00 0F 33"+workKey, // purchase, in state 1
		"80D4000017 01 00 04 0F 00 0F 33"+maintenanceKey,
		"80D4000017 01 00 06 0F 00 0F 33"+workKey,
		"80D4000017 01 00 07 0F 00 0F 33"+workKey,
		"80D4000017 01 00 48 0F 00 0F 33"+workKey,
		"80D4000017 02 00 08 11 00 0F 33"+workKey, // in state 1
		"80D4000017 03 00 08 0F 00 0F 30"+workKey, // no tries left
		"80D400000F 04 01 08 0F 00 0F 33"+factor1, // single DES
		"80D4000017 41 04 08 0F 00 0F 33"+workKey, // SM4
		"80D4000017 01 00 0C 0F 00 0F 33"+workKey,
		"80D4000017 01 00 30 0F 00 0F 33"+workKey,
		"80D4000017 01 00 09 0F 00 0F 33"+workKey,
		"80D4000017 02 00 49 0F 00 0F 33"+workKey,
		"80D4000017 03 00 09 11 00 0F 33"+workKey,
		"80D4000017 04 04 29 0F 00 0F 33"+workKey,
		"80D400000B 01 00 0A 0F 00 0F 22 11FF2233", // super PIN
		"80D4000017 01 00 13 0F 00 0F 33"+workKey,
		"80D4000017 01 00 14 0F 00 0F 33"+masterKey,
		"80E0020007 0001 00 0F0F 0008", "00D6810008 0001020304050607",
		"80E0020007 0002 40 0F0F 0008",
		"80E0020007 0003 80 0F0F 0008",
		"80E0020007 0004 C0 0F0F 0008",
		"80E0020007 0005 01 0F0F 0202", "00E2002802 A1A2",
		"80E0020007 0006 02 0F0F 000C", "00E2003003 0101AA", "00E2003004 0202BBBB", "00E2003003 0101CC",
		"80E0020007 0007 03 0F0F 0202", "00E2003802 C1C1",
		"80E0020007 0008 00 1111 0002",
		"80E0020007 0009 41 0F0F 0202", "00E2004802 A1A2",
		"80E0020007 000A 02 1111 0008",
		"80E0020007 000B C2 0F0F 0008", "00E2005802 A1A2",
		"80E0020007 0018 07 0F0F 0004",
		endDF, endMF, selectDF,
	)
	// guarded has the keys of lab's maintenance and PIN commands, usable in state 1 only.
	guarded = open.then(
		"80D4000017 01 00 01 11 00 0F 33"+maintenanceKey, "80D4000009 01 00 0B 11 03 0F 33 1234", "80D4000009 01 00 0A 11 00 0F 33 1122",
		"80D4000017 01 00 13 11 00 0F 33"+workKey, "80D4000017 01 00 14 11 00 0F 33"+masterKey, endMF,
	)
	// sm4 has SM4 keys only, in its MF.
	sm4 = open.then(
		"80D4000017 00 04 00 0F 01 0F 33"+masterKey, "80D4000017 01 04 01 0F 00 0F 33"+maintenanceKey, addPIN,
		"80D4000017 01 04 0F 0F 00 0F 33"+workKey, "80D4000017 01 04 14 0F 00 0F 33"+masterKey,
		"80D4000017 01 04 04 0F 00 0F 33"+workKey, "80D4000017 01 04 30 0F 00 0F 33"+workKey,
		"80E0020007 0004 C0 0F0F 0008", endMF,
	)
	blankMother = recipe{settings: []string{"mother=true"}}
	// mother has keys for OUT KEY.
	mother = blankMother.then(createMF, keyFile,
		"80D4000017 01 00 8D 0F 00 0F 33"+masterKey,
		"80D4000017 02 00 2D 0F 00 0F 33"+masterKey, // only enciphered, only diversified
		"80D400000F 03 01 0D 0F 00 0F 33"+factor1,
		"80D4000017 04 00 0D 11 00 0F 33"+masterKey,
		"80D4000017 05 04 8D 0F 00 0F 33"+masterKey,
		"80D4000017 01 00 0E 0F 00 0F 33"+workKey,
		"80D4000017 02 00 2E 0F 00 0F 33"+workKey,
		"80D4000017 03 04 0E 0F 00 0F 33"+workKey,
		endMF,
	)
)

func (r recipe) then(steps ...string) recipe {
	return recipe{r.settings, slices.Concat(r.steps, steps)}
}

func (r recipe) card(t *testing.T) *cardcheck.Card {
	t.Helper()
	card := cardcheck.Issue(t, "blank-psam", r.settings...)
	run(t, card, r.steps...)
	return card
}

// after is the form that a cardcheck.Case takes.
func (r recipe) after(steps ...string) func(*testing.T) *cardcheck.Card { return r.then(steps...).card }

// unsavable is after for a card whose image can no longer be written.
func (r recipe) unsavable(steps ...string) func(*testing.T) *cardcheck.Card {
	return func(t *testing.T) *cardcheck.Card {
		t.Helper()
		folder := t.TempDir()
		path := filepath.Join(folder, "psam.json")
		if err := os.WriteFile(path, r.card(t).Image(), 0o600); err != nil {
			t.Fatal(err)
		}
		opened, err := applet.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = opened.Close() }) // its lock file is gone
		card := cardcheck.Wrap(t, opened)
		run(t, card, steps...)
		if err := os.RemoveAll(folder); err != nil {
			t.Fatal(err)
		}
		return card
	}
}

// run takes steps. One of the form "APDU = ANSWER" must get that answer.
func run(t *testing.T, card *cardcheck.Card, steps ...string) {
	t.Helper()
	for _, step := range steps {
		apdu, want, hasAnswer := strings.Cut(step, "=")
		switch {
		case step == challenge:
			card.Random("01020304")
			card.Expect("0084000004", "01020304 9000", "")
		case step == reset:
			card.Reset()
		case hasAnswer:
			card.Expect(apdu, want, "")
		default:
			card.Must(apdu)
		}
	}
}

// story is a conversation with one card, which must also reopen from its image afterwards.
type story struct {
	name string
	recipe
}

func tell(t *testing.T, stories []story) {
	t.Helper()
	for _, tt := range stories {
		t.Run(tt.name, func(t *testing.T) { tt.card(t).Restart() })
	}
}

// row is a cardcheck.Case of the command that its group names.
type row struct {
	name               string
	card               func(*testing.T) *cardcheck.Card
	apdu, want, reason string
}

// cases lets a refusal change the image only where it counts a try.
func cases(command string, rows ...row) []cardcheck.Case {
	var all []cardcheck.Case
	for _, r := range rows {
		counts := strings.HasPrefix(r.want, "63C") || strings.HasSuffix(r.name, "is counted")
		all = append(all, cardcheck.Case{Command: command, Name: r.name, Card: r.card, APDU: r.apdu, Want: r.want, Reason: r.reason, Changes: counts})
	}
	return all
}

func allCases() []cardcheck.Case {
	return slices.Concat(lifeCycleCases(), fileCases(), writeKeyCases(), securityCases(), pinCases(), cryptCases(), purchaseCases(), outKeyCases())
}

func TestCommands(t *testing.T) {
	all := allCases()
	cardcheck.Run(t, all)
	cardcheck.MatchDocs(t, "../../docs/psam.md", all)
}
