package transitcard

import (
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// CashFields are the profile's fields for electronic cash. Profile embeds them inline.
type CashFields struct{}

// checkCash is called, after the shared fields have passed, if the card has electronic cash.
func (p *Profile) checkCash() error { return nil }

// cashContent returns electronic cash's groupings and keys. The issuer adds the
// state and switches (BF01) and the PIN (8010, 9010), and sends the keys last.
// Electronic cash is issued before the purse, which sets the money once more.
func (p *Profile) cashContent(*issuing.Job) (content, error) {
	return content{groupings: []cps.Grouping{{DGI: cps.DGIFCI, Value: []byte{0xA5, 0x00}}}}, nil
}
