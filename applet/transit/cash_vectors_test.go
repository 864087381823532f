package transit_test

import (
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
)

// The ARQC, ARPC and 9F10 are published at cnblogs.com/1024Planet/p/6256545.html.
// The second ARPC, the scripts and the version 17 TC were computed with OpenSSL.
func TestCashVectors3DES(t *testing.T) {
	card := cashCard(t, "transit", cashPublished...)
	card.Must(cashFullGPO, cashDDA)
	card.Expect(cashValues{fen: 1}.first("80"), "801E 80 0240 5D016C91005E7CC2 07000103A04002010A010000001000D1F61152 9000", "")
	card.Must(cashPublishedARPC)

	card = cashOnline(t)
	card.Must("008200000A C01B237749040E2B 3030", cashValues{fen: 1}.second("40", "00"), "04DA9F790A0000000150004E24FAEA")
	card.Expect("80CA9F7900", "9F7906 000000015000 9000", "")
	card.Must("84240002144752AAEDF8C7A444CA4E6114050D1077C57D91AE", selectCash, cashFullGPO, "0020008008 26654321FFFFFFFF")

	card = cashCard(t, "transit", append(slices.Clone(cashPublished), "cash.cryptogram-version=17")...)
	cashEqual(t, "the version 17 TC", cashTag(t, card.Must(cashValues{fen: 1}.gpo()), 0x9F26), "E8EE69CDFDB256BD")
}

// The left half is published at codetd.com/article/219619. The rest was computed with OpenSSL.
func TestCashVectorsSM4(t *testing.T) {
	settings := append([]string{"keys.ac=F23BF4AE92B554C116139D4F67322667", "number=3104988660100000304", "cash.tags.9F13=0001"}, cashMasters...)
	values := cashValues{sm: "01", ttq: ttqFull, tvr: "0000000800", date: "160518", unpredictable: "412AB4B6"}
	for _, tt := range []struct {
		form, arqc, arpc string
		scripts          []string
	}{
		{"left", "179E0D01A7D1791D", "DC16134D6FF5CF97", nil},
		{"xor", "94C9DA0B14854F12", "5E4FAC760797A7D9", []string{
			"04DA9F790E00000001500061EA22147052B886", "04DA9F790A0000000150005793E852", "8424000218DE85B3E8CE87A7A25C12D4BE166A4268FFE6AF548DA72485",
		}},
	} {
		card := cashCard(t, "transit-sm", append(slices.Clone(settings), "sm4-cryptogram="+tt.form)...)
		answer := card.Must(values.gpo(), values.first("80"))
		cashEqual(t, tt.form+" ARQC and 9F10", answer[5:21].String(), tt.arqc+"07000103A0000004")
		card.Must(append([]string{"008200000A" + tt.arpc + "3030", values.second("40", "00")}, tt.scripts...)...)
		if tt.scripts != nil {
			cashEqual(t, "the balance", card.Shown("balance"), "150.00")
			card.Must(selectCash, values.gpo(), "0020008008 26654321FFFFFFFF")
		}
	}

	card := cashCard(t, "transit-sm", append(slices.Clone(settings), "sm4-cryptogram=xor")...)
	card.Must(values.gpo(), values.first("80"))
	card.Expect("008200000A"+"0000000000000000"+"3030", "6300", "want 5E4FAC760797A7D9")

	values.ttq = ttqOffline
	card = cashCard(t, "transit-sm", append(settings, "cash.cryptogram-version=17")...)
	cashEqual(t, "the version 17 TC", cashTag(t, card.Must(values.gpo()), 0x9F26), "294582BAC329F5E6")
}

