package emv

// Bit is a place in a bit field, as the standards count: 0x27 is byte 2, bit 7,
// where bit 8 is the top one.
type Bit byte

// Byte counts from 1.
func (b Bit) Byte() int { return int(b >> 4) }

// Mask has the one bit set.
func (b Bit) Mask() byte { return 1 << (b&0x0F - 1) }

// In reports whether the bit is set. A field too short for it has it clear.
func (b Bit) In(field []byte) bool { return b.Byte() <= len(field) && field[b.Byte()-1]&b.Mask() != 0 }

// Set sets the bit.
func (b Bit) Set(field []byte) { field[b.Byte()-1] |= b.Mask() }

// SetIf sets the bit if the condition holds, and returns the condition.
func (b Bit) SetIf(field []byte, condition bool) bool {
	if condition {
		b.Set(field)
	}
	return condition
}

// Clear clears the bit.
func (b Bit) Clear(field []byte) { field[b.Byte()-1] &^= b.Mask() }

// Terminal transaction qualifiers, 9F66 (transit terminal specification, table 5).
const (
	TTQFull        Bit = 0x17
	TTQQuick       Bit = 0x16
	TTQOfflineOnly Bit = 0x14
	TTQOnlinePIN   Bit = 0x13
	TTQSignature   Bit = 0x12
	TTQWantsOnline Bit = 0x28
	TTQWantsCVM    Bit = 0x27
	TTQFDDA01      Bit = 0x48
)

// Card transaction qualifiers, 9F6C.
const (
	CTQOnlinePIN Bit = 0x18
	CTQSignature Bit = 0x17
)

// Application interchange profile, 82.
const (
	AIPSDA          Bit = 0x17
	AIPDDA          Bit = 0x16
	AIPCVM          Bit = 0x15
	AIPTerminalRisk Bit = 0x14
	AIPIssuerAuth   Bit = 0x13
	AIPCDA          Bit = 0x11
)

// Card verification results, within 9F10.
const (
	CVRIssuerAuthFailed Bit = 0x24
	CVRPINChecked       Bit = 0x23
	CVRPINWrong         Bit = 0x22
	CVRCouldNotGoOnline Bit = 0x21
	CVROnlinePending    Bit = 0x38
	CVRNoPINTries       Bit = 0x37
	CVRLimitExceeded    Bit = 0x36
	CVRNewCard          Bit = 0x35
	CVRLastAuthFailed   Bit = 0x34
	CVRNoIssuerAuth     Bit = 0x33
	CVRBlockedByPIN     Bit = 0x32
	CVRLastSDAFailed    Bit = 0x31
	CVRScriptFailed     Bit = 0x44
	CVRLastDDAFailed    Bit = 0x43
	CVRSigned           Bit = 0x42
)

// Terminal verification results, 95.
const (
	TVRNoAuthentication Bit = 0x18
	TVRSDAFailed        Bit = 0x17
	TVRDataMissing      Bit = 0x16
	TVRBlacklisted      Bit = 0x15
	TVRDDAFailed        Bit = 0x14
	TVRCDAFailed        Bit = 0x13
	TVRVersionsDiffer   Bit = 0x28
	TVRExpired          Bit = 0x27
	TVRNotEffective     Bit = 0x26
	TVRServiceRefused   Bit = 0x25
	TVRNewCard          Bit = 0x24
	TVRCVMFailed        Bit = 0x38
	TVRUnknownCVM       Bit = 0x37
	TVRNoPINTries       Bit = 0x36
	TVRNoPINPad         Bit = 0x35
	TVRPINNotEntered    Bit = 0x34
	TVROnlinePIN        Bit = 0x33
	TVROverFloorLimit   Bit = 0x48
	TVROverLowerLimit   Bit = 0x47
	TVROverUpperLimit   Bit = 0x46
	TVRChosenAtRandom   Bit = 0x45
	TVRForcedOnline     Bit = 0x44
	TVRDefaultTDOL      Bit = 0x58
	TVRIssuerAuthFailed Bit = 0x57
	TVREarlyScriptError Bit = 0x56
	TVRScriptError      Bit = 0x55
)

// Quick-pay options (card additional processes), 9F68.
const (
	QuickSmallAmounts     Bit = 0x18
	QuickNewCardOnline    Bit = 0x15
	QuickChecksPINTries   Bit = 0x14
	QuickForeignOffline   Bit = 0x13
	QuickTellsAvailable   Bit = 0x11
	QuickDeclinesForeign  Bit = 0x27
	QuickDeclinesNewCard  Bit = 0x26
	QuickLogs             Bit = 0x25
	QuickOnlinePIN        Bit = 0x38
	QuickForeignOnlinePIN Bit = 0x37
	QuickForeignNeedsCVM  Bit = 0x36
	QuickSignature        Bit = 0x35
)

// Application default actions, 9F52.
const (
	ADAOnlineAfterAuthFailed   Bit = 0x18
	ADADeclineAuthFailed       Bit = 0x17
	ADADeclineAuthMissing      Bit = 0x16
	ADAAdviseOfflineDecline    Bit = 0x15
	ADAAdvisePINDecline        Bit = 0x14
	ADAAdviseAuthDecline       Bit = 0x13
	ADAOnlineNewCard           Bit = 0x12
	ADADeclineNewCardOffline   Bit = 0x11
	ADABlockOnLastPINTry       Bit = 0x28
	ADADeclineNoPINTries       Bit = 0x27
	ADAOnlineNoPINTries        Bit = 0x26
	ADADeclineNoPINOffline     Bit = 0x25
	ADAOnlineAfterScriptFailed Bit = 0x24
	ADABlockNoPINTries         Bit = 0x23
)

// Single bits of other objects.
const (
	IssuerAuthMandatory   Bit = 0x18 // 9F56
	SupportsSegmented     Bit = 0x11 // DF61
	SupportsPreAuthorized Bit = 0x12 // DF61
	SupportsRMAC          Bit = 0x18 // DF61
	CIDAdvice             Bit = 0x14 // 9F27
	CIDNoPINTries         Bit = 0x12 // 9F27
)
