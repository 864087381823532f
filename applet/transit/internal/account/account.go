// Package account holds what the purse and electronic cash share: the money,
// the PIN, files 001A and 001E, the keys and the block of the whole card.
//
// It is persistent state. Its methods that change it do not check whether they
// may: a handler checks first, and calls them last.
package account

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/keys"
)

// MaxAmount is the most that six BCD bytes hold. No amount here is larger, or negative.
const MaxAmount value.Fen = 999_999_999_999

// MaxHolds is the number of pre-authorizations that can be open (transit terminal specification, 8.4.2.2).
const MaxHolds = 3

// Account is the shared state.
type Account struct {
	Balance        value.Fen `json:"balance_fen"`         // 9F79: without overdraft and holds
	BalanceLimit   value.Fen `json:"balance_limit_fen"`   // 9F77
	OverdraftLimit value.Fen `json:"overdraft_limit_fen"` // DF62, the deposit limit
	Overdrawn      value.Fen `json:"overdrawn_fen"`       // DF63, the deposit used
	Holds          []Hold    `json:"holds,omitempty"`

	PIN PIN `json:"pin,omitzero"`

	Fares fs.File `json:"fares"` // 001A, the national CAPP records
	Trips fs.File `json:"trips"` // 001E, the trip log

	// Keys holds the keys of both applications, but not their master keys.
	Keys Keys `json:"keys,omitempty"`

	// CardBlocked is set by CARD BLOCK. The card then refuses every command.
	CardBlocked bool `json:"card_blocked,omitzero"`
	// SM4LeftHalf is the profile's "sm4-cryptogram: left".
	SM4LeftHalf bool `json:"sm4_left_half,omitzero"`
	// ZeroSlots is the profile's "empty-records: zeros".
	ZeroSlots bool `json:"zero_slots,omitzero"`
}

// Hold is money set aside by a pre-authorization. It has already left Balance.
type Hold struct {
	SFI    value.Byte `json:"sfi"`
	Record fs.ID      `json:"record,omitzero"` // the anchor's identifier; 0 for a cyclic file
	Amount value.Fen  `json:"amount_fen"`
}

// Factory returns the account of a blank card.
func Factory() Account {
	return Account{BalanceLimit: 1000_00, Fares: standardFile(FaresSFI), Trips: standardFile(TripsSFI)}
}

// Available is what can be spent: the balance and what is left of the overdraft.
func (a *Account) Available() value.Fen { return max(a.Balance+a.OverdraftLimit-a.Overdrawn, 0) }

// Held is the sum of the holds, which counts against the balance limit.
func (a *Account) Held() value.Fen {
	var sum value.Fen
	for _, hold := range a.Holds {
		sum += hold.Amount
	}
	return sum
}

// Debit takes from the balance, and the rest from the overdraft.
func (a *Account) Debit(amount value.Fen) {
	own := min(amount, a.Balance)
	a.Balance -= own
	a.Overdrawn += amount - own
}

// Credit repays the overdraft, and adds the rest to the balance.
func (a *Account) Credit(amount value.Fen) {
	repaid := min(amount, a.Overdrawn)
	a.Overdrawn -= repaid
	a.Balance += amount - repaid
}

// Validate reports what a damaged image has made impossible.
func (a *Account) Validate() error {
	amounts := []value.Fen{a.Balance, a.BalanceLimit, a.OverdraftLimit, a.Overdrawn}
	for _, hold := range a.Holds {
		amounts = append(amounts, hold.Amount)
	}
	for _, amount := range amounts {
		if amount < 0 || amount > MaxAmount {
			return fmt.Errorf("the account holds the impossible amount %v", amount)
		}
	}
	if len(a.Holds) > MaxHolds {
		return fmt.Errorf("the account has %d holds, and at most %d are possible", len(a.Holds), MaxHolds)
	}
	is := func(file *fs.File, sfi byte, kind fs.Kind) bool {
		return file.SFI == sfi && file.ID == fs.ID(sfi) && file.Kind == kind
	}
	if !is(&a.Fares, FaresSFI, fs.Variable) || !is(&a.Trips, TripsSFI, fs.Cyclic) {
		return errors.New("the shared files must be 001A, variable with SFI 1A, and 001E, cyclic with SFI 1E")
	}
	return cmp.Or(a.PIN.validate(), a.Fares.Validate(), a.Trips.Validate(), a.Keys.Validate())
}

// RecordKey returns the key that guards a record of an extended file (with
// identifier 0, a cyclic file), or nil. It is the record's own key if it has one
// of any suite, and otherwise, in 001A and 001E, the national key.
func (a *Account) RecordKey(sfi byte, record fs.ID, suite keys.Suite) *cps.KeyRecord {
	own := a.Keys.Of(cps.KeyCAPP, sfi, record)
	if len(own) == 0 && a.File(sfi) != nil {
		own = a.Keys.Of(cps.KeyCAPP, 0, 0)
	}
	return own.In(suite)
}
