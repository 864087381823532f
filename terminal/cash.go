package terminal

import (
	"errors"
	"io"
	"time"

	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Cash is a terminal for electronic cash. Only Card is needed, and for fares the PSAM.
//
// It keeps no state. When the card leaves at a moment that hides whether money
// moved, the error is a *CashTornError, which Recover takes at the next tap.
type Cash struct {
	Card iso7816.Transmitter
	// Name is the application's identifier, if that is not A000000632010106.
	Name []byte
	// PSAM makes and checks the MACs of extended records. PSAMName and PSAMKeys are as in Purse.
	PSAM     iso7816.Transmitter
	PSAMName []byte
	PSAMKeys []PSAMKey
	// Host is the issuer that the full flow reaches, unless Offline is set.
	Host    Host
	Offline bool

	// Suite is keys.TripleDES for a terminal without SM2 and SM4. Otherwise the
	// terminal offers them, and follows the card's choice.
	Suite keys.Suite
	// Authentication names the one method to use. By default it is the best dynamic one that the card has.
	Authentication CashAuthentication
	// CAs holds the keys that the terminal trusts; nil means keys.TransitCAs, under any RID.
	CAs       []keys.CA
	Revoked   []CashRevocation
	Blacklist []string // card numbers

	// PIN is what the cardholder types if the card wants an offline PIN; "" is a terminal without a PIN pad.
	PIN string
	// FloorLimit is the amount from which the full flow goes online.
	FloorLimit Fen
	// Currency and Country are ISO codes as they travel, such as 0x0840; 0 means 0x0156.
	Currency, Country uint16
	Merchant          string

	Now    func() time.Time // nil means time.Now
	Random io.Reader        // nil means crypto/rand
}

// CashAuthentication is a method of offline data authentication.
type CashAuthentication string

// The methods: two of quick pay, and three of the full flow.
const (
	CashFDDA00 CashAuthentication = "fdda-00"
	CashFDDA01 CashAuthentication = "fdda-01"
	CashSDA    CashAuthentication = "sda"
	CashDDA    CashAuthentication = "dda"
	CashCDA    CashAuthentication = "cda"
)

// CashRevocation names a revoked issuer certificate.
type CashRevocation struct {
	CAIndex byte
	Serial  [3]byte
}

// CashReceipt is a completed transaction.
type CashReceipt struct {
	Number   string // the PAN
	Amount   Fen
	Discount Fen // what a transfer took off the fare
	Balance  Fen // afterwards
	ATC      uint16
	Suite    keys.Suite
	// Authentication is the method by which the terminal verified the card, from the CA key down. It is
	// empty if the card was blocked without one, or has since lost what a recovered payment's signature covers.
	Authentication CashAuthentication
	// Cryptogram is the TC. A pre-authorization has none, nor has a full transaction whose last answer was lost.
	Cryptogram iso7816.Hex
	// Data is the transaction's TLV for clearing, as Host.CheckCash takes it.
	Data      iso7816.Hex
	Online    bool // the issuer authorized it
	Recovered bool // it was torn, and finished by Recover
	// UsedSince means that the card began another transaction between the tear and Recover. The torn one is
	// then for clearing, and this tap is a new one (transit terminal specification, C.3 c).
	UsedSince bool
}

// The outcomes that a caller may act on. Errors wrap them, and say why.
var (
	// ErrCashDeclined means that the card, the terminal or the issuer said no.
	ErrCashDeclined = errors.New("declined")
	// ErrCashNotTaken means that the card shows no trace of a torn or refused
	// transaction. A payment is to be made afresh; the issuer has reversed a top-up.
	ErrCashNotTaken = errors.New("the card did not take the transaction")
	// ErrCashOtherCard means that the card is not the one of the torn transaction.
	ErrCashOtherCard = errors.New("this is not the card that was pulled away")
)

// CashTornError means that the card may or may not have completed a transaction.
type CashTornError struct {
	Err error // why its answer is missing
	tap *cashTap
}

func (e *CashTornError) Error() string { return e.Err.Error() + "; present the same card again" }
func (e *CashTornError) Unwrap() error { return e.Err }
