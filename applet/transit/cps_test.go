package transit_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// From TestPlaintextKeys.java of github.com/martinpaljak/GlobalPlatformPro.
func TestPublishedKeysFromTheKMC(t *testing.T) {
	expectShown(t, cardcheck.Issue(t, "blank-transit", "keydata=00010203040506070809"), map[string]string{
		"security_domain.kenc.check_value": "C33013", "security_domain.kmac.check_value": "6F4CA6", "security_domain.kdek.check_value": "BB8179",
		"state": "blank", "number": "", "uid": "5C000000",
	})
}

// The card-management commands here pass their C-MACs, and then get this card's own refusals.
func TestPublishedSessions(t *testing.T) {
	const key = "404142434445464748494A4B4C4D4E4F"
	for _, tt := range []struct {
		source, keyData, version, counter, random string
		exchanges                                 []exchange
	}{
		{"scp02Test.c of github.com/kaoh/globalplatform, level 01", "000074746E6E6E626262", "01", "069F", "AA2A0591E733", []exchange{
			{"8050000008D5AD539A60CA5E7200", "000074746E6E6E6262620102069FAA2A0591E73367DD78794D04315E9000"},
			{"84820100107C799B3C771DBAE6BEF49310977617BA", "9000"},
			{"84F220020A4F00BB6E71C0EFCFCF0D00", "6D00"},
		}},
		{"the same, level 03", "000074746E6E6E626262", "01", "06A1", "5086BBEE58F4", []exchange{
			{"8050000008EBAA9E53C696281B00", "000074746E6E6E626262010206A15086BBEE58F467149061DA4B6EAE9000"},
			{"848203001005814C116071EB67D8BA9D9879454564", "9000"},
			{"84E4008018BC146FA0403BE4BAD3BC089E4ABD8674DA7EFEA21047B85800", "6A88"},
			{"84E4008018C2748C1669FAFC0E20C5253680388A4A49C9A6038D77B45700", "6A88"},
			{"84E60200280839B761AA201C218FD6607C56803CFD2D098CBAA9946976EEFAE3F210038EB4965D6E04EDEF801700", "6A86"},
		}},
		{"xionghuilin.com/emv-perso-summary", "0000507101046E6C8B70", "FF", "0007", "2503683B31FA", []exchange{
			{"8050000008000000000000000000", "0000507101046E6C8B70FF0200072503683B31FAB7F4E8D8857D0CB49000"},
			{"848201001080F1BB4686D30DF9A0B8829AF3E87A16", "9000"},
		}},
	} {
		t.Run(tt.source, func(t *testing.T) {
			card := cardcheck.Issue(t, "blank-transit", "keydata="+tt.keyData, "kmc-version="+tt.version, "scp-counter="+tt.counter,
				"card-keys.kenc="+key, "card-keys.kmac="+key, "card-keys.kdek="+key)
			card.Random(tt.random)
			converse(card, tt.exchanges...)
		})
	}
}

// Computed from our rulings: level 03, a split grouping, a key by DGI and one by WRITE KEY.
func TestComputedPersonalization(t *testing.T) {
	card := blank(t)
	card.Random("C1C2C3C4C5C6 D1D2D3D4")
	converse(card, []exchange{
		{"00A4040008A00000063201010500", "6F0C8408A000000632010105A5009000"},
		{"80CA00CF00", "CF0A000000FFFFFF1A2B3C4D9000"},
		{"8050000008111213141516171800", "000000FFFFFF1A2B3C4D01020001C1C2C3C4C5C6708DF24189F363F09000"},
		{"84820300107E805945F191C5B949448142FE019955", "9000"},
		{"84E2000020E1EFD7CA2C8682F2E95CEC3D5A4EFFB1C95A3E671722A522A5B57045469C1574", "9000"},
		{"84E20001304540ACCDC066F85560479911B977FEC731D670EE2977EBE7488A6D685E9DCD675081E3F4E271065F99638D167F39FCE4", "9000"},
		{"84E2600228233C36CD9D6F1963E72E65AECCA9A909243025E40688FA685AEEA52503E8CD4099624DF9B846E929", "9000"},
		{"84E2000310056372400055F5C64A13474DF117E19D", "9000"},
		{"0084000004", "D1D2D3D49000"},
		{"84D400002492104CD9A493D5456232E0067264F8865178D0414E4ED36827E257CBBA410A1EA972D2DD", "9000"},
		{"84E28004104A9DF99539B0DF3426EFEFBA2862F938", "9000"},
		{"00B095001E", "00000000FFFFFFFF020103104990000000000421202501012040123100009000"},
		{"805C000204", "000027109000"},
		{"8050000008111213141516171800", "6985"},
	}...)
	expectShown(t, card, map[string]string{"purse.keys.1.check_value": "FB0975", "purse.keys.2.check_value": "819DB1"})
}

