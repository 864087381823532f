// Package lock issues NFC lock cards. docs/lock.md describes the profile's fields.
package lock

import (
	"cmp"
	"reflect"

	"github.com/softcos/softcos/applet/lock"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a lock card's profile.
type Profile struct {
	issuing.Common `yaml:",inline"`
	AID            iso7816.Hex  `yaml:"aid"`
	CertificateTag iso7816.Tag  `yaml:"certificate-tag"`
	IsBlank        value.Switch `yaml:"blank"`
	Issued         `yaml:",inline"`
}

// Issued is the fields that a blank card lacks.
type Issued struct {
	Number     *lockwire.CID   `yaml:"number"`
	Label      string          `yaml:"label"`
	Authorized value.Switch    `yaml:"authorized"`
	State      cardState       `yaml:"state"`
	Broken     lockwire.Defect `yaml:"broken"`
	Buffer     iso7816.Hex     `yaml:"buffer"`

	Expires      value.Date  `yaml:"expires"`
	Serial       iso7816.Hex `yaml:"certificate-serial"`
	KeyPair      keyPair     `yaml:"key-pair"`
	MoreKeyPairs []keyPair   `yaml:"more-key-pairs"`

	Cipher    keys.Suite     `yaml:"cipher"`
	FreeWrite value.Switch   `yaml:"free-write"`
	CCK       keyFields      `yaml:"cck"`
	EAK       keyFields      `yaml:"eak"`
	IAK       keyFields      `yaml:"iak"`
	CardKeys  cardKeys       `yaml:"card-keys"`
	MoreKeys  []lockwire.Key `yaml:"more-keys"`
}

type cardState string

const (
	active cardState = "active"
	locked cardState = "locked"
)

func (s *cardState) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf(text, active, locked)
	return err
}

// Check implements issuing.Profile.
func (p *Profile) Check() error {
	if err := lockwire.CheckAID(p.aid()); err != nil {
		return issuing.Invalid("aid", "%w", err)
	}
	if tag := p.CertificateTag; tag != 0 && tag != lockwire.TagCertificate && tag != lockwire.TagCertificateEMV {
		return issuing.Invalid("certificate-tag", "%v, want 82 or 9F46", tag)
	}
	if !p.IsBlank {
		return cmp.Or(p.checkContent(), p.checkKeys(), p.checkKeyPairs())
	}
	for field, given := range reflect.ValueOf(p.Issued).Fields() {
		if !given.IsZero() {
			return issuing.Invalid(field.Tag.Get("yaml"), "a blank card has no such field: start from the profile lock, with authorized=false for a card that awaits authorization")
		}
	}
	return nil
}

func (p *Profile) checkContent() error {
	if p.Number == nil {
		return issuing.Invalid("number", "missing: want the CID's 16 digits")
	}
	if _, err := p.label(); err != nil {
		return issuing.Invalid("label", "%w", err)
	}
	if p.Expires == (value.Date{}) {
		return issuing.Invalid("expires", "missing: want a day in the certificate's last month")
	}
	if err := lockcert.CheckExpiry(p.Expires); err != nil {
		return issuing.Invalid("expires", "%w", err)
	}
	if p.Broken == lockwire.ExpiredCertificate && p.Chose("expires") && p.Expires.Year > longAgo.Year {
		return issuing.Invalid("expires", "broken: expired-certificate would put December 2020 in its place: give one of the two")
	}
	if len(p.Buffer) > lockwire.BufferSize {
		return issuing.Invalid("buffer", "%d bytes, and the buffer holds %d", len(p.Buffer), lockwire.BufferSize)
	}
	if len(p.Buffer) > 0 && !p.Authorized {
		return issuing.Invalid("buffer", "only an authorized card's buffer can be written")
	}
	if len(p.Buffer) > 0 && p.Broken == lockwire.ReplayedCryptogram {
		return issuing.Invalid("buffer", "a card that replays its cryptogram never opens its buffer")
	}
	return issuing.WantBytes("certificate-serial", p.Serial, 3)
}

// hasKeys reports whether the card gets its EAK and IAK.
func (p *Profile) hasKeys() bool {
	return bool(p.Authorized) || p.Broken == lockwire.UnfinishedAuthorization
}

func (p *Profile) aid() []byte { return []byte(cmp.Or(string(p.AID), lockwire.DefaultAID)) }

func (p *Profile) label() ([]byte, error) {
	return lockwire.EncodeLabel(cmp.Or(p.Label, lockwire.DefaultLabel))
}

// Blank implements issuing.Profile.
func (p *Profile) Blank(*issuing.Job) (*card.Card, error) {
	return lock.Blank(p.Settings(), lock.Installation{AID: p.aid(), CertificateTag: p.CertificateTag})
}
