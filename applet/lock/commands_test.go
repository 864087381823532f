package lock_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
)

type row struct {
	name               string
	card               maker
	apdu, want, reason string
}

func casesOf(command string, rows ...row) []cardcheck.Case {
	var cases []cardcheck.Case
	for _, r := range rows {
		cases = append(cases, cardcheck.Case{Command: command, Name: r.name, Card: r.card, APDU: r.apdu, Want: r.want, Reason: r.reason, Changes: strings.HasPrefix(r.want, "63C")})
	}
	return cases
}

func TestCommands(t *testing.T) {
	cases := slices.Concat(generalCases(), publicKeyCases(), authenticationCases(), authorizationCases(t), bufferCases(), issuingCases())
	cardcheck.Run(t, cases)
	cardcheck.MatchDocs(t, "../../docs/lock.md", cases)
}

func generalCases() []cardcheck.Case {
	const head, label = "6F2F 840C A00000004E46434B43410101 A51F 5A08", "500C 4E4643204B45592043415244 9F0C04"
	lock := from("lock", nil)
	return slices.Concat(casesOf("SELECT",
		row{"lock", lock, selectAID, head + "9900010000000019" + label + "07000001 9000", ""},
		row{"lock-sm", from("lock-sm", nil), selectAID + "00", head + "9900010000000027" + label + "07010201 9000", ""},
		row{"blank-lock", blank(), selectAID, head + "0000000000000000" + label + "01000001 9000", ""},
		row{"free write", from("lock", []string{"authorized=false", "free-write=true"}), selectAID, head + "9900010000000019" + label + "03000000 9000", ""},
		row{"five bytes of the AID", lock, "00A40400 05 A00000004E", head + "9900010000000019" + label + "07000001 9000", ""},
		row{"MF", lock, "00A40000 02 3F00", head + "9900010000000019" + label + "07000001 9000", ""},
		row{"P2", lock, "00A4040C 05 A00000004E", "6A86", "040C"},
		row{"four bytes of the AID", lock, "00A40400 04 A0000000", "6700", "5 to 16"},
		row{"no identifier", lock, "00A40000", "6700", "0 bytes"},
		row{"other file", lock, "00A40000 02 3F01", "6A82", "3F01"},
		row{"other instance", lock, "00A40400 0C A00000004E46434B43410102", "6A82", "application is A00000004E46434B43410101"},
	), casesOf("Any command",
		row{"short", lock, "00A4", "6700", "header"},
		row{"long", lock, "80B80480 000101" + strings.Repeat("00", 257), "6700", "257"},
		row{"instruction", lock, "00B2010C00", "6D00", "B2"},
		row{"class", lock, "00B4040000", "6E00", "takes 80"},
		row{"class of GET RESPONSE", lock, "80C0000004", "6E00", "takes 00"},
	))
}

// The built-in RSA-2048 card's certificate as softcos makes it, cut at 256 bytes.
// TestOpenSSLAcceptsRSA is what shows it to be right.
const (
	longCertificate     = "8282010027384E5D1ACD32DCCBC8286987411D636E6B7E8B656729333A2BCEC2C175CEDFBD0601584F08ADF796078C9D5BFB76DE01DAA4ED941842439FE24EB088CEA88B8E7E89ADD2AB51FFF920FDBC9D18248334C3E75F2E6B40F1CF82004428BBD9931A56767224637FC5E39B1A7B69F149B033673C0F9E01C8A0F591EAF95FD945CE120FA67FD5F073D533E49A249D589DBC2CDD14698B431056AD0812686BD762E98CDFBBD321299CA4303EF286D2F5D88680235A1C69618719199878A6A56E8BD222E3BF3297AB1D5C03F7A78D372730A4CBA4421DE4D28A0E47731C20C8FFD61261D01E232CC988BAA17671D745B60FC3B6B975C6A6D6347459786EF4"
	longCertificateTail = "0DCC3D1E"
)

