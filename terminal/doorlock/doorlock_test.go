package doorlock_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal/doorlock"
)

func Example() {
	profile, err := personalize.Load("blank-lock")
	if err != nil {
		panic(err)
	}
	card, err := profile.Issue(personalize.Options{})
	if err != nil {
		panic(err)
	}
	if _, err := (doorlock.Issuer{}).PrePersonalize(card, doorlock.Order{Number: "9900010000000027", CAIndex: 0x08}); err != nil {
		panic(err)
	}

	var lock doorlock.Lock
	_, err = lock.Unlock(card)
	fmt.Println(err)
	if _, err := lock.Authorize(card, doorlock.Grant{}); err != nil {
		panic(err)
	}
	visit, err := lock.Unlock(card)
	fmt.Println(visit.Card.Number, err)
	// Output:
	// the card is in the wrong state: 03 (awaits authorization), want 07 (in use)
	// 9900010000000027 <nil>
}

func TestCertificateLastsThroughItsMonth(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := m.issue(t, "expires=2030-06-01"), newLock()
		midnight := time.Date(2030, 7, 1, 0, 0, 0, 0, time.UTC)
		for now, want := range map[time.Time]error{midnight.Add(-time.Second): nil, midnight: doorlock.ErrExpired} {
			lock.Now = func() time.Time { return now }
			wantError(t, errorOf(lock.Enroll(card)), want)
		}
	})
}

func TestLockChoosesAmongItsCAs(t *testing.T) {
	card, lock := cardcheck.Issue(t, "testdata/three-pairs.yaml"), newLock()
	for _, tt := range []struct {
		cas  []keys.CA
		want byte
	}{{nil, 0x02}, {keys.LockCAs()[:1], 0x01}, {keys.LockCAs()[2:], 0x08}} {
		lock.CAs = tt.cas
		_, certificate, err := lock.Verify(card)
		wantEqual(t, "CA index", ok(certificate, err)(t).CAIndex, tt.want)
	}
	lock.CAs = keys.LockCAs()[2:3]
	wantError(t, errorOf(lock.Enroll(card)), doorlock.ErrUnknownCA)
}

func TestReplayFails(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := m.issue(t), newLock()
		play := func(recording *recorder) transmitter {
			responses := recording.responses
			return func([]byte) (response []byte, _ error) {
				response, responses = responses[0], responses[1:]
				return response, nil
			}
		}
		enrolment, unlock := &recorder{card: card}, &recorder{card: card}
		ok(lock.Enroll(enrolment))(t)
		ok(lock.Unlock(unlock))(t)
		wantError(t, errorOf(lock.Enroll(play(enrolment))), doorlock.ErrSignature)
		wantError(t, errorOf(lock.Unlock(play(unlock))), doorlock.ErrCryptogram)

		again := &recorder{card: card}
		for _, apdu := range unlock.commands {
			ok(again.Transmit(apdu))(t)
		}
		again.want(t, "00A404000C>9000 0084000008>9000 0082800118>63CE 0088800108>6982")
	})
}

func TestUnusualCards(t *testing.T) {
	const secret = "00112233445566778899AABBCCDDEEFF"
	for _, settings := range [][]string{{"interface=t0"}, {"interface=t1"}, {"aid=A00000004E46434B43410207"}, {"free-write=true"}} {
		card := cardcheck.Issue(t, "lock", append(settings, "authorized=false", "card-keys.cck="+secret)...)
		lock := newLock()
		lock.Adjust = func(_ doorlock.Card, k *doorlock.CardKeys) {
			k.CCK.Secret.Value, k.EAK.ID, k.IAK.ID, k.IAK.Secret.Suite = hex(secret), 0x81, 0x00, keys.SM4
		}
		whole := bytes.Repeat([]byte{0xA5}, 192)
		ok(lock.Authorize(card, doorlock.Grant{Data: whole}))(t)
		visit := ok(lock.Unlock(card))(t)
		wantError(t, visit.WriteBuffer(191, []byte{1}), nil)
		wantEqual(t, "buffer", string(ok(visit.ReadBuffer(0, 192))(t)), string(whole[1:])+"\x01")
		ok(lock.Erase(card))(t)
	}
}

