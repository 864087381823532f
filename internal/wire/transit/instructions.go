// Package transit holds what the user card, its issuer and its terminals agree
// on: instructions, the names and fields of files and tags, and the purse's MACs.
// Packages cps, emv and oda below it hold personalization and electronic cash.
package transit

// The instructions of both applications (transit terminal specification, 9.6).
const (
	InsCardBlock          = 0x16
	InsApplicationUnblock = 0x18
	InsApplicationBlock   = 0x1E
	InsPINUnblock         = 0x24
	InsGetProof           = 0x5A
)

// The purse's instructions.
const (
	InsInitialize      = 0x50
	InsCredit          = 0x52
	InsDebit           = 0x54
	InsUpdateOverdraft = 0x58
	InsGetBalance      = 0x5C
	InsChangePIN       = 0x5E // also RELOAD PIN
	InsUpdateCAPPCache = 0xDC
)

// Electronic cash's instructions.
const (
	InsGetProcessingOptions = 0xA8
	InsGenerateAC           = 0xAE
	InsReadCAPPData         = 0xB4
	InsUpdateCashCache      = 0xDE
)

// The instructions of personalization.
const (
	InsInitializeUpdate = 0x50
	InsWriteKey         = 0xD4
	InsStoreData        = 0xE2
	InsDelete           = 0xE4
)
