package lock

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

const digitsBeforeLuhn = 15

var longAgo = value.Date{Year: 2020, Month: 12, Day: 31}

// keyPair says where a card's pair and its CA's come from. The test pairs serve where it does not.
type keyPair struct {
	Algorithm    lockcert.Index `yaml:"algorithm"`
	Generated    value.Switch   `yaml:"generated"`
	PrivateKey   iso7816.Hex    `yaml:"private-key"`
	Exponent     value.Count    `yaml:"exponent"`
	CAPrivateKey iso7816.Hex    `yaml:"ca-private-key"`
	CAExponent   value.Count    `yaml:"ca-exponent"`
}

func (p *Profile) keyPairs() []keyPair { return append([]keyPair{p.KeyPair}, p.MoreKeyPairs...) }

// pathOf is the prefix of the fields of one of keyPairs.
func pathOf(i int) string {
	if i == 0 {
		return "key-pair."
	}
	return fmt.Sprintf("more-key-pairs.%d.", i-1)
}

func (p *Profile) checkKeyPairs() error {
	pairs := p.keyPairs()
	for i, pair := range pairs {
		switch path := pathOf(i); {
		case !pair.Algorithm.Valid():
			return issuing.Invalid(path+"algorithm", "missing: want rsa-2048, rsa-1152, rsa-1024 or sm2")
		case slices.ContainsFunc(pairs[:i], func(other keyPair) bool { return other.Algorithm == pair.Algorithm }):
			return issuing.Invalid(path+"algorithm", "the card has a %v key pair already", pair.Algorithm)
		case bool(pair.Generated) && pair.PrivateKey != nil:
			return issuing.Invalid(path+"private-key", "a generated key pair takes none")
		case pair.Algorithm == lockcert.SM2 && p.Broken.NeedsRSA():
			return issuing.Invalid("broken", "%s needs RSA key pairs, since SM2's certificate and signature have no such field", p.Broken)
		case p.Broken == lockwire.ForeignCA && pair.CAPrivateKey != nil:
			return issuing.Invalid(path+"ca-private-key", "broken: foreign-ca signs with a key of its own; leave out one of the two")
		}
		if _, _, err := pair.load(pathOf(i)); err != nil {
			return err
		}
	}
	return nil
}

func (k keyPair) load(path string) (ca, card lockcert.Pair, err error) {
	ca, card = k.Algorithm.TestPairs()
	if ca, err = k.supplied(path+"ca-", k.CAPrivateKey, k.CAExponent, ca); err == nil {
		card, err = k.supplied(path, k.PrivateKey, k.Exponent, card)
	}
	return ca, card, err
}

func (k keyPair) supplied(path string, private []byte, exponent value.Count, otherwise lockcert.Pair) (lockcert.Pair, error) {
	switch exponent = cmp.Or(exponent, lockcert.UsualExponent); {
	case exponent != 3 && exponent != lockcert.UsualExponent:
		return nil, issuing.Invalid(path+"exponent", "%d, want 3 or 65537", exponent)
	case exponent == 3 && (private == nil || k.Algorithm == lockcert.SM2):
		return nil, issuing.Invalid(path+"exponent", "only a supplied RSA private key can have the exponent 3")
	case private == nil:
		return otherwise, nil
	}
	pair, err := k.Algorithm.ImportPair(private, int(exponent))
	if err != nil {
		return nil, issuing.Invalid(path+"private-key", "%w", err)
	}
	return pair, nil
}

// certify returns one of keyPairs as the card takes it, and the card's true public key.
func (p *Profile) certify(job *issuing.Job, client lockclient.Client, i int) (issued lockcert.IssuedPair, public lockcert.Public, err error) {
	fields := p.keyPairs()[i]
	ca, card, err := fields.load(pathOf(i))
	if err != nil {
		return issued, nil, err
	}
	issued.Index = fields.Algorithm
	if !fields.Generated {
		public, issued.Private = card.Public(), card.Secret().Private
	} else if public, err = client.Generate(issued.Index); err != nil {
		return issued, nil, err
	}
	if !bool(fields.Generated) && fields.PrivateKey == nil {
		job.NoteSharedPair(pathOf(i) + "generated=true")
	}
	serial := job.OwnSerial("certificate-serial", p.Serial, p.Number.String()[:digitsBeforeLuhn])
	content := lockcert.Content{CID: *p.Number, Expires: p.Expires, Serial: [3]byte(serial), Key: public}
	switch p.Broken {
	case lockwire.ExpiredCertificate:
		if p.Expires.Year > longAgo.Year {
			content.Expires = longAgo
		}
	case lockwire.WrongCID:
		content.CID[7] = (content.CID[7]>>4 + 1) % 10 << 4
		content.CID = content.CID.WithLuhnDigit()
	case lockwire.ForeignCA: // any other key of the right size will do, and a fixed one costs no prime search
		_, ca = issued.Index.TestPairs()
	case lockwire.BadSignature: // a copied certificate: valid, but for a key that the card lacks
		content.Key = public.Stranger()
	}
	issued.Certificate, err = ca.With(p.Broken).Certify(content)
	return issued, public, err
}