func TestChainAndBlockNumbersOutlastARefusal(t *testing.T) {
	card := blankPurse.opened(openWithMAC)(t)
	converse(card, []exchange{
		{"84E20000 0B BF7700 21DD2B1ED51CD724", "6A88"},
		{"84E20000 0B 7FFF00 985096DC4267B10E", "9000"},
		{"84E20001 0B BF7700 F3BE1F95718830E4", "6A88"},
		{"84E20003 0B 7FFF00 22C30816D08A4781", "6A86"},
		{"84E20002 0B 7FFF00 32A9E439DC8F3F8D", "9000"},
		{"84E20002 0B 7FFF00 55D78655045B93E4", "6A86"},
	}...)
}

// storeAll sends data in blocks of a size at level 00, and the last as such.
func storeAll(card *cardcheck.Card, size int, data string) {
	block := byte(0)
	for part := range slices.Chunk(iso7816.MustHex(data), size) {
		card.Must(store(fmt.Sprintf("00%02X", block), part.String()))
		block++
	}
	card.Must(fmt.Sprintf("80E280%02X", block))
}

// Data preparation for T-Union cards sends 15 keys in one grouping. Blocks of one byte also wrap P2.
func TestPurseKeysInOneGrouping(t *testing.T) {
	const (
		ignored  = "00000000000000000000000000000000 000000"
		purchase = "A1D1200F3E4EEEF28F1D0504A8F47966 BCF61B"
		tac      = "2804F51854B2E71A1C8CB59AB8806621 432F51"
		other    = "BF240AB9D92464951F7807CADA07F564 399C45"
		loadSM4  = "D7EE2EF025BBE3C06B14BA57327A280B 6A5E2B"
	)
	fifteen := strings.Join([]string{ignored, ignored, other, other, purchase, other, tac, ignored, ignored, other, ignored, ignored, other, ignored, ignored}, "")
	for _, size := range []int{1, 255} {
		card := inPurse(t)
		storeAll(card, size, dgiPublicData+"B0A0 FF011D"+fifteen+"B1A5 13"+loadSM4)
		card.Random("1A2B3C4D 8293A4B5")
		card.Must(initCAPP, "80DC01D0 06 27017D010100")
		card.Expect(debitCAPP, "2CE26327 984410C7 9000", "")
		card.Must("0084000004", block)
		expectShown(t, card, map[string]string{
			"purse.master_keys.count": "1", "purse.keys.count": "6", "purse.keys.6.index": "02", "purse.keys.6.algorithm": "04",
			"balance": "0.00", "balance_limit": "1000.00", "uid": "5C000017",
		})
	}
	inPurse(t).Expect(store("0000", "B0A5 13"+loadSM4), "6A80", "key 1 has the check value")
}

func TestGroupingsExpressFilesLogsAndState(t *testing.T) {
	card := inPurse(t)
	storeAll(card, 200, dgiPublicData+"A001 15 05000000000004 06020000020302 1A010000000000"+
		"0500 02 AABB 0601 02 0001 0602 02 0002 1A01 06 277703010100 9102 05 A503500141"+
		"8010 08 656E2498CCE24EFD 9010 02 0205")
	converse(card,
		exchange{selectPurse, "6F0F 8408 A000000632010105 A503500141 9000"},
		exchange{"00B0850000", "AABB0000 9000"},
		exchange{"00B2013400", "0001 9000"}, exchange{"00B2023400", "0002 9000"},
		exchange{"00B277D000", "277703010100 9000"}, exchange{"00B202D400", "6A83"},
		exchange{"00200000 02 1235", "63C1"}, exchange{"00200000 02 1234", "9000"}, exchange{"00200000 02 1235", "63C4"},
	)
}

