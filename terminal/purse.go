package terminal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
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
	// PSAMName is the name of the PSAM's application, if that is not MOT.CPTSAM01.
	PSAMName []byte
	// MaintainByPSAM has the PSAM make the MACs under the maintain key, as a
	// validator does to block a card, with its key of type 05 and version 02.
	MaintainByPSAM bool

	// Issuers lists the issuer codes that the terminal accepts; empty means all.
	Issuers [][]byte
	// Blacklisted, if not nil, reports whether a card is on the blacklist.
	Blacklisted func(PurseCard) bool
}

// The reasons for which a terminal turns a card away before a purchase or a
// load (transit terminal specification, 7.5.3).
var (
	ErrPurseBlacklisted = errors.New("the card is on the blacklist")
	ErrPurseIssuer      = errors.New("the terminal does not accept the card's issuer")
	ErrPurseType        = errors.New("the application is not an e-purse")
	ErrPurseNotYetValid = errors.New("the card is not valid yet")
	ErrPurseExpired     = errors.New("the card has expired")
)

// PurseCard is a card's public data, file 0015.
type PurseCard struct {
	Issuer          [8]byte
	ApplicationType byte
	Serial          [10]byte
	// Starts and Expires are the first and the last valid day; zero if the card's is not a date.
	Starts, Expires time.Time
}

// ParsePurseCard reads file 0015, or the purse's FCI, which holds it.
func ParsePurseCard(data []byte) (PurseCard, error) {
	const tagPublicData = 0x9F0C
	size := transitwire.PursePublicData.Size()
	if inner, ok := iso7816.Find(data, tagPublicData); ok && len(data) != size {
		data = inner
	}
	if len(data) != size {
		return PurseCard{}, fmt.Errorf("%d bytes are neither file 0015, which has %d, nor an FCI that holds it", len(data), size)
	}
	field := func(key string) []byte { return transitwire.PursePublicData.Cut(data, key) }
	card := PurseCard{Issuer: [8]byte(field("issuer")), ApplicationType: field("application_type")[0], Serial: [10]byte(field("serial"))}
	card.Starts, _ = value.ParseTimeBCD(field("starts"))
	card.Expires, _ = value.ParseTimeBCD(field("expires"))
	return card, nil
}

// Number returns the number printed on the card.
func (c PurseCard) Number() string { return strings.TrimPrefix(iso7816.Hex(c.Serial[:]).String(), "0") }

func (p Purse) now() time.Time {
	if p.Now == nil {
		return time.Now().Truncate(time.Second)
	}
	return p.Now().Truncate(time.Second)
}

func (p Purse) suite() keys.Suite { return cmp.Or(p.Suite, keys.TripleDES) }

// selectPurse returns the card's public data. With evenBlocked, 6283 is no error.
func (p Purse) selectPurse(evenBlocked bool) (PurseCard, error) {
	if p.Card == nil {
		return PurseCard{}, errors.New("the terminal has no card")
	}
	fci, err := iso7816.Send(p.Card, "SELECT of the purse", iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: []byte(cps.NamePurse), Le: 256})
	if tolerated := evenBlocked && iso7816.StatusOf(err) == iso7816.FileDeactivated; err != nil && !tolerated {
		return PurseCard{}, err
	}
	if card, err := ParsePurseCard(fci); err == nil {
		return card, nil
	}
	public, err := readStart(p.Card, "the purse", transitwire.PursePublicSFI, transitwire.PursePublicData.Size())
	if err != nil {
		return PurseCard{}, err
	}
	return ParsePurseCard(public)
}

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
	case card.ApplicationType != purseOnly && card.ApplicationType != purseAndDeposit:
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

// Log returns the card's latest transactions, newest first. A receipt from the
// log has only its card, type, amount, counter, terminal and time.
func (p Purse) Log() ([]PurseReceipt, error) {
	card, err := p.selectPurse(false)
	if err != nil {
		return nil, err
	}
	return p.readLog(card)
}

func (p Purse) readLog(card PurseCard) ([]PurseReceipt, error) {
	const byNumber, lastRecord = 4, 0xFE
	var log []PurseReceipt
	for number := byte(1); number <= lastRecord; number++ {
		cmd := iso7816.Command{INS: iso7816.InsReadRecord, P1: number, P2: transitwire.PurseLogSFI<<3 | byNumber, Le: transitwire.PurseLog.Size()}
		record, err := sendSized(p.Card, "READ RECORD of the log", cmd, cmd.Le)
		if iso7816.StatusOf(err) == iso7816.RecordNotFound {
			break
		}
		if err != nil {
			return nil, err
		}
		if transitwire.IsEmptySlot(record) {
			break
		}
		field := func(key string) []byte { return transitwire.PurseLog.Cut(record, key) }
		entry := PurseReceipt{
			Card: card, Type: PurseType(field("type")[0]), Amount: purseFen(field("amount")),
			Counter: uint16(purseFen(field("counter"))) - 1, Terminal: [6]byte(field("terminal")),
		}
		if entry.Time, _ = value.ParseTimeBCD(field("time")); entry.Type == PurseUpdate {
			entry.Amount = purseFen(field("overdraft"))
		}
		log = append(log, entry)
	}
	return log, nil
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
