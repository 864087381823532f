package layout

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/emv"
	"github.com/softcos/softcos/iso7816"
)

func asFields(record Record) Format {
	return func(key string, b []byte) Node { return Group(key, record.Decode(b)...) }
}

func asDFName(key string, b []byte) Node {
	if strings.HasSuffix(string(b), ".DDF01") {
		return Hex(key, b).Means(string(b))
	}
	return Hex(key, b)
}

func asShortDate(key string, b []byte) Node {
	if date := AsTime(key, append([]byte{0x20}, b...)); len(b) == 3 && date.Kind == KindText {
		return date
	}
	return Hex(key, b)
}

func asDOL(key string, b []byte) Node {
	dol, _ := iso7816.ParseDOL(b)
	entries := make([]string, len(dol))
	for i, entry := range dol {
		entries[i] = fmt.Sprintf("%v:%d", entry.Tag, entry.Length)
	}
	return Hex(key, b).Means(strings.Join(entries, " "))
}

func asAFL(key string, b []byte) Node {
	var entries []string
	for rest := b; len(rest) >= 4; rest = rest[4:] {
		entry := fmt.Sprintf("SFI %02X records %d-%d", rest[0]>>3, rest[1], rest[2])
		if rest[3] > 0 {
			entry += fmt.Sprintf(", %d signed", rest[3])
		}
		entries = append(entries, entry)
	}
	return Hex(key, b).Means(strings.Join(entries, "; "))
}

func asLogEntry(key string, b []byte) Node {
	if len(b) != 2 {
		return Hex(key, b)
	}
	return Hex(key, b).Means(fmt.Sprintf("SFI %02X, %d records", b[0], b[1]))
}

func asMode(key string, b []byte) Node {
	if len(b) != 1 || b[0] > byte(emv.Complete) {
		return Hex(key, b)
	}
	return Hex(key, b).Means(emv.Mode(b[0]).String())
}

func named(bit emv.Bit, name string) Bit { return Bit{bit.Byte(), bit.Mask(), bit.Mask(), name} }

var (
	asTTQ = AsBits(
		named(emv.TTQFull, "full flow"), named(emv.TTQQuick, "quick pay"), named(emv.TTQOfflineOnly, "offline only"),
		named(emv.TTQOnlinePIN, "online PIN"), named(emv.TTQSignature, "signature"), named(emv.TTQWantsOnline, "wants an online cryptogram"),
		named(emv.TTQWantsCVM, "wants cardholder verification"), named(emv.TTQFDDA01, "fDDA 01"))
	asCTQ = AsBits(named(emv.CTQOnlinePIN, "online PIN needed"), named(emv.CTQSignature, "signature needed"))
	asAIP = AsBits(
		named(emv.AIPSDA, "SDA"), named(emv.AIPDDA, "DDA"), named(emv.AIPCVM, "cardholder verification"),
		named(emv.AIPTerminalRisk, "terminal risk management"), named(emv.AIPIssuerAuth, "issuer authentication"), named(emv.AIPCDA, "CDA"))
	asCID = AsBits(
		Bit{1, 0xC0, 0x00, "AAC"}, Bit{1, 0xC0, 0x40, "TC"}, Bit{1, 0xC0, 0x80, "ARQC"},
		named(emv.CIDAdvice, "advice needed"), Bit{1, 0x07, 0x02, "no PIN tries"})
	asExtendedSupport = AsBits(
		named(emv.SupportsSegmented, "segmented fares"), named(emv.SupportsPreAuthorized, "pre-authorization"), named(emv.SupportsRMAC, "R-MAC"))
	asCVRFlags = AsBits(
		Bit{2, 0x30, 0x00, "first AAC"}, Bit{2, 0x30, 0x10, "first TC"}, Bit{2, 0x30, 0x20, "first ARQC"},
		Bit{2, 0xC0, 0x00, "second AAC"}, Bit{2, 0xC0, 0x40, "second TC"},
		named(emv.CVRIssuerAuthFailed, "issuer authentication failed"), named(emv.CVRPINChecked, "PIN checked"),
		named(emv.CVRPINWrong, "PIN wrong"), named(emv.CVRCouldNotGoOnline, "could not go online"),
		named(emv.CVROnlinePending, "last online transaction not completed"), named(emv.CVRNoPINTries, "no PIN tries"),
		named(emv.CVRLimitExceeded, "limit exceeded"), named(emv.CVRNewCard, "new card"),
		named(emv.CVRLastAuthFailed, "issuer authentication failed last time"), named(emv.CVRNoIssuerAuth, "no issuer authentication"),
		named(emv.CVRBlockedByPIN, "blocked by PIN"), named(emv.CVRLastSDAFailed, "SDA failed last time"),
		named(emv.CVRScriptFailed, "a script failed"), named(emv.CVRLastDDAFailed, "DDA failed last time"), named(emv.CVRSigned, "DDA or CDA done"))
	asTVR = AsBits(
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
	asQuickOptions = AsBits(
		named(emv.QuickSmallAmounts, "pays from the balance"), named(emv.QuickNewCardOnline, "new card goes online"),
		named(emv.QuickChecksPINTries, "checks PIN tries"), named(emv.QuickForeignOffline, "other currencies offline"),
		named(emv.QuickTellsAvailable, "gives 9F5D"), named(emv.QuickDeclinesForeign, "declines other currencies"),
		named(emv.QuickDeclinesNewCard, "declines a new card offline"), named(emv.QuickLogs, "logs"),
		named(emv.QuickOnlinePIN, "online PIN"), named(emv.QuickForeignOnlinePIN, "online PIN in other currencies"),
		named(emv.QuickForeignNeedsCVM, "other currencies need verification"), named(emv.QuickSignature, "signature"))
	asDefaultActions = AsBits(
		named(emv.ADAOnlineAfterAuthFailed, "online after failed issuer authentication"), named(emv.ADADeclineAuthFailed, "declines if issuer authentication fails"),
		named(emv.ADADeclineAuthMissing, "declines if issuer authentication is missing"), named(emv.ADAAdviseOfflineDecline, "advice of an offline decline"),
		named(emv.ADAAdvisePINDecline, "advice of a PIN decline"), named(emv.ADAAdviseAuthDecline, "advice of an authentication decline"),
		named(emv.ADAOnlineNewCard, "new card goes online"), named(emv.ADADeclineNewCardOffline, "declines a new card offline"),
		named(emv.ADABlockOnLastPINTry, "blocks on the last PIN try"), named(emv.ADADeclineNoPINTries, "declines without PIN tries"),
		named(emv.ADAOnlineNoPINTries, "online without PIN tries"), named(emv.ADADeclineNoPINOffline, "declines offline without PIN tries"),
		named(emv.ADAOnlineAfterScriptFailed, "online after a failed script"), named(emv.ADABlockNoPINTries, "blocks without PIN tries"))
)

func asCVR(key string, b []byte) Node {
	node := asCVRFlags(key, b)
	if scripts := b[len(b)-1] >> 4; scripts > 0 {
		node.Meaning += fmt.Sprintf(", script commands: %d", scripts)
	}
	return node
}