func publicKeyCases() []cardcheck.Case {
	long := from("lock", nil, expect("80B4040000", longCertificate+"6104"))
	return slices.Concat(casesOf("GET ICC CERTIFICATE",
		row{"default index", inUse(), "80B4000000", rsa.Certificate.Response, ""},
		row{"no Le", unauthorized(), "80B40201", rsa.KeyData.Response, ""},
		row{"tag 9F46", from("lock", rsa.Settings("certificate-tag=9F46")), rsa.Certificate.Command, "9F46" + rsa.Certificate.Response[2:], ""},
		row{"long", from("lock", nil), "80B4040000", longCertificate + "6104", ""},
		row{"index", inUse(), "80B4030000", "6A86", "P1 is 03"},
		row{"P2", inUse(), "80B4020200", "6A86", "P2 is 02"},
		row{"data", inUse(), "80B40400 01 00", "6700", "1 bytes"},
		row{"other index", inUse(), "80B4040000", "6A88", "default is 02 (rsa-1152)"},
		row{"blank", blank(), "80B4000000", "6A88", "not been pre-personalized"},
		row{"generated only", blank(send("8047080000")), "80B4080000", "6A88", "no certificate yet"},
	), casesOf("INTERNAL SIGNATURE",
		row{"default index", inUse(random("C1C2C3C4")), "80B60000 04 A1A2A3A4", rsa.Signature.Response, ""},
		row{"T=0", from("lock", rsa.Settings("interface=t0")), rsa.Signature.Command, "6193", ""},
		row{"index", inUse(), "80B61000 04 A1A2A3A4", "6A86", "P1 is 10"},
		row{"P2", inUse(), "80B60201 04 A1A2A3A4", "6A86", "P2 is 01, want 00"},
		row{"length", inUse(), "80B60800 03 A1A2A3", "6700", "3 bytes, want 4"},
		row{"other index", inUse(), "80B60800 04 A1A2A3A4", "6A88", "index 08"},
	), casesOf("GET RESPONSE",
		row{"all", long, "00C0000004", longCertificateTail + "9000", ""},
		row{"in the class of the command before", long, "80C0000004", longCertificateTail + "9000", ""},
		row{"part", long, "00C0000001", longCertificateTail[:2] + "6103", ""},
		row{"P1", long, "00C0010004", "6A86", ""},
		row{"Le 00", long, "00C0000000", "6C04", ""},
		row{"Le too large", long, "00C0000005", "6700", ""},
		row{"nothing waits", inUse(), "00C0000004", "6F00", "no answer waits"},
	))
}

