package ecash

import (
	"errors"
	"fmt"
	"math/big"

	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// secret returns the ac, mac or enc key of a suite.
func (a *Application) secret(kind cps.KeyType, suite keys.Suite) (macrecipe.Secret, error) {
	key := a.env.Account.Keys.Find(kind, suite)
	if key == nil {
		return macrecipe.Secret{}, iso7816.Refuse(iso7816.ReferenceNotFound, clause.Security+"table 24", "the card has no %s %v key", suite, kind)
	}
	return macrecipe.Secret{Name: kind.String(), Key: key.Key}, nil
}

// hasKeys reports whether a suite, or the signature algorithm that goes with it, has been given a key.
func (a *Application) hasKeys(suite keys.Suite) bool {
	private := a.state.RSA.P
	if suite == keys.SM4 {
		private = a.state.SM2
	}
	return len(private) > 0 || a.env.Account.Keys.Find(cps.KeyAC, suite) != nil
}

// refuseMAC adds to a recipe what the diagnosis needs, and refuses got.
func (a *Application) refuseMAC(recipe macrecipe.Recipe, got []byte, status iso7816.Status, clause string) error {
	recipe.Others = a.env.Account.Keys.Others(recipe.Secret.Key)
	var objects emv.Objects
	a.copyFromRecords(&objects, emv.PANSequence)
	recipe.Secret.Path = []macrecipe.Field{{Name: "pan", Value: emv.CardFactor(a.Number(), objects.Fit(emv.PANSequence, 1)[0])}}
	if recipe.Secret.Name == cps.KeyCAPP.String() {
		transitData, _ := a.state.object(emv.TransitData)
		recipe.Secret.Path, _ = emv.NationalPath(transitData)
	}
	return recipe.Refuse(got, status, clause)
}

func (a *Application) folding() emv.Folding { return emv.Folding{LeftHalf: a.env.Account.SM4LeftHalf} }

// signers holds the private keys, each prepared when it first signs.
type signers struct{ rsa, sm2 oda.PrivateKey }

// signer returns the private key that goes with a suite. Signing with it cannot fail.
func (a *Application) signer(suite keys.Suite) (oda.PrivateKey, error) {
	slot, prepare := &a.signers.rsa, a.state.prepareRSA
	if suite == keys.SM4 {
		slot, prepare = &a.signers.sm2, a.state.prepareSM2
	}
	if *slot == nil {
		key, err := prepare()
		if err != nil {
			return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause.Security+"7.2", "the card cannot sign: %v", err)
		}
		*slot = key
	}
	return *slot, nil
}

func (s *State) prepareSM2() (oda.PrivateKey, error) {
	if len(s.SM2) == 0 {
		return nil, errors.New("it has no SM2 key")
	}
	pair, err := pki.NewSM2Pair(s.SM2)
	return &oda.SM2Private{Pair: pair}, err
}

// rsaParts lists the key's numbers in the order of their groupings.
func (s *State) rsaParts() []*iso7816.Hex {
	return []*iso7816.Hex{&s.RSA.QInv, &s.RSA.DQ, &s.RSA.DP, &s.RSA.Q, &s.RSA.P}
}

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

func (s *State) prepareRSA() (oda.PrivateKey, error) {
	const minBits, maxBits = 512, 1984 // transit security specification, 15.2.1
	for i, part := range s.rsaParts() {
		if len(*part) == 0 || len(*part) > maxBits/8 {
			return nil, fmt.Errorf("the part of its RSA key from DGI %v is missing or too long", emv.DGIRSAFirst+cps.DGI(i))
		}
	}
	modulus := new(big.Int).Mul(number(s.RSA.P), number(s.RSA.Q))
	if bits := modulus.BitLen(); bits < minBits || bits > maxBits || bits%8 != 0 {
		return nil, fmt.Errorf("its RSA modulus has %d bits, not %d to %d in whole bytes", bits, minBits, maxBits)
	}
	return &oda.RSAPrivate{Pair: pki.RSAPair{Public: pki.RSAPublic{Modulus: modulus.Bytes()}, Private: s.RSA}}, nil
}
