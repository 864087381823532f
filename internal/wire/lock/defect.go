package lock

import (
	"slices"

	"github.com/softcos/softcos/internal/text/value"
)

// Defect is a way to break a card on purpose. The empty one is Sound.
type Defect string

// The defects that the issuer puts into a certificate (6.4.4.2, 6.4.5.2).
const (
	Sound                    Defect = "none"
	ExpiredCertificate       Defect = "expired-certificate"
	WrongCID                 Defect = "wrong-cid"
	ForeignCA                Defect = "foreign-ca"
	BadSignature             Defect = "bad-signature"
	CertificateTrailer       Defect = "certificate-trailer"
	CertificateHeader        Defect = "certificate-header"
	CertificateFormat        Defect = "certificate-format"
	CertificateHash          Defect = "certificate-hash"
	CertificateHashAlgorithm Defect = "certificate-hash-algorithm"
	CertificateAlgorithm     Defect = "certificate-algorithm"
	AlteredRemainder         Defect = "altered-remainder"
)

// The defects that the card itself acts out. PRE-PERSONALIZE names one in TagDefect.
const (
	CertificateLength       Defect = "certificate-length"
	NoExponent              Defect = "no-exponent"
	NoRemainder             Defect = "no-remainder"
	SignatureLength         Defect = "signature-length"
	SignatureTrailer        Defect = "signature-trailer"
	SignatureHeader         Defect = "signature-header"
	SignatureFormat         Defect = "signature-format"
	SignatureHash           Defect = "signature-hash"
	SignatureHashAlgorithm  Defect = "signature-hash-algorithm"
	ReplayedSignature       Defect = "replayed-signature"
	ReplayedCryptogram      Defect = "replayed-cryptogram"
	UnfinishedAuthorization Defect = "unfinished-authorization"
)

var (
	certified = []Defect{ExpiredCertificate, WrongCID, ForeignCA, BadSignature, CertificateTrailer, CertificateHeader,
		CertificateFormat, CertificateHash, CertificateHashAlgorithm, CertificateAlgorithm, AlteredRemainder}
	acted = []Defect{CertificateLength, NoExponent, NoRemainder, SignatureLength, SignatureTrailer, SignatureHeader,
		SignatureFormat, SignatureHash, SignatureHashAlgorithm, ReplayedSignature, ReplayedCryptogram, UnfinishedAuthorization}
	rsaOnly = []Defect{CertificateTrailer, CertificateHeader, CertificateHash, CertificateHashAlgorithm, AlteredRemainder,
		NoExponent, NoRemainder, SignatureTrailer, SignatureHeader, SignatureHash, SignatureHashAlgorithm}
)

// Defects lists all but Sound.
func Defects() []Defect { return slices.Concat(certified, acted) }

// UnmarshalText reads a defect's name.
func (d *Defect) UnmarshalText(text []byte) (err error) {
	*d, err = value.OneOf(text, append([]Defect{Sound}, Defects()...)...)
	return err
}

// ActedByCard reports whether the card must know of the defect.
func (d Defect) ActedByCard() bool { return slices.Contains(acted, d) }

// NeedsRSA reports whether the defect is in a field that SM2's formats lack.
func (d Defect) NeedsRSA() bool { return slices.Contains(rsaOnly, d) }

// Spoil returns a fixed byte of a format, or under the defect in that byte one that no format uses.
func (d Defect) Spoil(in Defect, right byte) byte {
	if d == in {
		return right ^ 0x40
	}
	return right
}
