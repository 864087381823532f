package transit

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

func asFields(record decode.Record) decode.Format {
	return func(key string, b []byte) decode.Node { return decode.Group(key, record.Decode(b)...) }
}

func asDFName(key string, b []byte) decode.Node {
	if strings.HasSuffix(string(b), ".DDF01") {
		return decode.Hex(key, b).Means(string(b))
	}
	return decode.Hex(key, b)
}

func asShortDate(key string, b []byte) decode.Node {
	if date := decode.AsTime(key, append([]byte{0x20}, b...)); len(b) == 3 && date.Kind == decode.KindText {
		return date
	}
	return decode.Hex(key, b)
}

func asDOL(key string, b []byte) decode.Node {
	dol, _ := iso7816.ParseDOL(b)
	entries := make([]string, len(dol))
	for i, entry := range dol {
		entries[i] = fmt.Sprintf("%v:%d", entry.Tag, entry.Length)
	}
	return decode.Hex(key, b).Means(strings.Join(entries, " "))
}

func asAFL(key string, b []byte) decode.Node {
	var entries []string
	for rest := b; len(rest) >= 4; rest = rest[4:] {
		entry := fmt.Sprintf("SFI %02X records %d-%d", rest[0]>>3, rest[1], rest[2])
		if rest[3] > 0 {
			entry += fmt.Sprintf(", %d signed", rest[3])
		}
		entries = append(entries, entry)
	}
	return decode.Hex(key, b).Means(strings.Join(entries, "; "))
}

func asLogEntry(key string, b []byte) decode.Node {
	if len(b) != 2 {
		return decode.Hex(key, b)
	}
	return decode.Hex(key, b).Means(fmt.Sprintf("SFI %02X, %d records", b[0], b[1]))
}

func asMode(key string, b []byte) decode.Node {
	if len(b) != 1 || b[0] > byte(emv.Complete) {
		return decode.Hex(key, b)
	}
	return decode.Hex(key, b).Means(emv.Mode(b[0]).String())
}

func named(bit emv.Bit, name string) decode.Bit {
	return decode.Bit{Byte: bit.Byte(), Mask: bit.Mask(), Want: bit.Mask(), Name: name}
}