func authenticationCases() []cardcheck.Case {
	contactOnly := func(key string, steps ...step) maker {
		return from("lock", rsa.Settings(key+".contactless=false"), steps...)
	}
	overContact := func(key string, steps ...step) maker {
		return from("lock", rsa.Settings("interface=t1", key+".contact=false"), steps...)
	}
	session := rsa.ExternalSession[len("0082800118"):]
	return slices.Concat(casesOf("GET CHALLENGE",
		row{"eight", blank(random(vectors.CardRandom)), getChallenge, vectors.CardRandom + "9000", ""},
		row{"P2", inUse(), "00840001 08", "6A86", "0001"},
		row{"four", inUse(), "00840000 04", "6700", "Le is 04, want 08"},
		row{"Le 00", inUse(), "00840000 00", "6700", "Le is 00, want 08"},
		row{"data", inUse(), "00840000 01 00 08", "6700", "data is 1 bytes, want 0"},
		row{"no Le", inUse(), "00840000", "6700", "has no Le"},
	), casesOf("EXTERNAL AUTHENTICATE",
		row{"CCK", unauthorized(challenge), "00820000 10" + cckProof, "9000", ""},
		row{"session bit in P2", inUse(challenge), "00820081 18" + session, "9000", ""},
		row{"session bit in both", inUse(challenge), "00828081 18" + session, "9000", ""},
		row{"KID 81 is no session bit", from("lock", rsa.Settings("eak.id=81"), challenge), "00820081" + rsa.ExternalDirect[8:], "9000", ""},
		row{"contact only, by contact", from("lock", rsa.Settings("interface=t0", "eak.contactless=false"), challenge), rsa.ExternalDirect, "9000", ""},
		row{"P1", inUse(challenge), "00820101 10" + cckProof, "6A86", "P1 is 01"},
		row{"no EAK yet", unauthorized(challenge), rsa.ExternalDirect, "6A88", "state 03 and holds the CCK"},
		row{"no CCK yet", blank(challenge), wrongCCK, "6A88", "no CCK has KID 00: the card is in state 01 and holds no keys"},
		row{"no terminal random", inUse(challenge), "00828001 10" + cckProof, "6700", "want 24"},
		row{"stray terminal random", inUse(challenge), "00820001 18" + session, "6700", "want 16"},
		row{"locked", from("lock", rsa.Settings("state=locked")), rsa.ExternalDirect, "6983", "EAK 01 is locked"},
		row{"contact only", contactOnly("eak"), rsa.ExternalDirect, "6982", "contactless interface"},
		row{"contactless only", overContact("eak", challenge), rsa.ExternalDirect, "6982", "t1 interface"},
		row{"no challenge", inUse(), rsa.ExternalDirect, "6984", "GET CHALLENGE"},
		row{"challenge used", inUse(proveEAK), rsa.ExternalDirect, "6984", ""},
		row{"challenge passed over", inUse(challenge, send("80B4000100")), rsa.ExternalDirect, "6984", ""},
		row{"wrong", inUse(challenge), wrongEAK, "63CE", "want " + rsa.ExternalDirect[10:] + "; EAK 01 has 14"},
		row{"wrong with a session key", inUse(challenge), "00828001 18" + cckProof + vectors.TerminalRandom, "63CE", "want " + session[:32]},
	), casesOf("INTERNAL AUTHENTICATE",
		row{"session bit in P2", inUse(proveEAK, random(vectors.CardRandom)), "00880081 08" + vectors.TerminalRandom, rsa.InternalSession.Response, ""},
		row{"level 0", from("lock", rsa.Settings("iak.level=0")), rsa.InternalDirect.Command, rsa.InternalDirect.Response, ""},
		row{"a higher level will do", inUse(proveCCK), rsa.InternalDirect.Command, rsa.InternalDirect.Response, ""},
		row{"P1", inUse(proveEAK), "00880101 08" + vectors.TerminalRandom, "6A86", "P1 is 01"},
		row{"KID 00 is not the CCK", inUse(proveEAK), "00880000 08" + vectors.TerminalRandom, "6A88", "holds the CCK, EAK 01, IAK 01"},
		row{"a whole block", inUse(proveEAK), "00880001 10" + otherKey, "6700", "1 to 15"},
		row{"nothing", inUse(proveEAK), "00880001", "6700", "1 to 15"},
		row{"short for a session key", inUse(proveEAK), "00888001 04 A1A2A3A4", "6700", "random of 8"},
		row{"contact only", contactOnly("iak", proveEAK), rsa.InternalDirect.Command, "6982", "contactless interface"},
		row{"contactless only", overContact("iak", proveEAK), rsa.InternalDirect.Command, "6982", "t1 interface"},
		row{"level too low", from("lock", rsa.Settings("iak.level=2"), proveEAK), rsa.InternalDirect.Command, "6982", "level 2, and the level is 1"},
	))
}

