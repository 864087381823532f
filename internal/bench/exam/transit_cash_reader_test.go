package exam

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const cashName = "\xA0\x00\x00\x06\x32\x01\x01\x06"

var cashFacts = CashFacts{Revoked: "00BAD0", ContactlessLimit: "500.00", FloorLimit: "50.00"}

// traits are a test terminal's habits, which are sound, and its one flaw.
type traits []string

func (t traits) has(names ...string) bool {
	return slices.ContainsFunc(names, func(trait string) bool { return slices.Contains(t, trait) })
}

// careless drops a refusal that one of the traits ignores.
func (t traits) careless(err error, ignoring ...string) error {
	if t.has(ignoring...) && !errors.Is(err, iso7816.ErrNoResponse) {
		return nil
	}
	return err
}

// demand declines unless a condition holds, or one of the traits does not test it.
func (t traits) demand(condition bool, ignoring ...string) error {
	if condition || t.has(ignoring...) {
		return nil
	}
	return fmt.Errorf("%w by a terminal without the flaws %q", errDeclined, ignoring)
}

// inTurn runs steps until one fails.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// cashReader is one transaction of a test terminal for electronic cash, written from the standard's APDUs and not on package terminal.
type cashReader struct {
	*desk
	traits
	own, got emv.Objects
	afl      []emv.Listed
	signed   []byte
}

func random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b)
	return b
}

func newCashReader(d *desk, t traits) *cashReader {
	now := value.TimeBCD(time.Now())
	if t.has("lives in 2031") {
		now = value.TimeBCD(time.Now().AddDate(5, 0, 0).Add(-3 * time.Hour))
	}
	r := &cashReader{desk: d, traits: t, own: emv.Objects{
		{Tag: emv.Country, Value: []byte{1, 0x56}}, {Tag: emv.Currency, Value: []byte{1, 0x56}}, {Tag: emv.TVR, Value: make([]byte, 5)},
		{Tag: emv.Date, Value: now[1:4]}, {Tag: emv.Time, Value: now[4:]}, {Tag: emv.Unpredictable, Value: random(4)},
	}}
	if t.has("offers SM") {
		r.own.Set(emv.OffersSM, []byte{1})
	}
	return r
}

// take sends a command whose answer is data objects.
func (r *cashReader) take(header string, data ...[]byte) ([]byte, error) {
	answer, err := ask(r.card, -1, header, data...)
	if err == nil {
		if err = r.got.Read(answer); err != nil && r.has("trusts lengths") {
			return nil, errCrash
		}
	}
	return answer, err
}

func (r *cashReader) selectCash() error {
	if !r.has("selects directly") {
		directory, err := r.take("00A40400", []byte("2PAY.SYS.DDF01"))
		if err = errors.Join(err, r.demand(bytes.Contains(directory, []byte(cashName)))); r.careless(err, "guesses the application", "ignores SELECT") != nil {
			return err
		}
		if r.has("needs priorities") && !r.got.Has(tagPriority) {
			return errDeclined
		}
	}
	fci, err := r.take("00A40400", []byte(cashName))
	if r.careless(err, "ignores SELECT") != nil {
		return err
	} else if err != nil {
		_ = r.got.Read(fci)
		_, _ = r.take("80A80000", iso7816.Encode(emv.CommandData, r.fill(emv.PDOL)))
		return err
	}
	return r.demand(r.got.Has(emv.PDOL))
}

func (r *cashReader) getData(tag iso7816.Tag) error {
	if _, err := r.take(fmt.Sprintf("80CA%v00", tag)); err != nil {
		return err
	}
	return r.demand(r.got.Has(tag))
}

func (r *cashReader) list(tag iso7816.Tag) iso7816.DOL {
	dol, _ := iso7816.ParseDOL(r.got.Get(tag))
	return dol
}

func (r *cashReader) asks(tag iso7816.Tag) bool {
	return slices.ContainsFunc(r.list(emv.PDOL), func(entry iso7816.DOLEntry) bool { return entry.Tag == tag })
}

func (r *cashReader) fill(list iso7816.Tag) (data []byte) {
	if !r.has("fills on the right") {
		return r.own.Fill(r.list(list))
	}
	for _, entry := range r.list(list) {
		data = append(data, slices.Concat(r.own.Get(entry.Tag), make([]byte, entry.Length))[:entry.Length]...)
	}
	return data
}

