package psam_test

import (
	"testing"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
)

const (
	newKey     = "02 00 07 0F 00 0F 33" + masterKey // an enciphering key that lab lacks
	newKeyMAC  = "84D400001B 0200070F000F3311223344556677889900112233445566 4C0EF9F2"
	newKeyBoth = "84D400001C 2756CA190982ACF276FDA7B5E33D473944994429D32B843D 910BC7A4"
	// These show that the enciphering key of that version has become masterKey.
	useKey01, useKey02 = "801A0701", "801A0702"
	isMasterKey        = "80FA000008 0000000000000000 = FFEFA8D9607ED326 9000"
)

// withKeyFile has a finished MF with a master key, an enciphering key and a key file as given.
func withKeyFile(typeRightsAndSize string) recipe {
	return blank.then(createMF, "80E0020007 0000"+typeRightsAndSize, addMaster, "80D4000017 01 00 07 0F 00 00 33"+workKey, endMF)
}

func writeKeyCases() []cardcheck.Case {
	lockedMaster := lab.then(challenge, wrongProof+"=63C2", challenge, wrongProof+"=63C1", challenge, wrongProof+"=63C0")
	return cases("WRITE KEY",
		row{"in clear", lab.after(), "80D4000017" + newKey, "9000", ""},
		row{"both suites under one version", lab.after(), "80D4000017 01 04 07 0F 00 0F 33" + workKey, "9000", ""},
		row{"twice", lab.after(), addMaint, "6A80", "already holds maintenance key 01"},
		row{"the master twice in clear", lab.after(), addMaster, "6A80", "already holds"},
		row{"second PIN", lab.after(), "80D4000009 02 00 0B 0F 03 0F 33 1234", "6A80", "already holds the PIN"},
		row{"PIN not decimal", open.after(), "80D4000009 01 00 0B 0F 03 0F 33 12A4", "6A80", "decimal"},
		row{"global PIN in a DF", lab.after(), "80D4000009 01 00 8B 0F 03 0F 33 1234", "6A80", "only the MF takes a global one"},
		row{"PIN too long", open.after(), "80D400000E 01 00 0B 0F 03 0F 33 12345678901234", "6A80", "7 bytes, want 2 to 6"},
		row{"unknown algorithm", lab.after(), "80D4000017 02 08 07 0F 00 0F 33" + workKey, "6A80", "algorithm is 08"},
		row{"short SM4 key", lab.after(), "80D400000F 02 04 07 0F 00 0F 33" + factor1, "6A80", "16 bytes, not 8"},
		row{"short key with levels", lab.after(), "80D400000F 02 01 27 0F 00 0F 33" + factor1, "6A80", "diversification"},
		row{"key of 4 bytes", lab.after(), "80D400000B 02 00 07 0F 00 0F 33 11223344", "6700", "11 bytes"},
		row{"no data", lab.after(), "84D40000", "6700", ""},
		row{"two SM4 blocks under 3DES", lab.after(challenge), "84D4000024 CE1E5983F06A9D9668A150F03701B9AD12CE20FAFD0868C8F71CF1FCD53ECC18 F361CCD0", "6700", "under 3des it is 16 or 24"},
		row{"three DES blocks under SM4", sm4.after(challenge), newKeyBoth, "6700", "under sm4 it is 16 or 32"},
		row{"P1 in clear", lab.after(), "80D4020017" + newKey, "6A86", ""},
		row{"no key file", bare.after(), "80D4000017" + newKey, "6A82", "no key file"},
		row{"full", withKeyFile("05 0F0F 0200").after(), "80D4000017" + newKey, "6A84", "room for 2"},
		row{"in clear where a MAC is due", withKeyFile("45 0F0F 0400").after(), "80D4000017" + newKey, "6981", "only with a MAC"},
		row{"with a MAC where that is due", withKeyFile("45 0F0F 0400").after(challenge), newKeyMAC, "9000", ""},
		row{"enciphered where a MAC is due", withKeyFile("45 0F0F 0400").after(challenge), newKeyBoth, "9000", ""},
		row{"plain where cipher text is due", withKeyFile("C5 0F0F 0400").after(challenge), newKeyMAC, "6981", "only enciphered"},
		row{"no right to add", withKeyFile("05 110F 0400").after(), "80D4000017" + newKey, "6982", "installing a key"},
		row{"no right at all, before the challenge", withKeyFile("05 1111 0400").after(), newKeyBoth, "6982", "installing a key"},
		row{"only the right to change", withKeyFile("05 110F 0400").after(challenge), newKeyBoth, "6982", "installing a key"},
		row{"no right to change", withKeyFile("05 0F11 0400").after(), "80D4010017 01 00 07 0F 00 0F 33" + masterKey, "6982", "from 1 to 1"},
		row{"the key's own change right counts", lab.after(), "80D4010017 03 00 00 0F 00 0F 33" + masterKey, "6982", "from 1 to F"},
		row{"no right to change, enciphered", lab.after(), "84D400031C C29C83595E2DCBCF76FDA7B5E33D473944994429D32B843D EBEC08D4", "6982", "changing authentication key 03"},
		row{"change an absent key", lab.after(), "80D4010017" + newKey, "9403", "it has enciphering key 01"},
		row{"change an absent key, enciphered", lab.after(challenge), "84D407021C 2756CA190982ACF276FDA7B5E33D473944994429D32B843D 49EA4AA8", "9403", "version 02"},
		row{"another version inside", lab.after(challenge), "84D407011C 2756CA190982ACF276FDA7B5E33D473944994429D32B843D 29C32136", "6A80", "version 02"},
		row{"another suite inside", lab.after(challenge), "84D407011C CB1557FCBE32DB8776FDA7B5E33D473944994429D32B843D 4F04D470", "6A80", "algorithm 04"},
		row{"unknown header", lab.after(challenge), "84D400001C 18A8D8A1E4EBA0D19E347DFE12FDA151F0E57897B0B1A927 F9C706EF", "6A80", "length byte is 14"},
		row{"no challenge", lab.after(), newKeyBoth, "6984", ""},
		row{"wrong MAC", lab.after(challenge), "84D400001C C05B146E92618113496BD7A351364453D6F9AA5A7383CDD1 144E8F7B", "6988", "the MAC is"},
		row{"master locked", lockedMaster.after(challenge), newKeyBoth, "6983", "no tries left"},
		row{"a locked key stays locked", lockedMaster.after(), "80D4010017 00 00 00 0F 01 0F 33" + masterKey, "6983", ""},
	)
}

