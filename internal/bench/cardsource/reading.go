package cardsource

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// reads is the class and instruction of each command that spends no try, counter or money.
// The class matters: 80 C0 is a key card's EXPORT KEY.
var reads = [][2]byte{
	{0x00, iso7816.InsSelect}, {0x00, iso7816.InsReadBinary}, {0x00, iso7816.InsReadRecord}, {0x00, iso7816.InsGetResponse},
	{0x00, iso7816.InsGetData}, {0x80, iso7816.InsGetData}, {0xFF, iso7816.InsGetData}, {0x80, transitwire.InsGetBalance},
}

// readOnly keeps every other command from a card.
type readOnly struct{ card iso7816.Transmitter }

func (r readOnly) Transmit(apdu []byte) ([]byte, error) {
	if len(apdu) < 2 || !slices.Contains(reads, [2]byte(apdu)) {
		return nil, fmt.Errorf("%X was not sent, since this card is only to be read", apdu)
	}
	return r.card.Transmit(apdu)
}

// Reading is a physical card that can only be read. It is not safe for concurrent use.
type Reading struct {
	readOnly
	physical *Physical
}

// ReadPhysical opens reader:N or reader:NAME for reading.
func ReadPhysical(source string) (*Reading, error) {
	p, err := openPhysical(source)
	if err != nil {
		return nil, err
	}
	return &Reading{readOnly{p.card}, p}, nil
}

// ATR returns the card's answer to reset.
func (r *Reading) ATR() []byte { return r.physical.ATR() }

// Type returns the name of the card's type, or UnknownType.
func (r *Reading) Type() string { return r.physical.cardType }

// Describe tells the card's type, reader, ATR and UID, and its number and balance where it has shown them.
func (r *Reading) Describe() []decode.Node { return r.physical.describe() }

// NewDecoder returns a decoder of the card's exchanges.
func (r *Reading) NewDecoder() decode.Decoder { return r.physical.NewDecoder() }

// Reset cuts the card's power, and restores it.
func (r *Reading) Reset() { r.physical.card.Reset() }

// Close lets go of the reader. Its error tells if the card left before.
func (r *Reading) Close() error {
	defer r.physical.close()
	if err := r.physical.card.Check(); err != nil {
		return fmt.Errorf("%s: the card was lost while it was read: %w", r.physical.source, err)
	}
	return nil
}
