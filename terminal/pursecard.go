package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// PurseCard is a card's public data, file 0015.
type PurseCard struct {
	Issuer          [8]byte
	ApplicationType byte
	Serial          [10]byte
	// Starts and Expires are the first and the last valid day; zero if the card's is not a date.
	Starts, Expires time.Time
	// OwnLayout means that the file has not the standard's size. Issuer and Serial are then the bytes
	// that keys are diversified by, the type is unknown, and so are the dates unless both stand in their places.
	OwnLayout bool
}

const tagPublicData = 0x9F0C

// ParsePurseCard reads file 0015, or the purse's FCI, which holds it. A file of another size
// than the standard's 30 bytes has the standard's fields only if its dates stand in their places.
func ParsePurseCard(data []byte) (PurseCard, error) {
	if len(data) == transitwire.PursePublicData.Size() {
		return parsePublicData(data)
	}
	if public, ok := iso7816.Find(data, tagPublicData); ok {
		return parsePublicData(public)
	}
	if fci, rest, err := iso7816.CutTLV(data); err == nil && fci.Tag == emv.FCI && len(rest) == 0 {
		return PurseCard{}, errors.New("this FCI does not hold file 0015, as tag 9F0C")
	}
	return parsePublicData(data)
}

func parsePublicData(file []byte) (PurseCard, error) {
	const throughSerial = 20
	fields := transitwire.PursePublicData
	if len(file) < throughSerial {
		return PurseCard{}, fmt.Errorf("%d bytes are neither file 0015, which has %d, nor an FCI that holds it", len(file), fields.Size())
	}
	standard := make([]byte, fields.Size())
	copy(standard, file)
	card := PurseCard{Issuer: [8]byte(fields.Cut(standard, "issuer")), Serial: [10]byte(fields.Cut(standard, "serial"))}
	starts, hasStart := value.ParseTimeBCD(fields.Cut(standard, "starts"))
	expires, hasEnd := value.ParseTimeBCD(fields.Cut(standard, "expires"))
	if card.OwnLayout = len(file) != fields.Size(); !card.OwnLayout {
		card.ApplicationType = fields.Cut(standard, "application_type")[0]
	}
	if !card.OwnLayout || (hasStart && hasEnd) {
		card.Starts, card.Expires = starts, expires
	}
	return card, nil
}

// Number returns the number printed on the card.
func (c PurseCard) Number() string { return strings.TrimPrefix(iso7816.Hex(c.Serial[:]).String(), "0") }

func (c PurseCard) is(other PurseCard) bool {
	return c.Issuer == other.Issuer && c.Serial == other.Serial
}

// selectPurse returns the card's public data. With evenBlocked, 6283 is no error.
func (p Purse) selectPurse(evenBlocked bool) (PurseCard, error) {
	if p.Card == nil {
		return PurseCard{}, errors.New("the terminal has no card")
	}
	cmd := selectCommand(p.Name, cps.NamePurse)
	cmd.Le = 256
	fci, err := iso7816.Send(p.Card, "SELECT of the purse", cmd)
	blocked := evenBlocked && iso7816.StatusOf(err) == iso7816.FileDeactivated
	if err != nil && !blocked {
		return PurseCard{}, err
	}
	inFCI, _ := iso7816.Find(fci, tagPublicData)
	if card, err := parsePublicData(inFCI); err == nil {
		return card, nil
	}
	public, err := p.readFile(transitwire.PursePublicSFI)
	if unreadable := lacksFile(err) || (blocked && iso7816.StatusOf(err) != 0); err != nil && !unreadable {
		return PurseCard{}, err
	}
	card, fault := parsePublicData(public)
	switch {
	case fault == nil:
		return card, nil
	case p.Identity != nil:
		return *p.Identity, nil
	}
	return PurseCard{}, fmt.Errorf("the card does not tell its issuer and number, so the terminal must be given them: %w", cmp.Or(err, fault))
}

// selectCommand selects a directory by its name, or by its identifier of 2 bytes.
func selectCommand(name []byte, usual string) iso7816.Command {
	const byName, idSize = 0x04, 2
	switch len(name) {
	case 0:
		name = []byte(usual)
	case idSize:
		return iso7816.Command{INS: iso7816.InsSelect, Data: name}
	}
	return iso7816.Command{INS: iso7816.InsSelect, P1: byName, Data: name}
}
