package doorlock_test

import (
	"bytes"
	"crypto/sha256"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/doorlock"
)

// audit makes every check of 6.4.4 or 6.4.5 whatever the others found, with none of package lockcert's code.
type audit struct {
	card   *cardcheck.Card
	ca     keys.CA
	failed []string
}

const auditRandom = "01020304"

func (a *audit) check(name string, holds bool) {
	if !holds {
		a.failed = append(a.failed, name)
	}
}

func (a *audit) object(apdu string, tag iso7816.Tag) []byte {
	value, _ := iso7816.Find(a.card.Must(apdu), tag)
	return value
}

// head checks the fields with which both kinds of certificate start.
func (a *audit) head(body []byte, format byte) {
	a.check("certificate format", body[0] == format)
	a.check("CID", bytes.Equal(body[1:11], hex("9900010000000019FFFF")))
	a.check("expiry", body[12] >= 0x26)
}

func (a *audit) recovered(what string, signed, modulus, exponent, outside []byte) (body []byte) {
	number, n := func(b []byte) *big.Int { return new(big.Int).SetBytes(b) }, len(modulus)
	block := new(big.Int).Exp(number(signed), number(exponent), number(modulus)).FillBytes(make([]byte, n))
	body = block[1 : n-33]
	hash := sha256.Sum256(slices.Concat(body, outside))
	a.check(what+" length", len(signed) == n)
	a.check(what+" trailer", block[n-1] == 0xBC)
	a.check(what+" header", block[0] == 0x6A)
	a.check(what+" hash", bytes.Equal(block[n-33:n-1], hash[:]))
	return body
}

func (a *audit) rsa() {
	exponent, remainder := a.object("80B4000100", 0x9F47), a.object("80B4000100", 0x9F48)
	a.check("exponent present", exponent != nil)
	if a.check("remainder present", remainder != nil); remainder == nil {
		return // there is no key to go on with
	}
	if exponent == nil {
		exponent = hex("010001")
	}
	body := a.recovered("certificate", a.object("80B4000000", 0x82), a.ca.Modulus, a.ca.Exponent, slices.Concat(remainder, exponent))
	a.head(body, 0x04)
	a.check("certificate hash algorithm", body[16] == 0x02)
	a.check("certificate algorithm", body[17] == 0x01)
	body = a.recovered("signature", a.object("80B6000004"+auditRandom, 0x80), slices.Concat(body[21:], remainder), exponent, hex(auditRandom))
	a.check("signature format", body[0] == 0x05)
	a.check("signature hash algorithm", body[1] == 0x02)
}

func (a *audit) sm2() {
	certificate, signature := a.object("80B4000000", 0x82), a.object("80B6000004"+auditRandom, 0x80)
	a.check("certificate length", len(certificate) == 148)
	a.head(certificate, 0x14)
	a.check("certificate algorithm", certificate[16] == 0x04)
	a.check("certificate r and s", pki.VerifySM2(slices.Concat(a.ca.X, a.ca.Y), certificate[:84], certificate[84:148]))
	a.check("signature length", len(signature) == 70)
	a.check("signature format", signature[0] == 0x15)
	a.check("signature r and s", pki.VerifySM2(certificate[20:84], slices.Concat(signature[:6], hex(auditRandom)), signature[6:70]))
}

// several stands for a key that is not the signer's, under which RSA recovers noise.
const several = "several"

