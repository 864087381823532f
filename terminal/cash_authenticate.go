package terminal

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// errCashSignature is a dynamic signature that fails under a sound certificate chain.
var errCashSignature = errors.New("the dynamic signature")

// issuerKey opens the issuer's certificate (transit security specification, 7.2.2, 7.2.3 and 7.4.3).
func (t *cashTap) issuerKey() (oda.PublicKey, error) {
	const ridSize = 5
	index, cas := t.card.Get(emv.CAIndex), t.CAs
	if cas == nil {
		cas = keys.TransitCAs()
	}
	i := slices.IndexFunc(cas, func(ca keys.CA) bool {
		ofScheme := t.CAs == nil || (len(ca.RID) == ridSize && bytes.HasPrefix(t.Name, ca.RID))
		return ofScheme && bytes.Equal(index, []byte{ca.Index}) && (!ca.IsSM2() || t.Suite != keys.TripleDES)
	})
	if i < 0 {
		return nil, fmt.Errorf("the terminal has no CA key with index %X", index)
	}
	var ca oda.PublicKey = oda.RSAPublic{Modulus: cas[i].Modulus, Exponent: cas[i].Exponent}
	if cas[i].IsSM2() {
		ca = oda.SM2Public(slices.Concat(cas[i].X, cas[i].Y))
	}
	subject, key, err := t.open(ca, oda.Issuer, nil, emv.IssuerCertificate, emv.IssuerRemainder, emv.IssuerExponent)
	number, _ := t.card.CardNumber()
	switch issuer := cashDigits(subject.ID); {
	case err != nil:
	case len(issuer) < 3 || !strings.HasPrefix(number, issuer):
		err = fmt.Errorf("it is for issuer %s, not for card %s", issuer, number)
	case slices.Contains(t.Revoked, CashRevocation{CAIndex: index[0], Serial: subject.Serial}):
		err = fmt.Errorf("serial %X under CA index %X is revoked", subject.Serial, index)
	}
	if err != nil {
		return nil, fmt.Errorf("the issuer's certificate: %w", err)
	}
	return key, nil
}

func cashDigits(padded []byte) string { return strings.TrimRight(iso7816.Hex(padded).String(), "F") }

func (t *cashTap) open(signer oda.PublicKey, role oda.Role, static []byte, signed, remainder, exponent iso7816.Tag) (oda.Subject, oda.PublicKey, error) {
	subject, key, err := signer.Open(role, oda.Certificate{Signed: t.card.Get(signed), Remainder: t.card.Get(remainder), Exponent: t.card.Get(exponent)}, static)
	if err == nil {
		err = subject.CheckExpiry(t.now)
	}
	return subject, key, err
}

func (t *cashTap) issuerKeyAndStatic() (oda.PublicKey, []byte, error) {
	issuer, err := t.issuerKey()
	if err != nil {
		return nil, nil, err
	}
	static, err := emv.StaticData(t.signed, t.card)
	return issuer, static, err
}

// cardKey opens the card's certificate, which covers the static data (transit security specification, 7.2.4 and 7.4.4).
func (t *cashTap) cardKey() (oda.PublicKey, error) {
	issuer, static, err := t.issuerKeyAndStatic()
	if err != nil {
		return nil, err
	}
	subject, key, err := t.open(issuer, oda.Card, static, emv.CardCertificate, emv.CardRemainder, emv.CardExponent)
	if number, _ := t.card.CardNumber(); err == nil && cashDigits(subject.ID) != number {
		err = fmt.Errorf("it is for card %s, not for card %s", cashDigits(subject.ID), number)
	}
	if err != nil {
		return nil, fmt.Errorf("the card's certificate: %w", err)
	}
	return key, nil
}

func (t *cashTap) verifyStatic() error {
	issuer, static, err := t.issuerKeyAndStatic()
	if err != nil {
		return err
	}
	if err := issuer.VerifyStatic(t.card.Get(emv.StaticSignature), static); err != nil {
		return fmt.Errorf("the static signature: %w", err)
	}
	return nil
}

func (t *cashTap) verifyDynamic(key oda.PublicKey, terminalData []byte) ([]byte, error) {
	dynamic, err := key.VerifyDynamic(t.card.Get(emv.DynamicSignature), terminalData)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errCashSignature, err)
	}
	return dynamic, nil
}

// verifyQuick is fDDA, in the version that the card's 9F69 shows.
func (t *cashTap) verifyQuick() error {
	key, err := t.cardKey()
	if err != nil {
		return err
	}
	authData := t.card.Get(emv.CardAuthData)
	if t.receipt.Authentication = CashFDDA01; t.Authentication == CashFDDA00 || !bytes.HasPrefix(authData, []byte{0x01}) {
		t.receipt.Authentication, authData = CashFDDA00, nil
	}
	dynamic, err := t.verifyDynamic(key, emv.QuickSignedData(t.delivered, authData))
	switch support := t.card.Fit(emv.ExtendedSupport, 1); {
	case err != nil:
		return err
	case t.Authentication == CashFDDA01 && authData == nil:
		return errors.New("the terminal asks for fDDA 01, but the card signed in version 00")
	case !bytes.HasPrefix(dynamic, oda.DynamicNumber(t.card.Get(emv.ATC))):
		return fmt.Errorf("the card signed %X, not its ATC %X", dynamic, t.card.Get(emv.ATC))
	case t.mode != emv.Plain && authData != nil && (len(authData) < 8 || authData[7] != support[0]): // transit terminal specification, 8.3.2.5
		return fmt.Errorf("9F69 is %X, whose byte 8 is not the FCI's DF61, %X", authData, support)
	}
	return nil
}

// verifyCombined is CDA. It takes the cryptogram out of the signature.
func (t *cashTap) verifyCombined(key oda.PublicKey, answer []byte) error {
	dynamic, err := t.verifyDynamic(key, t.delivered.Fit(emv.Unpredictable, 4))
	if err != nil {
		return err
	}
	hashed := slices.Clone(t.sent)
	template, _, _ := iso7816.CutTLV(answer)
	for rest := template.Value; len(rest) > 0; {
		object, next, err := iso7816.CutTLV(rest)
		if err != nil {
			return err
		}
		if object.Tag != emv.DynamicSignature {
			hashed = append(hashed, rest[:len(rest)-len(next)]...)
		}
		rest = next
	}
	hash := key.Hash(hashed)
	combined, err := oda.ParseCombined(dynamic, len(hash))
	if err != nil {
		return err
	}
	if !bytes.Equal(combined.Hash, hash) || !bytes.Equal([]byte{combined.CID}, t.card.Get(emv.CID)) {
		return errors.New("the CDA signature is over another CID or other transaction data")
	}
	t.card.Set(emv.Cryptogram, combined.Cryptogram)
	return nil
}