// reopen opens a level 00 channel in an application, whatever the sequence counter.
func reopen(t *testing.T, card *cardcheck.Card, selection string) {
	t.Helper()
	card.Must(selection)
	answer := card.Must(initializeUpdate)
	handshake := cps.Handshake{
		KeyData: [10]byte(answer), Counter: [2]byte(answer[12:]), CardChallenge: [6]byte(answer[14:]),
		HostChallenge: [8]byte(iso7816.MustHex("1112131415161718")),
	}
	session := cps.NewSession(cps.DeriveCardKeys(keys.Set{}.Key("kmc", keys.TripleDES), handshake.KeyData[:]), handshake)
	card.Must(iso7816.Hex(session.Protect(iso7816.Command{INS: 0x82, Data: session.HostCryptogram().Sum()}).Bytes()).String())
}

func TestInterruptedPersonalizationStartsAgain(t *testing.T) {
	card := inPurse(t)
	card.Must(store("0000", "BF02 14 00000064 000186A0"+zeros(12)), store("0001", "B001 1E 0102"))
	card.Restart()
	expectShown(t, card, map[string]string{"state": "blank", "balance": "1.00"})
	reopen(t, card, selectPurse)
	storeAll(card, 255, "BF02 14 000000C8 000186A0"+zeros(12)+dgiPublicData)
	converse(card, exchange{selectPurse, purseFCI + "9000"}, exchange{"805C000204", "000000C8 9000"})
}

func TestInstallMakesAnIssuedApplicationBlank(t *testing.T) {
	install := func(aid string) string { return withLc("80E60C00", "00 00"+aid+"00 00 00") }
	card := cardcheck.Issue(t, "transit", "offline-counter=7")
	reopen(t, card, selectISD)
	card.Must(install(purseAID), withLc("80E62000", "00 00"+purseAID+"00 00 00"))
	storeAll(card, 255, dgiPublicData)
	card.Expect(store("0002", "7FFF00"), "6985", "already personalized")
	expectShown(t, card, map[string]string{"balance": "100.00", "purse.offline_counter": "0", "purse.keys.count": "0", "cash.life_cycle": "personalized"})

	card.Must("80E40000 0A 4F"+cashAID, install(purseAID))
	expectShown(t, card, map[string]string{"balance": "0.00", "pin.issued": "false", "state": "blank", "cash.life_cycle": "deleted"})
	if image := string(card.Image()); strings.Contains(image, `"keys"`) {
		t.Errorf("keys outlast both applications:\n%s", image)
	}
	card.Expect(selectCash, "6A82", "")
	card.Must(install(cashAID))
	card.Expect(selectCash, "6F0C 8408 A000000632010106 A500 9000", "")
}

// Whatever groupings a host sends, the card stays one whose image opens and shows.
func TestRandomGroupingsLeaveASoundCard(t *testing.T) {
	dgis := []string{
		"9102", "9F66", "BF01", "BF02", "A001", "A001", "8010", "9010", "8B01", "9B01", "B001", "B002", "B0A5",
		"0500", "0501", "1500", "1601", "1801", "1901", "1A01", "1A02", "1E01",
	}
	likely := []byte{0, 0, 0, 1, 1, 2, 5, 0x15, 0x16, 0x17, 0x18, 0x19, 0x1A, 0x1E, 0xA5, 0xFF}
	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		card, block := inPurse(t), 0
		for ; block < 200; block++ {
			value := make(iso7816.Hex, []int{0, 1, 2, 7, 7, 8, 19, 20, 23, 24, 30, 48}[random.IntN(12)])
			for i := range value {
				value[i] = likely[random.IntN(len(likely))]
			}
			card.Send(store(fmt.Sprintf("00%02X", block), withLc(dgis[random.IntN(len(dgis))], value.String())))
		}
		card.Must(store(fmt.Sprintf("80%02X", block), dgiPublicData+"BF01 02 0000"))
		card.Restart()
		card.Must(selectPurse)
		expectShown(t, card, map[string]string{"number": "3104990000000000017"})
	}
}