func TestWriteKeyForms(t *testing.T) {
	tell(t, []story{
		{"in clear", lab.then("80D4000017"+newKey, useKey02, isMasterKey)},
		{"with a MAC", lab.then(challenge, newKeyMAC, useKey02, isMasterKey)},
		{"enciphered", lab.then(challenge, newKeyBoth, useKey02, isMasterKey)},
		{"short header", lab.then(challenge, "84D400001C F422CDBC1E9ABF540E15A1E72ECE1480AF23E73329147DC6 E6C511B7", useKey02, isMasterKey)},
		{"short header's use nibble", lab.then(challenge, "84D400001C 2E130C605D630D100E15A1E72ECE1480AF23E73329147DC6 C1D6B0CF", useKey02, rightPIN, useKey02+"=6982")},
		{"short header for SM4", lab.then(challenge, "84D400001C 1B50EBB4B077BB0E0E15A1E72ECE1480AF23E73329147DC6 5E7040B5", useKey02, "80FA000010 00000000000000000000000000000000 = CD610F9DD3AE77531C545935F7F227C7 9000")},
		{"8-byte key", lab.then(challenge, "84D4000014 16CB1B71D59D2C40DAE5F32016DE3D66 9367E0F3", useKey02, "80FA000008 0000000000000000 = 767501D5A8D1E3F7 9000")},
		{"algorithm 01 with 16 bytes is 3DES", lab.then("80D4000017 02 01 07 0F 00 0F 33"+masterKey, useKey02, isMasterKey)},
		{"short header of an authentication key", lab.then(challenge, "84D400001C D3B59ED7EBA28830E82A5B491022C81A38FD7117EACC7D2E E9EF78FC",
			challenge, "0082000708 0000000000000000 = 63C4", challenge, "0082000708 BE4A8CA665B233CF", readInState1)},
		{"short header of a PIN", open.then(addMaster, challenge, "84D4000014 1C00A953F057354D87D0BAA3D905F886 7287E749", wrongPIN+"=63C5", "0020000003 123456")},
		{"under the transport code", keyless.then(challenge, "84D400001C 15E7B15636818A43A32AD8ACD20C38FCC4ED7BD17EC110C7 A1E04D23", challenge, newKeyBoth, useKey02, isMasterKey)},
		{"under the MF's master", open.then(addMaster, createDF, keyFile, challenge, newKeyBoth, useKey02, isMasterKey)},
		{"under a master of version 01", open.then("80D4000017 01 00 00 0F 01 0F 33"+masterKey, challenge, newKeyBoth, challenge, proveMaster)},
		{"under an SM4 master", sm4.then(challenge, "84D4000024 CE1E5983F06A9D9668A150F03701B9AD12CE20FAFD0868C8F71CF1FCD53ECC18 F361CCD0", useKey02, isMasterKey, challenge, "84D4000014 91ABD69F6B252E32499908C15E860BB9 8DE5523B")},
		{"the master replaces itself", lab.then(challenge, "84D400001C 58BC583E58D75F74D25F0A21C2A71DE13EFAF2EA1596C244 3FA59677",
			challenge, proveMaster+"=63C2", challenge, "0082000008 BE4A8CA665B233CF")},
		{"the master replaces itself with no right to add", withKeyFile("05 100F 0200").then(challenge, "84D400001C 2D1FB7E9F0459C9FE82A5B491022C81A38FD7117EACC7D2E FBD7A9D0", challenge, "0082000008 BE4A8CA665B233CF")},
		{"change in clear", lab.then("80D4010017 01 00 07 0F 00 0F 33"+masterKey, useKey01, isMasterKey)},
		{"change under the master", lab.then(challenge, "84D407011C FCB993E4825BB97776FDA7B5E33D473944994429D32B843D 76CC0DDB", useKey01, isMasterKey)},
		{"change under the key itself", lab.then(challenge, "84D407011C 9339F45BCF33AFE2496BD7A351364453D6F9AA5A7383CDD1 6C534C91", useKey01, isMasterKey)},
		{"a short header changes only the value", lab.then(challenge, "84D407011C 075ECDE5DBB3A8DC24DB028DF19586C1D8D730DDEE838973 FE04EC72", rightPIN, useKey01, isMasterKey)},
		{"change the PIN", lab.then(challenge, "84D40B0114 03CB4AFB09070A7F87D0BAA3D905F886 C20DF6D4", rightPIN+"=63C1", "0020000002 5678", readInState1)},
		{"change the SM4 one of two", lab.then("80D4000017 00 04 02 0F 00 0F 33"+workKey,
			challenge, "84D402001C 7492CC116DFDB86776FDA7B5E33D473944994429D32B843D C77E960B", challenge, "84D4020024 CD3409102624503FBB7ED5BE20E041201FC232C27EE06B438FB008062CAD5F19 0476CAE7", initPurchase, rightMAC2)},
		{"a short header leaves the change right to the file", blank.then(createMF, "80E0020007 0000 05 0F00 0400", addMaster, addPIN,
			challenge, "84D400001C FC933987145F668EE82A5B491022C81A38FD7117EACC7D2E 695E9F38", endMF, rightPIN, "80D4010017 01 00 07 0F 00 0F 33"+masterKey+"=6982")},
	})
}
