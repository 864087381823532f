package personalize

import (
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/transit"
)

// Issued is for another softcos package: what the issuer's host knows of the keys
// of this profile's user card. For any other card, or a blank one, it is the zero value.
func (p *Profile) Issued() (transitwire.Issued, error) {
	fields, _, err := p.checked(keys.Set{})
	if user, ok := fields.(*transit.Profile); ok && err == nil && !bool(user.LeftBlank) {
		return user.Issued(), nil
	}
	return transitwire.Issued{}, err
}
