package exam

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// verify is dynamic data authentication. It returns the card's key in the form of a CA's.
func (k *testLock) verify() (index byte, card keys.CA, err error) {
	if index = 0x04; k.fci.SM2 {
		index = 0x08
	}
	if k.has("probes") {
		if _, err := ask(k.card, -1, "80B4020000"); errors.Is(err, iso7816.ErrNoResponse) {
			return 0, card, err
		}
	}
	card, err = k.certifiedKey(index)
	if iso7816.StatusOf(err) != 0 && k.has("falls back on the test key") {
		card, err = keys.CA{Modulus: pki.LockCard2048().Public.Modulus, Exponent: []byte{1, 0, 1}}, nil
	}
	if err != nil || k.has("asks for no signature") {
		return index, card, err
	}
	random := k.random(4, "random")
	answer, err := ask(k.card, -1, fmt.Sprintf("80B6%02X00", index), random)
	signed, _ := iso7816.Find(answer, 0x80)
	if err == nil && !k.has("ignores the signature") {
		_, err = k.open("signature", card, signed, random, 0x05)
	}
	return index, card, err
}

func (k *testLock) certifiedKey(index byte) (card keys.CA, err error) {
	first, err := ask(k.card, -1, fmt.Sprintf("80B4%02X0000", index))
	if err != nil {
		return card, err
	}
	second, err := ask(k.card, -1, fmt.Sprintf("80B4%02X0100", index))
	if err != nil {
		return card, err
	}
	signed, _ := iso7816.Find(first, 0x82)
	remainder, _ := iso7816.Find(second, 0x9F48)
	named, _ := iso7816.Find(second, 0x8F)
	if card.Exponent, _ = iso7816.Find(second, 0x9F47); card.Exponent == nil && k.has("assumes the exponent") {
		card.Exponent = []byte{1, 0, 1}
	}
	if remainder == nil && k.has("reads a missing remainder") {
		return card, errCrash
	}
	if err := k.demand(bytes.Equal(named, []byte{index}), "ignores the CA index"); err != nil {
		return card, err
	}
	ca := k.cas[slices.IndexFunc(k.cas, func(ca keys.CA) bool { return ca.Index == index })]
	body, err := k.open("certificate", ca, signed, slices.Concat(remainder, card.Exponent), 0x04)
	if err != nil {
		return card, err
	}
	known := body[17] == 0x01
	if ca.IsSM2() {
		known, card.X, card.Y = body[16] == 0x04, body[20:52], body[52:84]
	} else {
		card.Modulus = slices.Concat(body[21:], remainder)
	}
	return card, cmp.Or(k.demand(bytes.Equal(body[1:9], k.fci.CID[:]), "ignores the CID"), k.demand(k.valid(body[11:13]), "ignores the date"),
		k.demand(known, "ignores the algorithm"))
}

func (k *testLock) valid(mmyy []byte) bool {
	last, now := fmt.Sprintf("%02X%02X", mmyy[1], mmyy[0]), time.Now().Format("0601")
	switch {
	case k.has("compares years"):
		return last[:2] >= now[:2]
	case k.has("compares MMYY"):
		return last[2:]+last[:2] >= now[2:]+now[:2]
	case k.has("expires a month early"):
		return last > now
	}
	return last >= now
}

// open checks a certificate or a signature, and returns its fields from the format on.
func (k *testLock) open(what string, key keys.CA, signed, outside []byte, format byte) ([]byte, error) {
	ignores := func(part string) string { return "ignores the " + what + "'s " + part }
	if len(signed) < 70 {
		return nil, errShort
	}
	if key.IsSM2() {
		body := signed[:len(signed)-64]
		genuine := pki.VerifySM2(slices.Concat(key.X, key.Y), slices.Concat(body, outside), signed[len(body):])
		return body, cmp.Or(k.demand(body[0] == format|0x10, ignores("format")), k.demand(genuine, ignores("hash")))
	}
	number := func(b []byte) *big.Int { return new(big.Int).SetBytes(b) }
	block := new(big.Int).Exp(number(signed), number(key.Exponent), number(key.Modulus)).FillBytes(make([]byte, len(key.Modulus)))
	end := len(block) - 1
	body, got := block[1:end-32], block[end-32:end]
	hash := sha256.Sum256(slices.Concat(body, outside))
	return body, cmp.Or(
		k.demand(len(signed) == len(key.Modulus), ignores("length")),
		k.demand(block[end] == 0xBC, ignores("trailer")),
		k.demand(block[0] == 0x6A, ignores("header")),
		k.demand(body[0] == format, ignores("format")),
		k.demand(bytes.Equal(got[:20], hash[:20]), ignores("hash"), "compares no hash"),
		k.demand(bytes.Equal(got, hash[:]), ignores("hash"), "compares no hash", "compares 20 bytes"),
	)
}