func authorizationCases(t *testing.T) []cardcheck.Case {
	sealed := rsa.WriteCTK.Command[10:]
	firstPart := send(withData("80B80200", sealed[:20]))
	content := func(text string) string { return withData("80B80280", envelope(t, rsa, text)) }
	free := func(settings ...string) maker {
		return from("lock", rsa.Settings(append(settings, "free-write=true")...), random(vectors.R))
	}
	eight := seal(ctkChannel(), "84E20000", keyGroup("04C10100", "04C10200", "04C10300", "04C10400", "08C10000", "08C10100", "08C10200", "08C10300"))
	afterEight := ctkChannel()
	afterEight.Chain = chainAfter(t, eight)
	return slices.Concat(casesOf("WRITE CTK",
		row{"any split", unauthorized(proveCCK, firstPart, random(vectors.R)), withData("80B80280", sealed[20:]), vectors.R + "9000", ""},
		row{"free write", free("authorized=false"), rsa.WriteCTK.Command, vectors.R + "9000", ""},
		row{"P2", unauthorized(proveCCK), withData("80B80201", sealed), "6A86", "want 00 or 80"},
		row{"index changes", unauthorized(proveCCK, firstPart), withData("80B80480", sealed[20:]), "6A86", "part before had 02"},
		row{"other index", unauthorized(), withData("80B80480", sealed), "6A88", "index 04"},
		row{"no CCK", unauthorized(), rsa.WriteCTK.Command, "6982", "with the CCK"},
		row{"an EAK after the CCK", inUse(proveCCK, proveEAK), rsa.WriteCTK.Command, "6982", "with the CCK"},
		row{"no free write in use", free(), rsa.WriteCTK.Command, "6982", "with the CCK"},
		row{"blank", blank(send("8047080000")), vectors.SM.WriteCTK.Command, "6982", "state 01"},
		row{"locked CCK", free("authorized=false", "state=locked"), content("01CF0000" + otherKey), "6982", "locked for good"},
		row{"empty", unauthorized(proveCCK), "80B80200", "6700", "no data"},
		row{"short", unauthorized(proveCCK), withData("80B80280", sealed[2:]), "6700", "143 bytes in all, want 144 for rsa-1152"},
		row{"short for SM2", from("lock-sm", []string{"authorized=false", "free-write=true"}), "80B80880 01 04", "6700", "want 112 or 113 or 116 or 117"},
		row{"long before its end", unauthorized(proveCCK, firstPart), withData("80B80200", sealed), "6700", "154 bytes"},
		row{"parts interrupted", unauthorized(proveCCK, firstPart, challenge), withData("80B80280", sealed[20:]), "6700", "134 bytes"},
		row{"not PKCS#1", unauthorized(proveCCK), withData("80B80280", "00"+sealed[2:]), "6A80", "PKCS#1"},
		row{"above the modulus", unauthorized(proveCCK), withData("80B80280", "FF"+sealed[2:]), "6A80", "not below"},
		row{"24 bytes", unauthorized(proveCCK), content(otherKey + vectors.R), "6A80", "24 bytes"},
		row{"an EAK's record", unauthorized(proveCCK), content("04C10100" + otherKey), "6A80", "type is 04"},
	), casesOf("STORE DATA",
		row{"empty block", unauthorized(writeCTK), lastBlock(""), "9000", ""},
		row{"first block 01, other bits of P1", unauthorized(writeCTK), seal(ctkChannel(), "84E2E101", vectors.LabelGroup+rsa.KeyGroup), "9000", ""},
		row{"a full card takes a key again", unauthorized(writeCTK, send(eight)), seal(new(*afterEight), "84E28001", keyGroup("04C20100", "01CF0000")), "9000", ""},
		row{"no CTK", unauthorized(proveCCK), rsa.StoreLabel.Command, "6982", "no CTK"},
		row{"after a refused block", unauthorized(writeCTK, expect(lastBlock("92"), "6A80")), rsa.StoreLabel.Command, "6982", "no CTK"},
		row{"after a refused WRITE CTK", unauthorized(writeCTK, expect("80B80280", "6700")), rsa.StoreLabel.Command, "6982", "no CTK"},
		row{"after the last block", unauthorized(writeCTK, send(lastBlock(""))), rsa.StoreLabel.Command, "6982", "no CTK"},
		row{"first block 02", unauthorized(writeCTK), seal(ctkChannel(), "84E20002", ""), "6A86", "00 or 01"},
		row{"block repeated", unauthorized(writeCTK, send(rsa.StoreLabel.Command)), rsa.StoreLabel.Command, "6A86", "want 01"},
		row{"MAC alone", unauthorized(writeCTK), "84E28000 08" + vectors.R, "6A80", "8 bytes"},
		row{"wrong MAC", unauthorized(writeCTK), strings.TrimSuffix(rsa.StoreLabel.Command, "72") + "73", "6982", "want 4218C5A22824B572"},
		row{"padding", unauthorized(writeCTK), unpadded(ctkChannel(), "84E28000"), "6A80", "padding"},
		row{"unknown DGI", unauthorized(writeCTK), lastBlock(vectors.LabelGroup + "921200"), "6A80", "DGI 9212"},
		row{"DGI cut", unauthorized(writeCTK), lastBlock("921005 5001"), "6A80", "needs 5 bytes"},
		row{"label's tag", unauthorized(writeCTK), lastBlock("921003 510141"), "6A80", "tag 50"},
		row{"long label", unauthorized(writeCTK), lastBlock("921013 5011 41" + otherKey), "6A80", "17 bytes"},
		row{"no keys", unauthorized(writeCTK), lastBlock("921100"), "6A80", "1 to 8 keys"},
		row{"key's tag", unauthorized(writeCTK), lastBlock("921117 800814 04C10100" + otherKey), "6A80", "800814"},
		row{"key's type", unauthorized(writeCTK), lastBlock(keyGroup("04C10100", "02C10100")), "6A80", "type is 02"},
		row{"CCK's KID", unauthorized(writeCTK), lastBlock(keyGroup("01CF0100")), "6A80", "KID is 01"},
		row{"EAK's KID", unauthorized(writeCTK), lastBlock(keyGroup("04C10000")), "6A80", "KID 00"},
		row{"algorithm", unauthorized(writeCTK), lastBlock(keyGroup("04C10103")), "6A80", "algorithm is 03"},
		row{"ninth key", unauthorized(writeCTK, send(eight)), seal(new(*afterEight), "84E28001", keyGroup("04C10500")), "6A80", "room for 8"},
		row{"label in use", inUse(writeCTK), lastBlock(vectors.LabelGroup), "6982", "label cannot"},
		row{"EAK in use", inUse(writeCTK), lastBlock(keyGroup("01CF0000", "04C10100")), "6982", "EAK 01 cannot"},
		row{"locked CCK", inUse(writeCTK, useUp(wrongCCK, 15)), lastBlock(keyGroup("01CF0000")), "6982", "locked for good"},
		row{"erase with more", inUse(writeCTK), lastBlock(keyGroup("01CF0000") + "92FF00"), "6A80", "alone"},
		row{"erase before the last", inUse(writeCTK), seal(ctkChannel(), "84E20000", "92FF00"), "6A80", "must be the last"},
		row{"erase once the CCK is locked", inUse(writeCTK, useUp(wrongCCK, 15)), lastBlock("92FF00"), "6982", "cannot be erased"},
		row{"erase in state 03", unauthorized(writeCTK), lastBlock("92FF00"), "6982", "state 03"},
	))
}

