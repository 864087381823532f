package doorlock_test

// The tests of the smart lock NFC requirements, chapter 8.

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/softcos/softcos/internal/testkit/cardcheck"
	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/doorlock"
)

func TestClause8_2_1LifeCycle(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := cardcheck.Issue(t, "blank-lock"), newLock()
		wantState := func(want byte) {
			t.Helper()
			flags, _ := iso7816.Find(card.Must("00A40000023F00"), 0x9F0C)
			wantEqual(t, "life cycle", flags[0], want)
		}
		wantState(0x01)
		wantError(t, errorOf(lock.Authorize(card, doorlock.Grant{})), doorlock.ErrState)
		order := doorlock.Order{Number: m.number, CAIndex: m.index}
		wantEqual(t, "cipher", ok(doorlock.Issuer{}.PrePersonalize(card, order))(t).Suite, m.suite)
		wantState(0x03)
		wantError(t, errorOf(doorlock.Issuer{}.PrePersonalize(card, order)), doorlock.ErrState)
		for range 2 {
			wantError(t, errorOf(lock.Erase(card)), doorlock.ErrState)
			ok(lock.Authorize(card, doorlock.Grant{}))(t)
			wantState(0x07)
			wantError(t, errorOf(lock.Authorize(card, doorlock.Grant{})), doorlock.ErrState)
			ok(lock.Unlock(card))(t)
			ok(lock.Erase(card))(t)
			wantState(0x03)
			wantEqual(t, "cards listed", len(lock.Cards), 0)
		}
	})
}

func TestClause8_2_2_1ExternalAuthenticate(t *testing.T) {
	for _, v := range vectors.Cards {
		card := cardcheck.Issue(t, "lock", v.Settings("card-keys.cck="+v.EAK)...) // so that the EAK's vectors serve both keys
		for _, id := range []string{"00", "01"} {
			for _, apdu := range []string{v.ExternalDirect, v.ExternalSession} {
				card.Random(vectors.CardRandom)
				card.Must("0084000008", apdu[:6]+id+apdu[8:])
			}
		}
	}
}

func TestClause8_2_2_2WriteCCK(t *testing.T) {
	for _, v := range vectors.Cards {
		card, lock := cardcheck.Issue(t, "lock", "cipher="+string(v.Suite), "key-pair.algorithm="+v.Algorithm), newLock()
		ok(lock.ChangeCCK(card, keys.Key{Value: hex(v.EAK)}))(t)
		wantStatus(t, errorOf(lock.Erase(card)), 0x63CE)
		card.Random(vectors.CardRandom)
		card.Must("0084000008", "00820000"+v.ExternalDirect[8:])
	}
}

func TestClause8_2_2_3GetICCCertificate(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		for _, tag := range []string{"82", "9F46"} {
			card, certificate, err := newLock().Verify(m.issue(t, "expires=2028-02-03", "certificate-serial=0A0B0C", "certificate-tag="+tag))
			wantEqual(t, "number", ok(card, err)(t).Number, m.number)
			want := doorlock.Certificate{CAIndex: m.index, Expires: time.Date(2028, 2, 29, 0, 0, 0, 0, time.UTC), Serial: [3]byte{10, 11, 12}}
			wantEqual(t, "certificate", certificate, want)
		}
	})
}

func TestClause8_2_2_4StoreData(t *testing.T) {
	for _, v := range vectors.Cards {
		card := cardcheck.Issue(t, "lock", v.Settings("authorized=false", "card-keys.cck="+v.EAK)...)
		card.Random(vectors.CardRandom + vectors.R)
		card.Must("0084000008", "00820000"+v.ExternalDirect[8:], v.WriteCTK.Command, v.StoreLabel.Command, v.StoreKeys.Command)
		wantEqual(t, "label", card.Shown("label"), "cpu card test")
		wantEqual(t, "keys", card.Shown("keys.count"), "3")
	}
}

func TestClause8_2_2_5InternalAuthenticate(t *testing.T) {
	for _, v := range vectors.Cards {
		card := cardcheck.Issue(t, "lock", v.Settings("iak.level=0")...)
		card.Random(vectors.CardRandom)
		card.Expect(v.InternalDirect.Command, v.InternalDirect.Response, "")
		card.Expect(v.InternalSession.Command, v.InternalSession.Response, "")
	}
}