// The key is published at runxinzhi.com/iplus-p-4467211.html, and the 9F10 in CSDN article 44923287.
func TestCashVectorBalanceMAC(t *testing.T) {
	card := cashCard(t, "transit", "card-keys.mac=40BF52BFD9AD67456B078A19011A1391", "balance=0", "cash.key-index=00")
	answer := card.Must(cashFullGPO, cashDDA, cashValues{}.first("80"))
	cashEqual(t, "9F10", answer[13:].String(), "07000103A03002010A010000000000B0992D81")
}

// The primes, modulus, keys and check values are those of a published PBOC test card, "CARD IMAGE 0031".
func TestCashVectorTestCardKeys(t *testing.T) {
	card := cashCard(t, "transit", "cash.rsa.card.exponent=65537",
		"cash.rsa.card.p=FC03512FED42394B442611AAC061B66523EC90FB6745D31297CA310E1F6833FFFFCC5ED34BF8AC3B52C7AA754FCF298B",
		"cash.rsa.card.q=C8DE1801D80CDFCB0FC2FE4E6C7B1DCB99C9FBED69F4B9EA3EEAD4166BDE9CA582E587A870D7823EF64D73C320F5309F",
		"card-keys.ac=11223344006677881122334455007788", "card-keys.mac=8B4F854F0831FBF2635A212E4DDDB92A", "card-keys.enc=11220044556677881122330055667788")
	cashEqual(t, "the check values", card.Shown("cash.keys.1.check_value")+card.Shown("cash.keys.2.check_value")+card.Shown("cash.keys.3.check_value"), "97DCB0CE4E2CB37DF3")
	public := oda.RSAPublic{Exponent: []byte{1, 0, 1}, Modulus: iso7816.MustHex(
		"C5BD39EFF93AC495A771653D66341F660E8DF31237C0A28729661C45C9F4384CF26F687B69FB717C7595B4D26B533459BC1FC4367623654C29BAEF473FD085C191EC9626E579E2333322944AC7C31E850928FD8B098289DD917D3A288B7BDD55")}
	dynamic, err := public.VerifyDynamic(card.Must(cashFullGPO, cashDDA)[2:], iso7816.MustHex("1E78EEBC"))
	if err != nil {
		t.Fatal(err)
	}
	cashEqual(t, "the dynamic data", iso7816.Hex(dynamic).String(), "020001")
}

// The layout is that of published T-Union issuing data.
func TestCashFCIAndRecords(t *testing.T) {
	const label, logs = "500A4D4F545F545F43415348 870101", "9F4D020B0A DF4D020C0A"
	card := cashCard(t, "transit")
	card.Expect(selectCash, "6F70 8408A000000632010106 A564"+label+"9F381E DF6001 9F6604 9F0206 9F0306 9F1A02 9505 5F2A02 9A03 9C01 9F2103 9F3704"+
		"BF0C31 DF1120 09991000FFFFFFFF 00 3104990000000000017F 0101 00000156100010000001 00 9F4D020B0A DF610182 DF4D020C0A 9000", "")
	card.Expect("00B2010C00", "7015 5713 3104990000000000017D40122200000000000F 9000", "")
	card.Expect("00B2011C00", "708189 5A0A3104990000000000017F 5F2403401231 5F2503200101 5F340100 9F0702FF00 8E0C000000000000000002031F00 5F28020156"+
		"9F0D05D86004A800 9F0E050010980000 9F0F05D86804F800 9F4A0182 8C1B9F02069F03069F1A0295055F2A029A039C019F37049F21039F4E14"+
		"8D1A8A029F02069F03069F1A0295055F2A029A039F21039C019F3704 9000", "")
	card.Expect(cashLastRecord, "7009 9F7406454343303031 9000", "")
	card.Expect("00B2014400", "6A82", "SFI 08")

	card = cashCard(t, "transit-sm", "interface=t1")
	card.Expect(selectCash, "6F46 8408A000000632010106 A53A"+label+"9F3812 DF6901 9F1A02 9F7A01 9F0206 5F2A02 9F4E14 5F2D027A68 9F110101 BF0C0A"+logs+"9000", "")
}
