package doorlock_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal/doorlock"
)

const strangerKey = "00112233445566778899AABBCCDDEEFF"

// mishap answers in the card's place the commands that start with on.
type mishap struct {
	on     string
	answer func(card iso7816.Transmitter, apdu []byte) ([]byte, error)
}

func (m mishap) around(card iso7816.Transmitter) transmitter {
	return func(apdu []byte) ([]byte, error) {
		if m.answer != nil && bytes.HasPrefix(apdu, hex(m.on)) {
			return m.answer(card, apdu)
		}
		return card.Transmit(apdu)
	}
}

func answered(on, status string) mishap {
	return mishap{on, func(iso7816.Transmitter, []byte) ([]byte, error) { return hex(status), nil }}
}

func corrupted(on string) mishap {
	return mishap{on, func(card iso7816.Transmitter, apdu []byte) ([]byte, error) {
		response, err := card.Transmit(apdu)
		response[max(len(response)-3, 0)] ^= 0x01
		return response, err
	}}
}

func torn(on string, after bool) mishap {
	return mishap{on, func(card iso7816.Transmitter, apdu []byte) ([]byte, error) {
		if after {
			_, _ = card.Transmit(apdu)
		}
		return nil, errors.New("the card has left")
	}}
}

func TestALockAuthorizesNoneOfThese(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		for name, tt := range map[string]struct {
			setting string
			mishap
		}{
			"last month":         {setting: "expires=2025-12-31"},
			"wrong CCK":          {setting: "card-keys.cck=" + strangerKey},
			"locked CCK":         {setting: "state=locked"},
			"no certificate":     {"state=active", answered("80B4", "6A88")},
			"unknown CA":         {"state=active", corrupted("80B4" + iso7816.Hex{m.index, 0x01}.String())},
			"STORE DATA refused": {"state=active", answered("84E2", "6A80")},
			"STORE DATA not run": {"state=active", answered("84E2", "9000")},
			"torn":               {"state=active", torn("84E2", false)},
		} {
			card, lock := m.issue(t, "authorized=false", tt.setting), newLock()
			if _, err := lock.Authorize(tt.around(card), doorlock.Grant{}); err == nil || len(lock.Cards) > 0 || card.Shown("keys.count") != "1" {
				t.Errorf("%s: got %v, the list %v and %s keys", name, err, lock.Cards, card.Shown("keys.count"))
			}
		}
	})
}

func TestALockStaysShutForThese(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		for name, tt := range map[string]struct {
			setting string
			mishap
		}{
			"EAK not contactless": {setting: "eak.contactless=false"},
			"a clone":             {setting: "card-keys.iak=" + strangerKey},
			"IAK of level 2":      {setting: "iak.level=2"},
			"no cryptogram":       {"state=active", answered("0088", "9000")},
			"corrupt cryptogram":  {"state=active", corrupted("0088")},
			"torn before":         {"state=active", torn("0088", false)},
			"torn after":          {"state=active", torn("0088", true)},
		} {
			if _, err := newLock(m.number).Unlock(tt.around(m.issue(t, tt.setting))); err == nil {
				t.Errorf("%s: the lock opened", name)
			}
		}
		visit := ok(newLock(m.number).Unlock(corrupted("80B0").around(m.issue(t))))(t)
		if _, err := visit.ReadBuffer(0, 8); err == nil {
			t.Error("the lock took a buffer with a wrong MAC")
		}
	})
}

func TestAWrongKeyCostsOneTryATap(t *testing.T) {
	eachModel(t, func(t *testing.T, m model) {
		card, lock := m.issue(t, "card-keys.eak="+strangerKey, "aid=A00000004E46434B43410102"), newLock(m.number)
		wantStatus(t, errorOf(lock.Unlock(card)), 0x63CE)
		wantStatus(t, errorOf(lock.Unlock(card)), 0x63CD)
	})
}

func TestEachAuthorizationHasItsOwnRandomAndCTK(t *testing.T) {
	var seen []string
	for range 2 {
		card := cardcheck.Issue(t, "lock-sm", "authorized=false")
		ok(new(doorlock.Lock).Authorize(transmitter(func(apdu []byte) ([]byte, error) {
			response, err := card.Transmit(apdu)
			if apdu[1] == 0xB6 {
				seen = append(seen, string(apdu))
			}
			for _, event := range card.Last.Events {
				if event.Kind == chip.Key {
					seen = append(seen, event.Text)
				}
			}
			return response, err
		}), doorlock.Grant{}))(t)
	}
	wantEqual(t, "different randoms and CTKs", len(slices.Compact(slices.Sorted(slices.Values(seen)))), 4)
}