// authorization is the commands of 7.2.1 a to c, each with 9000 or 61xx.
var authorization = map[string]string{
	"lock": `00A404000C>9000 80B4040000>6104 00C0000004>9000 80B4040100>9000 80B6040004>6104 00C0000004>9000
		0084000008>9000 0082800018>9000 80B8040080>9000 80B8048080>9000 84E2800048>9000 00A404000C>9000`,
	"lock-sm": `00A404000C>9000 80B4080000>9000 80B4080100>9000 80B6080004>9000
		0084000008>9000 0082800018>9000 80B8088071>9000 84E2800048>9000 00A404000C>9000`,
}

func TestClause8_2_3And8_3_4AuthorizationByALock(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := &recorder{card: m.issue(t, "authorized=false")}, newLock()
		wantEqual(t, "label", string(ok(lock.Authorize(card, doorlock.Grant{Label: []byte("ROOM 1")}))(t).Label), "ROOM 1")
		card.want(t, authorization[m.profile])
		wantEqual(t, "list", fmt.Sprint(lock.Cards), "["+m.number+"]")
	})
}

func TestClause8_2_4And8_3_5AuthorizationByASystem(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := &recorder{card: m.issue(t, "authorized=false")}, newLock()
		authorized := ok(lock.System.Authorize(card, doorlock.Grant{Data: []byte("until 2030")}))(t)
		card.want(t, authorization[m.profile]+" 0084000008>9000 0082800118>9000 0088800108>9000 84D0000018>9000")
		wantError(t, errorOf(lock.Unlock(card)), doorlock.ErrNotListed)
		lock.Cards = []string{authorized.Number}
		wantEqual(t, "data", string(ok(ok(lock.Unlock(card))(t).ReadBuffer(0, 10))(t)), "until 2030")
	})
}

// The server has the keys and the app has the card, and only APDUs pass between them.
func TestClause8_2_5And8_3_6OnlineAuthorization(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card := &recorder{card: m.issue(t, "authorized=false")}
		commands, responses := make(chan []byte), make(chan []byte)
		var err error
		go func() {
			defer close(commands)
			_, err = newLock().System.Authorize(transmitter(func(apdu []byte) ([]byte, error) {
				commands <- apdu
				return <-responses, nil
			}), doorlock.Grant{})
		}()
		for apdu := range commands {
			responses <- ok(card.Transmit(apdu))(t)
		}
		wantError(t, err, nil)
		card.want(t, authorization[m.profile])
		eak := keys.Set{}.Key("eak", m.suite).Diversify(hex("990001FFFFFFFFFF"), hex(m.number)).Value
		if bytes.Contains(slices.Concat(card.commands...), eak) {
			t.Error("the app sees the EAK")
		}
		ok(newLock(m.number).Unlock(card))(t)
	})
}

func TestClause8_3_7_1Unlock(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card := &recorder{card: m.issue(t)}
		wantEqual(t, "number", ok(newLock(m.number).Unlock(card))(t).Card.Number, m.number)
		card.want(t, "00A404000C>9000 0084000008>9000 0082800118>9000 0088800108>9000")
	})
}

func TestClause8_3_7_2UnlockRefused(t *testing.T) {
	const other = "00112233445566778899AABBCCDDEEFF"
	eachModel(t, func(t *testing.T, m model) {
		unlock := func(setting string) error { return errorOf(newLock(m.number).Unlock(m.issue(t, setting))) }
		wantError(t, unlock("authorized=false"), doorlock.ErrState)
		wantError(t, unlock("number=9900011234567898"), doorlock.ErrNotListed)
		wantStatus(t, unlock("card-keys.eak="+other), 0x63CE)
		wantStatus(t, unlock("state=locked"), 0x6983)
		wantStatus(t, unlock("iak.level=2"), 0x6982)
		wantError(t, unlock("card-keys.iak="+other), doorlock.ErrCryptogram)
	})
}