func caOf(v vectors.Card) keys.CA {
	public := hex(v.CAPublic)
	if v.Algorithm == "sm2" {
		return keys.CA{Index: 0x08, X: public[:32], Y: public[32:]}
	}
	return keys.CA{Index: 0x02, Modulus: public, Exponent: hex("010001")}
}

// script is a card that knows only these exchanges.
func script(exchanges ...vectors.Exchange) transmitter {
	return func(apdu []byte) ([]byte, error) {
		if len(exchanges) == 0 || !bytes.Equal(apdu, hex(exchanges[0].Command)) {
			return nil, fmt.Errorf("the command %X is not the first of %v", apdu, exchanges)
		}
		response := exchanges[0].Response
		exchanges = exchanges[1:]
		return hex(response), nil
	}
}

func TestTerminalSendsTheVectors(t *testing.T) {
	for _, v := range vectors.Cards {
		flags := map[keys.Suite]string{keys.AES: "07000001", keys.SM4: "07010201"}[v.Suite]
		selection := vectors.Exchange{Command: "00A404000CA00000004E46434B43410101", Response: "6F13 A511 5A08" + vectors.CID + "9F0C04" + flags + "9000"}
		lock := newLock()
		lock.CAs, lock.Random = []keys.CA{caOf(v)}, bytes.NewReader(hex("A1A2A3A4 A1A2A3A4"+vectors.TerminalRandom+vectors.TerminalRandom))
		lock.Keys = ok(ok(keys.Set{}.With("eak", hex(vectors.MasterEAK)))(t).With("iak", hex(vectors.MasterIAK)))(t)
		ok(lock.Enroll(script(selection, v.Certificate, v.KeyData, v.Signature)))(t)
		retagged := vectors.Exchange{Command: v.Signature.Command, Response: "9F4B" + v.Signature.Response[2:]}
		ok(lock.Enroll(script(selection, v.Certificate, v.KeyData, retagged)))(t)
		visit := ok(lock.Unlock(script(selection, vectors.Exchange{Command: "0084000008", Response: vectors.CardRandom + "9000"},
			vectors.Exchange{Command: v.ExternalSession, Response: "9000"}, v.InternalSession, v.WriteBuffer.Exchange, v.ReadBuffer.Exchange)))(t)
		wantError(t, visit.WriteBuffer(16, hex(vectors.BufferData)), nil)
		wantEqual(t, "read", iso7816.Hex(ok(visit.ReadBuffer(14, 16))(t)).String(), vectors.BufferRead)

		index := lockcert.Index(caOf(v).Index)
		client := lockclient.Client{Card: script(v.WriteCTK, v.StoreLabel.Exchange, v.StoreKeys.Exchange), Random: bytes.NewReader(hex(vectors.CTK + strings.Repeat("55", 144)))}
		fci := lockwire.FCI{CID: lockwire.CID(hex(vectors.CID)), Flags: lockwire.Flags{Suite: v.Suite}}
		key := ok(index.ImportPair(hex(v.Private), 65537))(t).Public()
		wantError(t, client.Store(fci, index, key, lockwire.Block{Label: []byte("cpu card test")}, ok(lockwire.ParseBlock(hex(v.KeyGroup)))(t)), nil)
	}
}

func TestIssuerWithItsOwnCA(t *testing.T) {
	for _, v := range vectors.Cards {
		card, lock := cardcheck.Issue(t, "blank-lock"), newLock()
		card.Random(v.Private) // the key pair that the card then makes
		order := doorlock.Order{Number: vectors.CID, CAIndex: caOf(v).Index, Serial: [3]byte{2: 1}, Label: []byte("A"), FreeWrite: true}
		wantEqual(t, "label", string(ok(doorlock.Issuer{CAPrivateKey: hex(v.CAPrivate)}.PrePersonalize(card, order))(t).Label), "A")
		wantEqual(t, "write access", card.Shown("write_access"), "00")
		wantError(t, errorOf(lock.Authorize(card, doorlock.Grant{})), doorlock.ErrCertificate)
		lock.CAs = []keys.CA{caOf(v)}
		ok(lock.Authorize(card, doorlock.Grant{}))(t)
	}
}