func chainAfter(t *testing.T, apdu string) []byte {
	t.Helper()
	command := hex(apdu)
	channel := ctkChannel()
	return channel.Key.CMAC(slices.Concat(channel.Chain, command[:len(command)-8]))
}

func bufferCases() []cardcheck.Case {
	write, read := rsa.WriteBuffer.Command, rsa.ReadBuffer.Command
	levelZero := from("lock", rsa.Settings("iak.level=0"), send(rsa.InternalSession.Command))
	return slices.Concat(casesOf("READ BUFFER",
		row{"after a 6Cxx", inUse(openBuffer, send(write), expect("80B000BF02", "6C01")), read, rsa.ReadBuffer.Response, ""},
		row{"P1", inUse(), "80B0010010", "6A86", "P1 is 01"},
		row{"not opened", inUse(proveEAK), read, "6982", "session key"},
		row{"opened without a session key", inUse(proveEAK, send(rsa.InternalDirect.Command)), read, "6982", "session key"},
		row{"closed by a command", inUse(openBuffer, challenge), read, "6982", "just before"},
		row{"closed by a refusal", inUse(openBuffer, expect("80B000C001", "6B00")), read, "6982", "just before"},
		row{"closed by a malformed APDU", inUse(openBuffer, expect("80", "6700")), read, "6982", "just before"},
		row{"level 0", levelZero, read, "6982", "level is 0"},
		row{"offset", inUse(openBuffer), "80B000C001", "6B00", "offset 192"},
		row{"data", inUse(openBuffer), "80B00000 01 00", "6700", "want none"},
		row{"past the end", inUse(openBuffer), "80B000B011", "6C10", "16 bytes from offset 176"},
	), casesOf("WRITE BUFFER",
		row{"the whole", inUse(openBuffer), seal(bufferChannel(), "84D00000", strings.Repeat("A5", 192)), "9000", ""},
		row{"P1", inUse(openBuffer), seal(bufferChannel(), "84D00100", "01"), "6A86", "P1 is 01"},
		row{"not opened", inUse(proveEAK), write, "6982", "session key"},
		row{"level 0", levelZero, write, "6982", "level is 0"},
		row{"replayed", inUse(openBuffer, send(write)), write, "6982", "MAC is B448454F2998793B"},
		row{"offset", inUse(openBuffer), seal(bufferChannel(), "84D000C0", "01"), "6B00", "offset 192"},
		row{"length", inUse(openBuffer), "84D00000 10" + otherKey, "6700", "16 bytes"},
		row{"padding", inUse(openBuffer), unpadded(bufferChannel(), "84D00000"), "6700", "padding"},
		row{"empty", inUse(openBuffer), seal(bufferChannel(), "84D00000", ""), "6700", "0 bytes"},
		row{"past the end", inUse(openBuffer), seal(bufferChannel(), "84D000BF", "0102"), "6700", "want 1 to 1"},
	))
}

