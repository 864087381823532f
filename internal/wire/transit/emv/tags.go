// Package emv holds what card, terminal and issuer share in electronic cash:
// tags and their bits, the application file locator, and the recipes of
// cryptograms and MACs.
package emv

import "github.com/softcos/softcos/iso7816"

// Templates.
const (
	FCI            iso7816.Tag = 0x6F
	FCIProprietary iso7816.Tag = 0xA5
	FCIIssuerData  iso7816.Tag = 0xBF0C
	Record         iso7816.Tag = 0x70
	Script         iso7816.Tag = 0x72
	TaggedAnswer   iso7816.Tag = 0x77
	PlainAnswer    iso7816.Tag = 0x80
	CommandData    iso7816.Tag = 0x83
)

// What a card says about itself.
const (
	ApplicationID      iso7816.Tag = 0x4F
	Track2             iso7816.Tag = 0x57
	PAN                iso7816.Tag = 0x5A
	Expires            iso7816.Tag = 0x5F24
	Effective          iso7816.Tag = 0x5F25
	IssuerCountry      iso7816.Tag = 0x5F28
	PANSequence        iso7816.Tag = 0x5F34
	AIP                iso7816.Tag = 0x82
	DFName             iso7816.Tag = 0x84
	CDOL1              iso7816.Tag = 0x8C
	CDOL2              iso7816.Tag = 0x8D
	CVMList            iso7816.Tag = 0x8E
	AFL                iso7816.Tag = 0x94
	UsageControl       iso7816.Tag = 0x9F07
	CardVersion        iso7816.Tag = 0x9F08
	IACDefault         iso7816.Tag = 0x9F0D
	IACDenial          iso7816.Tag = 0x9F0E
	IACOnline          iso7816.Tag = 0x9F0F
	TerminalLowerLimit iso7816.Tag = 0x9F14
	TerminalUpperLimit iso7816.Tag = 0x9F23
	PDOL               iso7816.Tag = 0x9F38
	DDOL               iso7816.Tag = 0x9F49
	LogEntry           iso7816.Tag = 0x9F4D
	LogFormat          iso7816.Tag = 0x9F4F
	CashAuthorization  iso7816.Tag = 0x9F74
	TransitData        iso7816.Tag = 0xDF11
	LoadLogEntry       iso7816.Tag = 0xDF4D
	LoadLogFormat      iso7816.Tag = 0xDF4F
	ExtendedSupport    iso7816.Tag = 0xDF61
)

// Offline data authentication.
const (
	CAIndex           iso7816.Tag = 0x8F
	IssuerCertificate iso7816.Tag = 0x90
	IssuerRemainder   iso7816.Tag = 0x92
	StaticSignature   iso7816.Tag = 0x93
	IssuerExponent    iso7816.Tag = 0x9F32
	CardCertificate   iso7816.Tag = 0x9F46
	CardExponent      iso7816.Tag = 0x9F47
	CardRemainder     iso7816.Tag = 0x9F48
	StaticTagList     iso7816.Tag = 0x9F4A
	DynamicSignature  iso7816.Tag = 0x9F4B
	CardAuthData      iso7816.Tag = 0x9F69
)

// A card's counters, limits and options.
const (
	LastOnlineATC        iso7816.Tag = 0x9F13
	PINTries             iso7816.Tag = 0x9F17
	ATC                  iso7816.Tag = 0x9F36
	CardCurrency         iso7816.Tag = 0x9F51
	DefaultActions       iso7816.Tag = 0x9F52
	ForeignCurrencyLimit iso7816.Tag = 0x9F53
	OfflineTotalLower    iso7816.Tag = 0x9F54
	IssuerAuthOptions    iso7816.Tag = 0x9F56
	CardCountry          iso7816.Tag = 0x9F57
	OfflineCountLower    iso7816.Tag = 0x9F58
	OfflineCountUpper    iso7816.Tag = 0x9F59
	OfflineTotalUpper    iso7816.Tag = 0x9F5C
	Available            iso7816.Tag = 0x9F5D
	QuickOptions         iso7816.Tag = 0x9F68
	CVMLimit             iso7816.Tag = 0x9F6B
	CTQ                  iso7816.Tag = 0x9F6C
	ResetThreshold       iso7816.Tag = 0x9F6D
	ForeignCountryLimit  iso7816.Tag = 0x9F72
	BalanceLimit         iso7816.Tag = 0x9F77
	PaymentLimit         iso7816.Tag = 0x9F78
	Balance              iso7816.Tag = 0x9F79
	DepositLimit         iso7816.Tag = 0xDF62
	DepositUsed          iso7816.Tag = 0xDF63
)

// The data of one transaction.
const (
	Currency        iso7816.Tag = 0x5F2A
	ScriptCommand   iso7816.Tag = 0x86
	ResponseCode    iso7816.Tag = 0x8A
	IssuerAuthData  iso7816.Tag = 0x91
	TVR             iso7816.Tag = 0x95
	Date            iso7816.Tag = 0x9A
	TSI             iso7816.Tag = 0x9B
	TransactionType iso7816.Tag = 0x9C
	Amount          iso7816.Tag = 0x9F02
	OtherAmount     iso7816.Tag = 0x9F03
	IssuerData      iso7816.Tag = 0x9F10
	Country         iso7816.Tag = 0x9F1A
	Time            iso7816.Tag = 0x9F21
	Cryptogram      iso7816.Tag = 0x9F26
	CID             iso7816.Tag = 0x9F27
	Unpredictable   iso7816.Tag = 0x9F37
	Merchant        iso7816.Tag = 0x9F4E
	TTQ             iso7816.Tag = 0x9F66
	CashTerminal    iso7816.Tag = 0x9F7A
	ExtendedMode    iso7816.Tag = 0xDF60
	OffersSM        iso7816.Tag = 0xDF69
)

// Mode is the kind of a quick payment, tag DF60 (transit terminal specification, 8.3 and 8.4).
type Mode byte

// The modes.
const (
	Plain Mode = iota
	Segmented
	PreAuthorize
	Complete
)

func (m Mode) String() string {
	return [...]string{"quick payment", "segmented fare", "pre-authorization", "completion"}[m]
}

// Verdict is the type of a cryptogram, coded as in P1 of GENERATE AC and in the CID.
type Verdict byte

// The verdicts.
const (
	AAC  Verdict = 0x00
	TC   Verdict = 0x40
	ARQC Verdict = 0x80
)

// VerdictOf reads the top two bits of b.
func VerdictOf(b byte) Verdict { return Verdict(b & 0xC0) }

func (v Verdict) String() string { return [...]string{"AAC", "TC", "ARQC", "reserved type"}[v>>6] }