// Each answer of a card's whole life is in turn cut short, emptied, or changed in one byte.
func TestAnyAnswerIsSurvived(t *testing.T) {
	life := func(card iso7816.Transmitter, index byte) error {
		lock := newLock()
		if _, err := (doorlock.Issuer{}).PrePersonalize(card, doorlock.Order{Number: vectors.CID, CAIndex: index}); err != nil {
			return err
		}
		if _, err := lock.Authorize(card, doorlock.Grant{}); err != nil {
			return err
		}
		visit, err := lock.Unlock(card)
		if err != nil {
			return err
		}
		return errorOf(visit.ReadBuffer(0, 1))
	}
	for _, index := range []byte{0x01, 0x08} {
		sound := &recorder{card: cardcheck.Issue(t, "blank-lock")}
		wantError(t, life(sound, index), nil)
		for target, answer := range sound.responses {
			data, status := answer[:len(answer)-2], answer[len(answer)-2:]
			damaged := [][]byte{nil, {0x90}, {0x6F, 0x00}}
			for _, n := range []int{0, 1, len(data) / 2, len(data) - 1} {
				if n >= 0 && n < len(data) {
					damaged = append(damaged, slices.Concat(data[:n], status))
				}
			}
			mustFail := len(damaged)
			for i := 0; i < len(data); i += 1 + i/8 {
				damaged = append(damaged, slices.Concat(data[:i], []byte{^data[i]}, answer[i+1:]))
			}
			for i, wrong := range damaged {
				next := -1
				err := life(transmitter(func([]byte) ([]byte, error) {
					if next++; next == target || next >= len(sound.responses) {
						return wrong, nil
					}
					return sound.responses[next], nil
				}), index)
				if err == nil && i < mustFail {
					t.Errorf("the answer %X to %X gives no error", wrong, sound.commands[target])
				}
			}
		}
	}
}

func TestBadArguments(t *testing.T) {
	blank, waiting, inUse := cardcheck.Issue(t, "blank-lock"), cardcheck.Issue(t, "lock-sm", "authorized=false"), cardcheck.Issue(t, "lock-sm")
	issue := func(issuer doorlock.Issuer, order doorlock.Order) error {
		order.Number += vectors.CID
		return errorOf(issuer.PrePersonalize(blank, order))
	}
	visit := ok(newLock("9900010000000027").Unlock(inUse))(t)
	noEAK := func(_ doorlock.Card, k *doorlock.CardKeys) { k.EAK = doorlock.Key{} }
	for want, err := range map[string]error{
		"17 digits":            issue(doorlock.Issuer{}, doorlock.Order{Number: "1"}),
		"CA index is 03":       issue(doorlock.Issuer{}, doorlock.Order{CAIndex: 3}),
		"want aes or sm4":      issue(doorlock.Issuer{}, doorlock.Order{Suite: keys.TripleDES}),
		"expire in 2100":       issue(doorlock.Issuer{}, doorlock.Order{Expires: time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)}),
		"label is 0 bytes":     issue(doorlock.Issuer{}, doorlock.Order{Label: []byte{}}),
		"the CA's key":         issue(doorlock.Issuer{CAPrivateKey: []byte{1}}, doorlock.Order{}),
		"label is 17 bytes":    errorOf(newLock().Authorize(waiting, doorlock.Grant{Label: make([]byte, 17)})),
		"193 bytes":            errorOf(newLock().Authorize(waiting, doorlock.Grant{Data: make([]byte, 193)})),
		"the EAK is 0 bytes":   errorOf(doorlock.System{Adjust: noEAK}.Authorize(waiting, doorlock.Grant{})),
		"terminal's random":    errorOf(doorlock.System{Random: iotest.ErrReader(iotest.ErrTimeout)}.Authorize(waiting, doorlock.Grant{})),
		"terminal's CA key 08": errorOf(doorlock.System{CAs: []keys.CA{{Index: 0x08}}}.Authorize(waiting, doorlock.Grant{})),
		"the CCK is 3 bytes":   errorOf(newLock().ChangeCCK(inUse, keys.Key{Value: []byte{1, 2, 3}})),
		"from offset 190":      errorOf(visit.ReadBuffer(190, 3)),
		"0 bytes from":         visit.WriteBuffer(0, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error that says %q", err, want)
		}
	}
	for _, card := range []*cardcheck.Card{blank, waiting, inUse} {
		card.ExpectImageUnchanged()
	}
}
