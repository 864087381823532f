package transit_test

import (
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

// The blank card of these tests has the default KMC, and draws the challenge C1..C6.
const (
	keyData          = "000000FFFFFF1A2B3C4D"
	initializeUpdate = "80500000 08 1112131415161718 00"
	openPlain        = "84820000 10 7E805945F191C5B9 A0E660704BB4EB4C"
	openWithMAC      = "84820100 10 7E805945F191C5B9 F3B332186911EC53"
	openEnciphered   = "84820300 10 7E805945F191C5B9 49448142FE019955"
	dgiPublicData    = "B001 1E" + publicData
	purseAID         = " 08 A000000632010105 "
	cashAID          = " 08 A000000632010106 "
	// writeTACKey follows the challenge D1D2D3D4.
	writeTACKey = "84D40000 24 92104CD9A493D5456232E0067264F8865178D0414E4ED36827E257CBBA410A1E A972D2DD"
)

func blankWith(settings ...string) setup {
	return func(t *testing.T) *cardcheck.Card {
		return cardcheck.Issue(t, "blank-transit", append([]string{"keydata=" + keyData}, settings...)...)
	}
}

func (s setup) offered() setup            { return s.then("C1C2C3C4C5C6", initializeUpdate) }
func (s setup) opened(level string) setup { return s.offered().then("", level) }
func (s setup) keyChallenged() setup      { return s.then("D1D2D3D4", "0084000004") }

// store is STORE DATA at level 00.
func store(p1p2, data string) string { return withLc("80E2"+p1p2, data) }

var (
	blank       = blankWith()
	blankPurse  = blank.then("", selectPurse)
	inDomain    = blank.opened(openPlain)
	inPurse     = blankPurse.opened(openPlain)
	issuedPurse = inPurse.then("", store("8000", dgiPublicData))
)

func channelRows() map[string][]row {
	return map[string][]row{
		"Any command": {
			{"GET STATUS", inDomain, "80F28000 02 4F00", "6D00", "no instruction F2"},
			{"DELETE outside the domain", inPurse, "80E40000 0A 4F" + cashAID, "6D00", ""},
			{"class", blankPurse, "A05C0002 04", "6E00", ""},
			{"ordinary command", blankPurse, "805C0002 04", "6985", "the purse is blank"},
			{"a purse command after reset", blank, "805C0002 04", "6985", "issuer security domain is selected"},
		},
		"SELECT": {
			{"no name", blank, selectISD, "6F10 8408 A000000003000000 A504 9F6501FF 9000", ""},
			{"GlobalPlatform's name", fresh, "00A40400 08 A000000151000000", "6F10 8408 A000000003000000 A504 9F6501FF 9000", ""},
			{"no prefix of the domain", blank, "00A40400 07 A0000000030000", "6A82", ""},
			{"blank, by prefix", blank, "00A40400 05 A000000632", "6F0C 8408 A000000632010106 A500 9000", ""},
			{"the next", blank.then("", selectCash), "00A40402 05 A000000632", "6F0C 8408 A000000632010105 A500 9000", ""},
		},
		"GET DATA": {
			{"default KEYDATA", func(t *testing.T) *cardcheck.Card { return cardcheck.Issue(t, "blank-transit") }, "00CA00CF 00", "CF0A 000000FFFFFF5C000000 9000", ""},
			{"counter", inPurse, "80CA00C1 00", "C102 0002 9000", ""},
			{"key information", blankWith("kmc-version=20"), "80CA00E0 00", "E012 C00401208010 C00402208010 C00403208010 9000", ""},
			{"production data", inDomain.then("", store("8000", "9F66 08 0102030405060708")), "80CA9F7F 00", "9F7F2A" + zeros(12) + "1A2B3C4D" + zeros(18) + "0102030405060708 9000", ""},
			{"card data", blank, "80CA0066 00", "6631732F06072A864886FC6B01600C060A2A864886FC6B02020101630906072A864886FC6B03640B06092A864886FC6B040215 9000", ""},
			{"with a C-MAC", blank.opened(openWithMAC), "84CA00C1 08 A51104EDE69B6F4F", "C102 0002 9000", ""},
			{"unknown", blank, "80CA0042 00", "6A88", "0042"},
		},
		"INITIALIZE UPDATE": {
			{"its version", blank.then("C1C2C3C4C5C6"), "80500100 08 1112131415161718", keyData + "01 02 0001 C1C2C3C4C5C6 708DF24189F363F0 9000", ""},
			{"P2", blank, "80500001 08 1112131415161718", "6A86", ""},
			{"short", blank, "80500000 04 11121314", "6700", "host challenge"},
			{"personalized", issuedPurse, initializeUpdate, "6985", "already personalized"},
			{"in the MF", blank.then("", "00A40000"), initializeUpdate, "6985", "the MF is selected"},
			{"counter full", blankWith("scp-counter=FFFF"), initializeUpdate, "6985", "FFFF"},
			{"other version", blank, "80500200 08 1112131415161718", "6A88", "version 02"},
		},
		"EXTERNAL AUTHENTICATE": {
			{"success", blank.offered(), openEnciphered, "9000", ""},
			{"level", blank.offered(), "84821300 10" + zeros(16), "6A86", ""},
			{"short", blank.offered(), "84820100 08" + zeros(8), "6700", ""},
			{"not directly after", blank.offered().then("", "80CA00CF00"), openPlain, "6985", "directly after"},
			{"replay", inDomain, openPlain, "6985", ""},
			{"another KMC", blankWith("keys.kmc=" + publishedKey).offered(), openPlain, "6982", "the C-MAC is"},
			{"cryptogram", blank.offered(), "84820100 10 0000000000000000 E2A101F70627CB02", "6300", "want 7E805945F191C5B9"},
		},
		"DELETE": {
			{"success", inDomain, "80E40080 0A 4F" + cashAID, "00 9000", ""},
			{"again", inDomain.then("", "80E40000 0A 4F"+cashAID), "80E40000 0A 4F" + cashAID, "6A88", ""},
			{"no channel", blank, "80E40000 0A 4F" + cashAID, "6982", ""},
			{"no AID", inDomain, "80E40000 01 4F", "6A80", ""},
			{"P1", inDomain, "80E48000 0A 4F" + cashAID, "6A86", ""},
		},
		"INSTALL": {
			{"for install", inDomain, withLc("80E60C00", "05 A000000632 01 01"+purseAID+"01 00 02 C900 00"), "00 9000", ""},
			{"for personalization", inDomain, withLc("80E62000", "00 00"+purseAID+"00 00 00"), "00 9000", ""},
			{"for load", inDomain, withLc("80E60200", "00 00"+purseAID), "6A86", ""},
			{"unknown", inDomain, withLc("80E60C00", "00 00 05 A000000632"), "6A88", ""},
			{"cut short", inDomain, withLc("80E60C00", "00 00 08 A0"), "6A80", ""},
			{"no channel", blank, withLc("80E60C00", "00 00"+purseAID), "6982", ""},
		},
		"SET STATUS": {
			{"secured", inDomain, "80F0800F", "9000", ""},
			{"terminated", inDomain, "80F080FF", "6A86", ""},
			{"no channel", blank, "80F08007", "6982", ""},
		},
		"WRITE KEY": {
			{"without a channel", blankPurse.keyChallenged(), writeTACKey, "9000", ""},
			{"another transport key", blankWith("card-keys.transport="+publishedKey).then("", selectCash).keyChallenged(),
				"84D40000 24 43E79C60DAB6ACB7526560F8CF4DDF20F4DCEA6B36902B8A63CB18485928127D D8BDE0E6", "9000", ""},
			{"under the master key", blankPurse.keyChallenged().then("", "84D40000 24 1F4283F1759E49586506244A43DD1F6B0D629367401A6162795D4AE122373E37 69DB7AE1").keyChallenged(),
				"84D40000 24 6FC22560296D0FF1EBB5130B38D1779B80FDBDFBBD7ED0D8AEBE717FBF3A3D67 7084AFD5", "9000", ""},
			{"P1", blankPurse, "84D40100 24" + zeros(36), "6A86", ""},
			{"short", blankPurse, "84D40000 1C" + zeros(28), "6700", ""},
			{"personalized", issuedPurse.keyChallenged(), writeTACKey, "6985", "needs a blank"},
			{"in the domain", blank.keyChallenged(), writeTACKey, "6985", "needs a blank"},
			{"no challenge", blankPurse, writeTACKey, "6985", "GET CHALLENGE"},
			{"MAC", blankPurse.keyChallenged(), "84D40000 24" + zeros(36), "6988", ""},
			{"length byte", blankPurse.keyChallenged(), "84D40000 24 BEC93C301BCBC316D6400B7C4C9661706CEFCBD8E7AF6B17E3DEA0514A707C69 3B761B12", "6A80", "not 25"},
			{"type", blankPurse.keyChallenged(), "84D40000 24 F6CC8B090223E36AD6400B7C4C9661706CEFCBD8E7AF6B17826824A4CAD78008 45E09726", "6A80", "04 is not a key type"},
			{"SFI", blankPurse.keyChallenged(), "84D40000 24 43B3356CB3250FB3D6400B7C4C9661706CEFCBD8E7AF6B17826824A4CAD78008 BEFC4E04", "6A80", "no file with SFI 05"},
			{"identifier", blankPurse.keyChallenged(), "84D40000 24 85710AC08FCAE4E0D6400B7C4C9661706CEFCBD8E7AF6B17826824A4CAD78008 E15B3E91", "6A80", "2701"},
		},
	}
}

func storeDataRows() []row {
	const purchaseKey = "8B01 18 2AA1740B260D181167DDEB2D6A01CEC94BA4DBCDA28A65ED"
	inPPSE, inPSE := blank.then("", selectPPSE).opened(openPlain), blank.then("", selectPSE).opened(openPlain)
	return []row{
		{"several groupings", inPurse, store("8000", "7FFF 01 00"+dgiPublicData+purchaseKey+"9B01 03 FB0975"), "9000", ""},
		{"CLA 84 at level 00", inPurse, "84E20000 0B 7FFF00 F2123CEE79AAEC1B", "9000", ""},
		{"personalized", issuedPurse, store("0000", "7FFF00"), "6985", "already personalized"},
		{"personalized, CLA 84", issuedPurse, "84E20000 08" + zeros(8), "6985", "already personalized"},
		{"no channel", blankPurse, store("0000", "7FFF00"), "6982", "no secure channel"},
		{"after SELECT", inPurse.then("", selectPurse), store("0000", "7FFF00"), "6982", "no secure channel"},
		{"no C-MAC", blankPurse.opened(openWithMAC), store("0000", "7FFF00"), "6982", "needs CLA 84"},
		{"wrong C-MAC", blankPurse.opened(openWithMAC), "84E20000 0B 7FFF00" + zeros(8), "6982", "the C-MAC is"},
		{"after a wrong C-MAC", blankPurse.opened(openWithMAC).refused("84E20000 08"+zeros(8), "6982"), "84E20000 0B 7FFF00 CA2529452421EEB9", "6982", "no secure channel"},
		{"bad padding", blankPurse.opened(openEnciphered), "84E20000 10" + zeros(16), "6982", "padding"},
		{"block number", inPurse, store("0001", "7FFF00"), "6A86", "block 00 is due"},
		{"unknown, after a good one", inPurse, store("0000", dgiPublicData+"BF77 00"), "6A88", "no DGI BF77"},
		{"in the domain", inDomain, store("0000", dgiPublicData), "6A88", "INSTALL for personalization"},
		{"keys in a directory", inPPSE, store("0000", purchaseKey), "6A88", ""},
		{"records in the PPSE", inPPSE, store("0000", "0101 02 7000"), "6A88", ""},
		{"record without its template", inPSE, store("0000", "0101 02 6100"), "6A80", "tag 70"},
		{"FCI without its template", inPPSE, store("0000", "9102 02 6F00"), "6A80", "tag A5"},
		{"short file", inPurse, store("0000", "B001 01 00"), "6A80", "want 30"},
		{"too long", inPurse, store("0000", "B002 FF 1001"), "6A80", "4097"},
		{"unknown before too long", inPurse, store("0000", "0501 FF 1001"), "6A88", "no DGI 0501"},
		{"unknown before its cipher blocks", inPurse, store("0000", "8888 01 00"), "6A88", "no DGI 8888"},
		{"unknown before cut short", inPurse, store("8000", "EEEE 05 AA"), "6A88", "no DGI EEEE"},
		{"cut short", inPurse, store("8000", "B001 1E 0999"), "6A80", "ends 5 bytes into"},
		{"check value", inPurse, store("0000", purchaseKey+"9B01 03 FB0976"), "6A80", "check value 1 is FB0976"},
		{"check values without keys", inPurse, store("0000", "9B01 03 FB0975"), "6A80", "0 keys"},
		{"half a cipher block", inPurse, store("0000", "8010 04 00000000"), "6A80", "whole blocks"},
		{"not a PIN block", inPurse, store("0000", "8010 08 82B81DF1A46FB699"), "6A80", "PIN block"},
		{"PIN tries", inPurse, store("0000", "9010 02 0403"), "6A80", "limit of 3"},
		{"state", inPurse, store("0000", "BF01 02 0300"), "6A80", "state is 03"},
		{"overdraft", inPurse, store("0000", "BF02 14"+zeros(8)+"01000000"+zeros(8)), "6A80", "three bytes"},
		{"overdrawn", inPurse, store("0000", "BF02 14"+zeros(12)+"00000001"+zeros(4)), "6A80", "past the limit"},
		{"file kind", inPurse, store("0000", "A001 07 05 03 0000 00 0010"), "6A80", "want kind"},
		{"records of no length", inPurse, store("0000", "A001 07 18 02 0000 00 0A00"), "6A80", "a count and a length"},
		{"name cut short", inPurse, store("0000", "BF03 02 05 A0"), "6A80", "5 bytes is announced"},
		{"name twice", inPurse, store("0000", "BF03 04 01D1 01D1"), "6A80", "clashes"},
		{"name of another", inPurse, store("8000", "A001 07 15 FF 0000 00 0000 BF03 09 08 A000000632010106"), "6A80", "clashes"},
		{"whole FCI", inPurse, store("0000", "BF04 02 A500"), "6A80", "tag 6F"},
		{"identifier of the MF", inPurse, store("0000", "BF05 03 3F00 00"), "6A80", "the MF"},
		{"guard without a file", inPurse, store("0000", "BF06 02 05 01"), "6A80", "a file that is there"},
		{"gap", inPurse, store("0000", "1904 01 04"), "6A80", "gap"},
		{"record length", inPurse, store("0000", "1801 01 00"), "6A80", "are 23"},
		{"full file", inPurse, store("0000", "A001 07 05 02 0000 01 0101 0501 01 AA 0502 01 BB"), "6A84", "room for 1"},
		{"full card", inPurse, store("0000", "A001 0E 05 00 0000 00 7FFF 06 00 0000 00 7FFF"), "6A84", "room for 65536"},
		{"purse incomplete", inPurse, "80E28000", "6985", "B001"},
		{"directory incomplete", inPPSE, "80E28000", "6985", "9102"},
	}
}

func TestPersonalizationCommands(t *testing.T) {
	table := channelRows()
	table["STORE DATA"] = storeDataRows()
	cases := casesOf(table)
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/personalization.md", cases)
}