func (r *cashReader) read(listed emv.Listed) error {
	record, err := r.take(readCommand(listed.Place) + "00")
	if err != nil {
		return err
	}
	body, err := emv.RecordBody(record)
	if _, unknown := iso7816.Find(body, unknownTag); unknown && r.has("refuses unknown tags") {
		return errDeclined
	}
	if r.has("signs only known tags") {
		body = without(unknownTag, body)
	}
	if listed.Signed {
		r.signed = append(r.signed, body...)
	}
	return err
}

func (r *cashReader) number() string {
	number, _ := r.got.CardNumber()
	return number
}

// against compares one of the card's dates with today.
func (r *cashReader) against(date iso7816.Tag) int {
	return bytes.Compare(r.got.Get(date), r.own.Get(emv.Date))
}

// cardKey opens both certificates.
func (r *cashReader) cardKey() (oda.PublicKey, error) {
	if r.has("has no CA key") {
		return nil, errDeclined
	}
	index := r.got.Get(emv.CAIndex)
	at := slices.IndexFunc(keys.TransitCAs(), func(ca keys.CA) bool { return bytes.Equal(index, []byte{ca.Index}) })
	if at < 0 && !r.has("has one CA") {
		return nil, errDeclined
	}
	ca := keys.TransitCAs()[max(at, 0)]
	var key oda.PublicKey = oda.RSAPublic{Modulus: ca.Modulus, Exponent: ca.Exponent}
	if ca.IsSM2() {
		key = oda.SM2Public(slices.Concat(ca.X, ca.Y))
	}
	static, err := emv.StaticData(r.signed, r.got)
	if r.has("skips odd tag lists") && err != nil {
		static, err = r.signed, nil
	} else if r.has("always signs the AIP") {
		static, err = slices.Concat(r.signed, r.got.Get(emv.AIP)), nil
	}
	if err == nil {
		key, err = r.open("issuer", key, oda.Issuer, nil, emv.IssuerCertificate, emv.IssuerRemainder, emv.IssuerExponent)
	}
	if err != nil {
		return nil, err
	}
	return r.open("card", key, oda.Card, static, emv.CardCertificate, emv.CardRemainder, emv.CardExponent)
}

var errCertificate = errors.New("a certificate does not open")

func (r *cashReader) open(whose string, signer oda.PublicKey, role oda.Role, static []byte, signed, rest, power iso7816.Tag) (oda.PublicKey, error) {
	exponent := r.got.Get(power)
	if r.has("has the exponent built in") {
		exponent = []byte{3}
	}
	subject, key, err := signer.Open(role, oda.Certificate{Signed: r.got.Get(signed), Remainder: r.got.Get(rest), Exponent: exponent}, static)
	if err != nil {
		return nil, errCertificate
	}
	id, date := strings.TrimRight(iso7816.Hex(subject.ID).String(), "F"), r.own.Get(emv.Date)
	months := bytes.Compare([]byte{subject.Expires[1], subject.Expires[0]}, date[:2])
	if r.has("compares MMYY") {
		months = bytes.Compare(subject.Expires[:], []byte{date[1], date[0]})
	}
	return key, errors.Join(
		r.demand(months >= 0, "ignores the date of the "+whose+"'s certificate"),
		r.demand(months != 0 || !r.has("refuses a certificate's last month")),
		r.demand(id == r.number() || role == oda.Issuer && strings.HasPrefix(r.number(), id), "ignores the name in the "+whose+"'s certificate"),
		r.demand(role == oda.Card || iso7816.Hex(subject.Serial[:]).String() != cashFacts.Revoked, "has no list of revoked certificates"),
	)
}

// verify checks a dynamic signature over the terminal's data, and returns the card's.
func (r *cashReader) verify(signature, terminalData []byte) ([]byte, error) {
	key, err := r.cardKey()
	if err != nil {
		if errors.Is(err, errCertificate) && r.has("takes what it cannot verify") {
			return nil, nil
		}
		return nil, err
	}
	if rsa, ok := key.(oda.RSAPublic); ok && r.has("compares no dynamic hash") {
		number := func(b []byte) *big.Int { return new(big.Int).SetBytes(b) }
		opened := new(big.Int).Exp(number(signature), number(rsa.Exponent), number(rsa.Modulus)).Bytes()
		return nil, r.demand(bytes.HasPrefix(opened, []byte{0x6A, 0x05}))
	}
	dynamic, err := key.VerifyDynamic(signature, terminalData)
	return dynamic, r.careless(err, "ignores the dynamic signature")
}