func issuingCases() []cardcheck.Case {
	point := vectors.SM.Certificate.Response[6+2*20 : 6+2*84]
	whole := cidObject + flagsObject + cckObject + smPair
	withPair := func(objects ...string) string {
		return prePersonalize(cidObject, flagsObject, cckObject, tlv(0x70, objects...))
	}
	fixed := pki.LockCard2048() // its primes, as the card's next random bytes, are the first that it tries
	composite := cidObject + flagsObject + cckObject + tlv(0x70, "8F0102", tlv(0x9F46, rsa.Certificate.Response[6:6+2*144]),
		strings.TrimSuffix(rsa.KeyData.Response, "8F01029000"), tlv(0xC2, "FF", rsa.Private[2:]))
	var fill []string
	for number := range 16 {
		fill = append(fill, withData(fmt.Sprintf("80E200%02X", number), strings.Repeat("00", 255)))
	}
	return slices.Concat(casesOf("GENERATE KEY PAIR",
		row{"SM2", blank(random(vectors.SM.Private)), "8047080000", "7F4943 864104" + point + "9000", ""},
		row{"RSA", blank(random(fmt.Sprintf("%v%v", fixed.Private.P, fixed.Private.Q))), "8047040000", "7F49820109 81820100" + fixed.Public.Modulus.String()[:2*247] + "610E", ""},
		row{"issued", unauthorized(), "8047080000", "6985", "state 03"},
		row{"default index", blank(), "8047000000", "6A86", "0000"},
		row{"data", blank(), "80470800 01 00", "6700", "want 0"},
	), casesOf("PRE-PERSONALIZE",
		row{"one part", blank(), prePersonalize(whole), "9000", ""},
		row{"part 00 starts afresh", blank(send("80E20000 01 FF")), prePersonalize(whole), "9000", ""},
		row{"a pair is generated between parts", blank(send(withData("80E20000", cidObject+flagsObject+cckObject), "8047080000")),
			withData("80E28001", tlv(0x70, "8F0108", smCertificate)), "9000", ""},
		row{"issued", unauthorized(), prePersonalize(whole), "6985", "state 03"},
		row{"P1", blank(), withData("80E28100", whole), "6A86", "P1 is 81"},
		row{"part missed", blank(send("80E20000 01 00")), withData("80E28002", whole), "6A86", "want 01"},
		row{"too long", blank(send(fill...)), withData("80E20010", otherKey+"00"), "6A80", "4097 bytes"},
		row{"not TLV", blank(), prePersonalize("5A08 99"), "6A80", "announces 8"},
		row{"unknown tag", blank(), prePersonalize(whole, "C300"), "6A80", "tag C3"},
		row{"tag twice", blank(), prePersonalize(whole, cidObject), "6A80", "5A comes twice"},
		row{"no CCK", blank(), prePersonalize(cidObject, flagsObject, smPair), "6A80", "C1 is missing"},
		row{"no certificate", blank(), prePersonalize(cidObject, flagsObject, cckObject), "6A80", "70 is missing"},
		row{"short CID", blank(), prePersonalize("5A0199", flagsObject, cckObject, smPair), "6A80", "1 bytes, want 8"},
		row{"Luhn digit", blank(), prePersonalize("5A08 9900011234567890", flagsObject, cckObject, smPair), "6A80", "end in 8"},
		row{"hex in the CID", blank(), prePersonalize("5A08 99000112345678AB", flagsObject, cckObject, smPair), "6A80", "decimal"},
		row{"empty label", blank(), prePersonalize(whole, "5000"), "6A80", "label is 0 bytes"},
		row{"cipher", blank(), prePersonalize(cidObject, "9F0C04 00020001", cckObject, smPair), "6A80", "bytes 2 and 4"},
		row{"an EAK for the CCK", blank(), prePersonalize(cidObject, flagsObject, tlv(0xC1, "04C10100", otherKey), smPair), "6A80", "type is 04"},
		row{"index", blank(), withPair("8F0103", smCertificate), "6A80", "(8F) is 03"},
		row{"certificate's length", blank(), withPair("8F0104", smCertificate), "6A80", "148 bytes, want 256"},
		row{"no key pair", blank(), withPair("8F0108", smCertificate), "6A80", "GENERATE KEY PAIR first"},
		row{"private key", blank(), withPair("8F0108", smCertificate, tlv(0xC2, otherKey)), "6A80", "C2 is no sm2 key"},
		row{"p is not a prime", blank(send(withData("80E20000", composite[:400]))), withData("80E28001", composite[400:]), "6A80", "not a prime"},
	))
}
