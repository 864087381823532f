package psam_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

func TestAFieldThatAnotherWouldOverrideIsRefused(t *testing.T) {
	const files = transit + "files."
	for settings, want := range map[string]string{
		files + "0018.content=CAFEBABE " + files + "0019.holds=transaction-number transaction-number=500": "counts in 0018 while it has one",
		files + "0005.holds=transaction-number":                                                           "and not in 0005",
		files + "0018.content=CAFEBABE transaction-number=500":                                            "transaction-number: " + files + "0018.content would take its place",
		files + "0018=none transaction-number=500":                                                        "holds: transaction-number",
		"mf.files.0016.content=450100009999 terminal=111111111111":                                        "terminal: mf.files.0016.content would take its place",
		"mf.files.0016.content=450100009999 terminal=000000000001":                                        "terminal: mf.files.0016.content",
		"mf.files.0016=none mf.files.0005.holds=terminal terminal=111111111111":                           "holds: terminal",
		"mf.files.0015.content=00 serial=11223344556677889900":                                            "serial: mf.files.0015.content",
		files + "0017.content=01 expires=2030-01-01":                                                      "expires: " + files + "0017.content",
		files + "0017=none key-index=02":                                                                  "holds: application-information",
		"mf.files.0005.holds=terminal mf.files.0005.content=AA":                                           "mf.files.0005.content would take its place",
		"mf.files.0016.record-size=6":                                                                     "only a linear or cyclic file",
		transit + "keys.purchase.version=07 key-version=05":                                               "key-version: it is for",
		transit + "keys.capp.value=" + otherKey + " card-keys.capp=" + otherKey:                           "card-keys.capp would take its place",
		transit + "keys.capp.factors=issuer card-keys.capp=" + otherKey:                                   "card-keys.capp would take its place",
		transit + "keys.capp.value=" + otherKey + " " + transit + "keys.capp.from=tac":                    "capp.value would take its place",
		"applications.transit=none state=blocked":                                                         "the card has none",
		transit + "names=315041592E5359532E4444463031":                                                    "already a name of mf",
		transit + "fci=6F05": "fci",
		"mf.fci=8400":        "fci",
	} {
		if err := failure("psam", strings.Fields(settings)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}

func TestContentAloneOrInAgreementIsTaken(t *testing.T) {
	cardcheck.Issue(t, "psam", "mf.files.0016.content=450100009999").Expect("00B0960006", "450100009999 9000", "")
	cardcheck.Issue(t, "psam", "mf.files.0016.content=450100009999AA", "terminal=450100009999").Expect("00B0960007", "450100009999AA 9000", "")
	source, _ := personalize.Source("psam")
	cardcheck.Issue(t, profileFile(t, string(source)), "mf.files.0016.content=450100009999").Expect("00B0960006", "450100009999 9000", "")

	moved := cardcheck.Issue(t, "psam", transit+"files.0018=none", transit+"files.0019.holds=transaction-number", "transaction-number=500")
	moved.Must(selectDF)
	if answer := moved.Must("80700000 24" + fare + "0100 1998081700000030 1122334455667788"); !bytes.HasPrefix(answer, iso7816.MustHex("000001F4")) {
		t.Errorf("INIT_SAM_FOR_PURCHASE answers %v", answer)
	}
}

func TestADirectorysFCIIsIssuedByCommands(t *testing.T) {
	const mfFCI, dfFCI = "6F07840511223344AA", "6F0E840C4D4F542E43505453414D3031"
	profile, _ := personalize.Load("psam")
	profile, err := profile.With("mf.fci="+mfFCI, transit+"fci="+dfFCI)
	if err != nil {
		t.Fatal(err)
	}
	blank := cardcheck.Issue(t, "blank-psam")
	issued, err := profile.Issue(personalize.Options{Seed: new(uint64(1)), Observe: func(apdu []byte) { blank.Must(iso7816.Hex(apdu).String()) }})
	if err != nil || !bytes.Equal(issued.Image(), blank.Image()) {
		t.Fatalf("the replayed card differs, or %v", err)
	}
	blank.Restart()
	blank.Expect("00A4000002 3F00", mfFCI+"9000", "")
	blank.Expect(selectDF, dfFCI+"9000", "")
	blank.Expect("00A404000C 4D4F542E43505453414D3031", dfFCI+"9000", "")
	blank.Expect("80E0010302 6F00", "6901", "before its CREATE END")

	unfinished := cardcheck.Issue(t, "blank-psam")
	unfinished.Must("80E000000F FFFFFFFFFFFFFFFF 1101 1122334455")
	unfinished.Expect("80E0010302 6F01", "6A80", "one template")
}

func TestEachPSAMOfASeededBatchHasItsOwnChipSerial(t *testing.T) {
	shared, _ := personalize.Load("psam")
	options, atrs := personalize.Options{Seed: new(uint64(1)), Batch: shared.NewBatch()}, map[string]bool{}
	for _, terminal := range []string{"000000000001", "000000000002"} {
		profile, _ := shared.With("terminal=" + terminal)
		issued, err := profile.Issue(options)
		if err != nil {
			t.Fatal(err)
		}
		atrs[string(issued.ATR())] = true
	}
	if len(atrs) != 2 {
		t.Error("both cards have one ATR")
	}
}