var brokenCards = map[lockwire.Defect]struct {
	rsa, sm2 string // the one check that fails
	want     error
}{
	"none":                       {},
	"expired-certificate":        {"expiry", "expiry", doorlock.ErrExpired},
	"wrong-cid":                  {"CID", "CID", doorlock.ErrWrongCID},
	"foreign-ca":                 {several, "certificate r and s", doorlock.ErrCertificate},
	"bad-signature":              {several, "signature r and s", doorlock.ErrSignature},
	"certificate-length":         {"certificate length", "certificate length", doorlock.ErrCertificate},
	"certificate-trailer":        {"certificate trailer", "", doorlock.ErrCertificate},
	"certificate-header":         {"certificate header", "", doorlock.ErrCertificate},
	"certificate-format":         {"certificate format", "certificate format", doorlock.ErrCertificate},
	"certificate-hash":           {"certificate hash", "", doorlock.ErrCertificate},
	"certificate-hash-algorithm": {"certificate hash algorithm", "", doorlock.ErrCertificate},
	"certificate-algorithm":      {"certificate algorithm", "certificate algorithm", doorlock.ErrCertificate},
	"altered-remainder":          {"certificate hash", "", doorlock.ErrCertificate},
	"no-exponent":                {"exponent present", "", doorlock.ErrCertificate},
	"no-remainder":               {"remainder present", "", doorlock.ErrCertificate},
	"signature-length":           {"signature length", "signature length", doorlock.ErrSignature},
	"signature-trailer":          {"signature trailer", "", doorlock.ErrSignature},
	"signature-header":           {"signature header", "", doorlock.ErrSignature},
	"signature-format":           {"signature format", "signature format", doorlock.ErrSignature},
	"signature-hash":             {"signature hash", "", doorlock.ErrSignature},
	"signature-hash-algorithm":   {"signature hash algorithm", "", doorlock.ErrSignature},
	"replayed-signature":         {"signature hash", "signature r and s", doorlock.ErrSignature},
	"replayed-cryptogram":        {},
	"unfinished-authorization":   {},
}

func TestEachBrokenCardFailsOneCheckAndIsRefused(t *testing.T) {
	wantEqual(t, "defects in the table", len(brokenCards), 1+len(lockwire.Defects()))
	for i, algorithm := range []string{"rsa-1024", "rsa-1152", "rsa-2048", "sm2"} {
		for defect, tt := range brokenCards {
			if algorithm == "sm2" && defect.NeedsRSA() {
				continue
			}
			t.Run(algorithm+"/"+string(defect), func(t *testing.T) {
				settings, lock := []string{"key-pair.algorithm=" + algorithm, "broken=" + string(defect)}, newLock()
				card := cardcheck.Issue(t, "lock", append(settings, "authorized=false")...)
				card.Restart()
				a := &audit{card: card, ca: keys.LockCAs()[i]}
				run, want := a.rsa, tt.rsa
				if algorithm == "sm2" {
					run, want = a.sm2, tt.sm2
				}
				if run(); want != several {
					wantEqual(t, "failed checks", strings.Join(a.failed, ", "), want)
				}
				wantError(t, errorOf(lock.Authorize(card, doorlock.Grant{})), tt.want)
				if tt.want != nil {
					card.ExpectImageUnchanged()
					wantError(t, errorOf(lock.Enroll(cardcheck.Issue(t, "lock", settings...))), tt.want)
					wantEqual(t, "cards listed", len(lock.Cards), 0)
				}
			})
		}
	}
}

// sayingInUse hides a card's state 03 from the lock, and so shows what a lock that ignores the state would do.
func sayingInUse(card iso7816.Transmitter) transmitter {
	return func(apdu []byte) ([]byte, error) {
		response, err := card.Transmit(apdu)
		return bytes.Replace(response, hex("9F0C0403"), hex("9F0C0407"), 1), err
	}
}

func TestUnfinishedAuthorizationHasWorkingKeysAndStaysShut(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		for _, authorized := range []string{"authorized=true", "authorized=false"} {
			card, lock := m.issue(t, "broken=unfinished-authorization", authorized), newLock(m.number)
			card.Restart()
			heard := &recorder{card: card}
			wantError(t, errorOf(lock.Unlock(heard)), doorlock.ErrState)
			heard.want(t, "00A404000C>9000")
			ok(lock.Unlock(sayingInUse(card)))(t)
		}
	})
}

func TestReplayedCryptogramStaysShut(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card := m.issue(t, "broken=replayed-cryptogram")
		first, second, lock := &recorder{card: card}, &recorder{card: card}, newLock(m.number)
		wantError(t, errorOf(lock.Unlock(first)), doorlock.ErrCryptogram)
		wantError(t, errorOf(lock.Unlock(second)), doorlock.ErrCryptogram)
		wantEqual(t, "the second answer", string(second.responses[3]), string(first.responses[3]))
	})
}
