package doorlock_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/doorlock"
)

var hex = iso7816.MustHex

// model is a built-in profile with what the tests expect of it.
type model struct {
	profile, number string
	index           byte
	suite           keys.Suite
}

func eachModel(t *testing.T, test func(t *testing.T, m model)) {
	t.Helper()
	for _, m := range []model{{"lock", "9900010000000019", 0x04, keys.AES}, {"lock-sm", "9900010000000027", 0x08, keys.SM4}} {
		t.Run(m.profile, func(t *testing.T) { test(t, m) })
	}
}

func (m model) issue(t *testing.T, settings ...string) *cardcheck.Card {
	t.Helper()
	return cardcheck.Issue(t, m.profile, settings...)
}

func newLock(numbers ...string) *doorlock.Lock {
	seed := new(uint64(1))
	return &doorlock.Lock{System: doorlock.System{Random: entropy.Stream(seed, "lock"), Now: entropy.Clock(seed)}, Cards: numbers}
}

type transmitter func(apdu []byte) ([]byte, error)

func (f transmitter) Transmit(apdu []byte) ([]byte, error) { return f(apdu) }

// recorder keeps what passes between a terminal and a card.
type recorder struct {
	card                iso7816.Transmitter
	commands, responses [][]byte
}

func (r *recorder) Transmit(apdu []byte) ([]byte, error) {
	response, err := r.card.Transmit(apdu)
	r.commands, r.responses = append(r.commands, apdu), append(r.responses, response)
	return response, err
}

// want compares each exchange's first five bytes and status word.
func (r *recorder) want(t *testing.T, want string) {
	t.Helper()
	var got []string
	for i, response := range r.responses {
		got = append(got, fmt.Sprintf("%X>%X", r.commands[i][:5], response[len(response)-2:]))
	}
	if got, want := strings.Join(got, " "), strings.Join(strings.Fields(want), " "); got != want {
		t.Errorf("the exchanges are\n%s, want\n%s", got, want)
	}
}

func ok[T any](result T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
}

func errorOf[T any](_ T, err error) error { return err }

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func wantStatus(t *testing.T, err error, want iso7816.Status) {
	t.Helper()
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); !ok || refusal.Status != want {
		t.Errorf("got %v, want the status %v", err, want)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
