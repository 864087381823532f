package emv

import (
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Path is one of the ways through a transaction, each with its own AIP and AFL.
type Path string

// The paths.
const (
	QuickPath Path = "quick" // contactless, decided by GET PROCESSING OPTIONS
	FullPath  Path = "full"  // decided by GENERATE AC
	CashPath  Path = "cash"  // the full flow, paid from the balance
)

// Paths lists them.
var Paths = []Path{FullPath, CashPath, QuickPath}

// The groupings of electronic cash that serve both algorithm families.
const (
	DGIObjects        cps.DGI = 0x0D01
	DGIContactlessFCI cps.DGI = 0x9103
	DGIRSAFirst       cps.DGI = 0x8201 // q^-1 mod p, d mod (q-1), d mod (p-1), q, p
	DGIRSALast        cps.DGI = 0x8205
	DGISM2Key         cps.DGI = 0x8402
)

// Family names the groupings that exist once for 3DES with RSA, and once for SM4 with SM2.
type Family struct {
	Paths                      map[Path]cps.DGI
	IssuerData                 cps.DGI
	Keys, KeyChecks            cps.DGI // ac, mac and enc
	OpeningKeys, OpeningChecks cps.DGI
}

// Families holds both.
var Families = map[keys.Suite]Family{
	keys.TripleDES: {map[Path]cps.DGI{FullPath: 0x9104, CashPath: 0x9203, QuickPath: 0x9207}, 0x9200, 0x8000, 0x9000, 0x8020, 0x9020},
	keys.SM4:       {map[Path]cps.DGI{FullPath: 0x9105, CashPath: 0x9204, QuickPath: 0x9208}, 0x9201, 0x8400, 0x9003, 0x8021, 0x9021},
}

// Sizes gives the length of each data object outside the records whose length the card relies on.
var Sizes = map[iso7816.Tag]int{
	Balance: AmountSize, BalanceLimit: AmountSize, PaymentLimit: AmountSize, ResetThreshold: AmountSize, CVMLimit: AmountSize,
	OfflineTotalLower: AmountSize, OfflineTotalUpper: AmountSize, DepositLimit: AmountSize, DepositUsed: AmountSize,
	OfflineCountLower: 1, OfflineCountUpper: 1, ForeignCurrencyLimit: 1, ForeignCountryLimit: 1, ExtendedSupport: 1,
	ATC: 2, LastOnlineATC: 2, CardCurrency: 2, CardCountry: 2, CTQ: 2, LogEntry: 2, LoadLogEntry: 2,
}
