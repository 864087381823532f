package transit

import (
	"slices"

	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/keys"
)

// Issued returns what a host needs to derive the card's keys. The profile has passed Check, and is not blank.
func (p *Profile) Issued() transitwire.Issued {
	issued := transitwire.Issued{
		Issuer: p.factor(keys.ByIssuer), Serial: slices.Concat(p.Number.BCD()[:2], p.factor(keys.BySerial)),
		Paths: map[string][]keys.Factor{}, Factors: map[string][][]byte{},
		SecondMasters: p.SecondKeys.Masters, SecondIndex: byte(p.SecondKeys.Index), SecondVersion: byte(p.SecondKeys.Version),
		FirstVersion: byte(p.KeyVersion),
	}
	for name, path := range p.KeyPaths {
		issued.Paths[name], issued.Factors[name] = make([]keys.Factor, len(path)), p.factors(name)
		for i, factor := range path {
			issued.Paths[name][i] = keys.Factor(factor)
		}
	}
	return issued
}
