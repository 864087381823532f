package keycard_test

import (
	"fmt"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The specification has no examples. Unless a test says otherwise, its values
// were computed from the rulings of docs/keycards.md apart from this code, and
// none comes from a physical card.
const (
	generateD0 = "80E200000BD00101000012AA00000000"
	recordD0   = "D00101000012AA00000000 B61170E40F3A370401E1C38667F2596F"
	recordE0   = "E00101000000AA00000000 505152535455565758595A5B5C5D5E5F"
	record02   = "020101000012AA00000000 00112233445566778899AABBCCDDEEFF"
	record03   = "030101000025AA00000000 606162636465666768696A6B6C6D6E6F"

	importStatic  = "80D8000224484BA04830A98B105CBAE96B51FD2021955C4730FB012796FDF5C13ED66643D016EBA14A"
	importSession = "80D80002240F0DFB99B8E18A4AC20CFFD1F2D2215D24E823B710250B0B7348D9839EA31124667A50FB"
	updateInfo    = "80D800001429BCFA1F265007733956B172B925B884AA15AF83"
	copyD0        = "80C400000E80D800020100F30101D0A1A2A3A4"
	copiedD0      = "9497BB7FC677C3693A6BE245993B722C4CE0715750033191FDB3BE31F56DAE0D54C51856"
	platformD0    = "80C400010E000000000000000101D000000000"
	exportTwo     = "80C201003B84D40000A1A2A3A40101020304050607081112131415161718010102010201020304050607081112131415161718010103032201000302AABB01CC"
	exportedTwo   = "18FDEFBC6E3E26B6FE86129FBFE633BD71163EB5BCB4C94065353E5274"
	mac919        = "803240001A04D69500A1A2A3A4010102030405060708010102050102030405"
	exportKey     = "80C0000014C1C2C3C403018000000000000301030031C84735"
	exportedKey   = "1820A30CA6C477D5C74A70C95371B3E83D851F174E4024FB7FF755973D"
	exportData    = "80C0000008D1D2D3D4AB194C04"
	exportDataByA = "80C0000008D1D2D3D432B71186"
)

func expectStored(t *testing.T, c *cardcheck.Card, number int, record string) {
	t.Helper()
	want := iso7816.MustHex(record)
	c.Expect(fmt.Sprintf("00B4%02X000B", number), want[:11].String()+"9000", "")
	if got, _ := decode.Find(chip.Inspect(c.Card).Describe(true), fmt.Sprintf("keys.%d.value", number)); got.Value != want[11:].String() {
		t.Errorf("key %d is %s, want %v", number, got.Value, want[11:])
	}
}

func decipher(key string, wrapped []byte) string {
	return iso7816.Hex(keys.Key{Suite: keys.TripleDES, Value: iso7816.MustHex(key)}.Decrypt(wrapped)).String()
}

func TestDiversificationVectors(t *testing.T) {
	const transport = "505152535455565758595A5B5C5D5E5F"
	for _, tt := range []struct{ p1, factors, want string }{
		{"40", "01 0102030405060708", "00E2B15307A7A33050BBBCA82E87FF07"},
		{"42", "01 01020304050607081112131415161718", "00E2B15307A7A330D9927F9F06C92163"},
		{"40", "01 1112131415161718", "D9927F9F06C921639DA9B09C9ED69444"},
		{"40", "02 01020304050607081112131415161718", "6BE70D7C63A28B672C61A33A840F4039"},
	} {
		c := holding("key-master", "E10101000000AA00000000"+transport, "010101000025AA00000000"+someValue).then(unlock)(t)
		answer := c.Must(apdu("80C2"+tt.p1+"00", "84D40000 A1A2A3A4 00 0101E1 01"+tt.factors+"010101 00 00"))
		if got := decipher(transport, answer[1:25]); got != "10"+tt.want+"80000000000000" {
			t.Errorf("factors %s: the plain text is %s, want the key %s", tt.factors, got, tt.want)
		}
	}
}

func TestAuthenticationVectors(t *testing.T) {
	auth.then(pin)(t).Expect("8030000005A1A2A3A400", "08CE2AFFA0624FDA84 9000", "")
	master.then(pin, prove(proveF2))(t).Must(initOne)
	master.then(pin, prove("F08200020831B551308B175D84"))(t).Must(initOne)
}

func TestGenerateAndCopyVectors(t *testing.T) {
	c := master.then(unlock, must(initOne, generateD0))(t)
	expectStored(t, c, 4, recordD0)
	c.Expect(copyD0, copiedD0+"9000", "")
	if got := decipher("68F2B05E79562143C0A46DF00CA5D7FA", iso7816.MustHex(copiedD0)[:32]); got != iso7816.MustHex("1B"+recordD0+"80000000").String() {
		t.Errorf("the copy under its session key is %s", got)
	}
	c.Must(exportPIN)
	c.Expect(platformD0, "BA0CB22C3BB8004B34EEE84C8D767DF84AA2CF26E5BB68BDBEF7A9C0DD29449CAF9EF137 9000", "")
	for _, p2 := range []string{"02", "03"} {
		block := c.Must("80C400000E 80D800" + p2 + "0100F3 0101D0 A1A2A3A4")
		expectStored(t, working.then(pin, challenge, must("80D800"+p2+"24"+block.String()))(t), 3, recordD0)
	}
}

func TestImportVectors(t *testing.T) {
	const wrapped = "0F0DFB99B8E18A4AC20CFFD1F2D2215D24E823B710250B0B7348D9839EA31124"
	a := auth.then(pin)(t)
	a.Expect("8030000020A1A2A3A4 1B"+recordE0, "20"+wrapped+"9000", "")
	a.Expect("8030000021A1A2A3A4 1C 1B"+recordE0, "20"+wrapped+"9000", "")
	a.Expect("803200002AA1A2A3A4 25 80D8000224"+wrapped, "667A50FB 9000", "")
	if got := decipher("5A5AEEFE66405FDCA3C333C274D38E26", iso7816.MustHex(wrapped)); got != iso7816.MustHex("1B"+recordE0+"80000000").String() {
		t.Errorf("the record under its session key is %s", got)
	}
	for _, command := range []string{importStatic, importSession} {
		expectStored(t, master.then(unlock, challenge, must(command))(t), 4, recordE0)
	}
}

func TestUpdateInfoVector(t *testing.T) {
	for _, command := range []string{updateInfo, sealed("km-operator", "80D80000", "0106123456789012")} {
		if got := master.then(pin, prove(proveF1), challenge, must(command))(t).Shown("number"); got != "123456789012" {
			t.Errorf("%s: the enterprise ID is %s", command, got)
		}
	}
}

// The answer is the WRITE KEY example that SmartCOS-PSAM 1.3, 7.2 publishes.
func TestExportReproducesThePublishedWriteKey(t *testing.T) {
	records := []string{"E10101000000AA0000000011223344556677889900112233445566", "010101000005AA0000000011223344556677881122334455667788"}
	for _, source := range []maker{holding("key-master", records...).then(unlock), holding("key-work", records...).then(pin)} {
		source(t).Expect("80C240001A84D400008652E0A3000101E10100010101070100000F013F5500", "18 C00A8CD41C5DEFF276FDA7B5E33D473976FDA7B5E33D4739 AD210675 9000", "")
	}
}

func TestExportAndMACVectors(t *testing.T) {
	c := holding("key-master", record02, record03).then(unlock)(t)
	c.Expect(exportTwo, exportedTwo+"9000", "")
	c.Expect(mac919, "4C1F6807 9000", "")
	c.Expect("8032C0001A04D69500A1A2A3A4010102030405060708010102050102030405", "E1A04EE9 9000", "")
}

func TestTerminalVectors(t *testing.T) {
	c := holding("key-work", recordD0, recordE0)(t)
	c.Random("B1B2B3B4")
	c.Expect(selectApp, "6F32840AF0534F4654434F534B4DA5249F080200019F0C1CB1B2B3B4000000000000000000000000000000000000000000000002 9000", "")
	c.Expect(exportDataByA, "000000000001F85C4458 9000", "")
	c.Expect(exportKey, exportedKey+"9000", "")
	if got := decipher("173A37BE278C00758F914F6E05E0B71D", iso7816.MustHex(exportedKey)[1:25]); got != "13010300B5AF0F3883FC7BE8FF6C9DAE288E381480000000" {
		t.Errorf("the delivered key under the mode's key is %s", got)
	}
	c.Expect(exportData, "000000000001E8289FB0 9000", "")
	c.Expect(exportDataByA, "000000000001F85C4458 9000", "")
}