var (
	asTTQ = decode.AsBits(
		named(emv.TTQFull, "full flow"), named(emv.TTQQuick, "quick pay"), named(emv.TTQOfflineOnly, "offline only"),
		named(emv.TTQOnlinePIN, "online PIN"), named(emv.TTQSignature, "signature"), named(emv.TTQWantsOnline, "wants an online cryptogram"),
		named(emv.TTQWantsCVM, "wants cardholder verification"), named(emv.TTQFDDA01, "fDDA 01"))
	asCTQ = decode.AsBits(named(emv.CTQOnlinePIN, "online PIN needed"), named(emv.CTQSignature, "signature needed"))
	asAIP = decode.AsBits(
		named(emv.AIPSDA, "SDA"), named(emv.AIPDDA, "DDA"), named(emv.AIPCVM, "cardholder verification"),
		named(emv.AIPTerminalRisk, "terminal risk management"), named(emv.AIPIssuerAuth, "issuer authentication"), named(emv.AIPCDA, "CDA"))
	asCID = decode.AsBits(
		decode.Bit{Byte: 1, Mask: 0xC0, Want: 0x00, Name: "AAC"},
		decode.Bit{Byte: 1, Mask: 0xC0, Want: 0x40, Name: "TC"},
		decode.Bit{Byte: 1, Mask: 0xC0, Want: 0x80, Name: "ARQC"},
		named(emv.CIDAdvice, "advice needed"), decode.Bit{Byte: 1, Mask: 0x07, Want: 0x02, Name: "no PIN tries"})
	asExtendedSupport = decode.AsBits(
		named(emv.SupportsSegmented, "segmented fares"), named(emv.SupportsPreAuthorized, "pre-authorization"), named(emv.SupportsRMAC, "R-MAC"))
	asCVRFlags = decode.AsBits(
		decode.Bit{Byte: 2, Mask: 0x30, Want: 0x00, Name: "first AAC"},
		decode.Bit{Byte: 2, Mask: 0x30, Want: 0x10, Name: "first TC"},
		decode.Bit{Byte: 2, Mask: 0x30, Want: 0x20, Name: "first ARQC"},
		decode.Bit{Byte: 2, Mask: 0xC0, Want: 0x00, Name: "second AAC"}, decode.Bit{Byte: 2, Mask: 0xC0, Want: 0x40, Name: "second TC"},
		named(emv.CVRIssuerAuthFailed, "issuer authentication failed"), named(emv.CVRPINChecked, "PIN checked"),
		named(emv.CVRPINWrong, "PIN wrong"), named(emv.CVRCouldNotGoOnline, "could not go online"),
		named(emv.CVROnlinePending, "last online transaction not completed"), named(emv.CVRNoPINTries, "no PIN tries"),
		named(emv.CVRLimitExceeded, "limit exceeded"), named(emv.CVRNewCard, "new card"),
		named(emv.CVRLastAuthFailed, "issuer authentication failed last time"), named(emv.CVRNoIssuerAuth, "no issuer authentication"),
		named(emv.CVRBlockedByPIN, "blocked by PIN"), named(emv.CVRLastSDAFailed, "SDA failed last time"),
		named(emv.CVRScriptFailed, "a script failed"), named(emv.CVRLastDDAFailed, "DDA failed last time"), named(emv.CVRSigned, "DDA or CDA done"))
	asTVR = decode.AsBits(
		named(emv.TVRNoAuthentication, "no offline authentication"), named(emv.TVRSDAFailed, "SDA failed"), named(emv.TVRDataMissing, "card data missing"),
		named(emv.TVRBlacklisted, "blacklisted"), named(emv.TVRDDAFailed, "DDA failed"), named(emv.TVRCDAFailed, "CDA failed"),
		named(emv.TVRVersionsDiffer, "versions differ"), named(emv.TVRExpired, "expired"), named(emv.TVRNotEffective, "not yet effective"),
		named(emv.TVRServiceRefused, "service not allowed"), named(emv.TVRNewCard, "new card"),
		named(emv.TVRCVMFailed, "cardholder not verified"), named(emv.TVRUnknownCVM, "unknown CVM"), named(emv.TVRNoPINTries, "no PIN tries"),
		named(emv.TVRNoPINPad, "no PIN pad"), named(emv.TVRPINNotEntered, "PIN not entered"), named(emv.TVROnlinePIN, "online PIN entered"),
		named(emv.TVROverFloorLimit, "over the floor limit"), named(emv.TVROverLowerLimit, "over the lower offline limit"),
		named(emv.TVROverUpperLimit, "over the upper offline limit"), named(emv.TVRChosenAtRandom, "chosen at random"), named(emv.TVRForcedOnline, "forced online"),
		named(emv.TVRDefaultTDOL, "default TDOL"), named(emv.TVRIssuerAuthFailed, "issuer authentication failed"),
		named(emv.TVREarlyScriptError, "script failed before the last GENERATE AC"), named(emv.TVRScriptError, "script failed"))
	asQuickOptions = decode.AsBits(
		named(emv.QuickSmallAmounts, "pays from the balance"), named(emv.QuickNewCardOnline, "new card goes online"),
		named(emv.QuickChecksPINTries, "checks PIN tries"), named(emv.QuickForeignOffline, "other currencies offline"),
		named(emv.QuickTellsAvailable, "gives 9F5D"), named(emv.QuickDeclinesForeign, "declines other currencies"),
		named(emv.QuickDeclinesNewCard, "declines a new card offline"), named(emv.QuickLogs, "logs"),
		named(emv.QuickOnlinePIN, "online PIN"), named(emv.QuickForeignOnlinePIN, "online PIN in other currencies"),
		named(emv.QuickForeignNeedsCVM, "other currencies need verification"), named(emv.QuickSignature, "signature"))
	asDefaultActions = decode.AsBits(
		named(emv.ADAOnlineAfterAuthFailed, "online after failed issuer authentication"), named(emv.ADADeclineAuthFailed, "declines if issuer authentication fails"),
		named(emv.ADADeclineAuthMissing, "declines if issuer authentication is missing"), named(emv.ADAAdviseOfflineDecline, "advice of an offline decline"),
		named(emv.ADAAdvisePINDecline, "advice of a PIN decline"), named(emv.ADAAdviseAuthDecline, "advice of an authentication decline"),
		named(emv.ADAOnlineNewCard, "new card goes online"), named(emv.ADADeclineNewCardOffline, "declines a new card offline"),
		named(emv.ADABlockOnLastPINTry, "blocks on the last PIN try"), named(emv.ADADeclineNoPINTries, "declines without PIN tries"),
		named(emv.ADAOnlineNoPINTries, "online without PIN tries"), named(emv.ADADeclineNoPINOffline, "declines offline without PIN tries"),
		named(emv.ADAOnlineAfterScriptFailed, "online after a failed script"), named(emv.ADABlockNoPINTries, "blocks without PIN tries"))
)

func asCVR(key string, b []byte) decode.Node {
	node := asCVRFlags(key, b)
	if scripts := b[len(b)-1] >> 4; scripts > 0 {
		node.Meaning += fmt.Sprintf(", script commands: %d", scripts)
	}
	return node
}
