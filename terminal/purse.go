package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Purse is a terminal for the e-purse (transit terminal specification, 9). Each
// method is one tap: it selects the purse afresh. Card is needed, and PSAM for
// purchases; the zero value of every other field suits the built-in profiles.
type Purse struct {
	Card, PSAM iso7816.Transmitter
	// Host authorizes loads, unloads, updates and maintenance.
	Host Host
	// Now is the terminal's clock; nil means time.Now.
	Now func() time.Time

	// Suite is keys.SM4 to ask for a card's SM4 keys, by their index plus 40.
	Suite keys.Suite
	// KeyIndex replaces the PSAM's key index, or without a PSAM 01.
	KeyIndex *byte
	// Terminal is the terminal number outside purchases, 6 bytes. It replaces
	// the PSAM's, or without a PSAM 000000000001.
	Terminal []byte
	// PSAMName is the name of the PSAM's application, if that is not MOT.CPTSAM01, or its identifier of 2 bytes.
	PSAMName []byte
	// PSAMKeys lists the PSAM's keys, where their levels or versions are not the built-in PSAM's.
	PSAMKeys []PSAMKey
	// MaintainByPSAM has the PSAM make the MACs under the maintain key, as a
	// validator does to block a card, with its key of type 05.
	MaintainByPSAM bool

	// Name is the purse's name, if that is not A000000632010105, or its identifier of 2 bytes.
	Name []byte
	// Identity, if not nil, stands in for a file 0015 that the card lacks, or hides while it is blocked.
	Identity *PurseCard
	// PIN is presented when a file asks for it.
	PIN string
	// Enciphered lists the SFIs of the files that are written enciphered.
	Enciphered []byte

	// Issuers lists the issuer codes that the terminal accepts; empty means all.
	Issuers [][]byte
	// Blacklisted, if not nil, reports whether a card is on the blacklist.
	Blacklisted func(PurseCard) bool
	// RefundExpired lets Unload pay out a card that has expired.
	RefundExpired bool
}

// The reasons for which a terminal turns a card away before any money
// moves (transit terminal specification, 7.5.3).
var (
	ErrPurseBlacklisted = errors.New("the card is on the blacklist")
	ErrPurseIssuer      = errors.New("the terminal does not accept the card's issuer")
	ErrPurseType        = errors.New("the application is not an e-purse")
	ErrPurseNotYetValid = errors.New("the card is not valid yet")
	ErrPurseExpired     = errors.New("the card has expired")
)

func (p Purse) now() time.Time {
	if p.Now == nil {
		return time.Now().Truncate(time.Second)
	}
	return p.Now().Truncate(time.Second)
}

func (p Purse) suite() keys.Suite { return cmp.Or(p.Suite, keys.TripleDES) }

// Admit selects the purse and makes the checks of the transit terminal
// specification, 7.5.3. A card that fails one is returned with the error.
func (p Purse) Admit() (PurseCard, error) {
	const purseOnly, purseAndDeposit = 0x02, 0x03
	card, err := p.selectPurse(false)
	if err != nil {
		return card, err
	}
	year, month, day := p.now().Date()
	switch today := time.Date(year, month, day, 0, 0, 0, 0, time.UTC); {
	case p.Blacklisted != nil && p.Blacklisted(card):
		err = fmt.Errorf("%w: %s", ErrPurseBlacklisted, card.Number())
	case len(p.Issuers) > 0 && !slices.ContainsFunc(p.Issuers, func(code []byte) bool { return bytes.Equal(code, card.Issuer[:]) }):
		err = fmt.Errorf("%w, %X", ErrPurseIssuer, card.Issuer)
	case card.OwnLayout && card.Expires.IsZero():
	case !card.OwnLayout && card.ApplicationType != purseOnly && card.ApplicationType != purseAndDeposit:
		err = fmt.Errorf("%w: its type is %02X", ErrPurseType, card.ApplicationType)
	case card.Starts.IsZero() || card.Expires.IsZero():
		err = fmt.Errorf("%w: its file 0015 has no readable dates", ErrPurseExpired)
	case today.Before(card.Starts):
		err = fmt.Errorf("%w: it starts on %v, and today is %v", ErrPurseNotYetValid, value.DateOf(card.Starts), value.DateOf(today))
	case today.After(card.Expires):
		err = fmt.Errorf("%w: its last day was %v, and today is %v", ErrPurseExpired, value.DateOf(card.Expires), value.DateOf(today))
	}
	return card, err
}

// Balance returns the card and what it can spend, overdraft included.
func (p Purse) Balance() (PurseCard, Fen, error) {
	card, err := p.selectPurse(false)
	if err != nil {
		return card, 0, err
	}
	balance, err := sendSized(p.Card, "GET BALANCE", iso7816.Command{CLA: 0x80, INS: transitwire.InsGetBalance, P2: 0x02, Le: 4}, 4)
	return card, purseFen(balance), err
}

// keyIndex returns the index to send, given the one that the terminal would use by default.
func (p Purse) keyIndex(usual byte) byte {
	if p.KeyIndex != nil {
		usual = *p.KeyIndex
	}
	if p.Suite == keys.SM4 && usual < sm4Offset {
		usual += sm4Offset
	}
	return usual
}

func purseFen(b []byte) (amount Fen) {
	for _, v := range b {
		amount = amount<<8 | Fen(v)
	}
	return amount
}
