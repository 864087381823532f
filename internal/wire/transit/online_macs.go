package transit

import "github.com/softcos/softcos/internal/core/macrecipe"

// The purse's transaction types (transit terminal specification, 6.1.2).
const (
	PurseLoad         = 0x02
	PurseUnload       = 0x03
	PursePurchase     = 0x06
	PurseUpdate       = 0x07
	PurseCAPPPurchase = 0x09
)

// PurseOnline holds the fields of a load, an unload or an update of the
// overdraft limit as they travel (transit terminal specification, 9.1 and 9.2).
type PurseOnline struct {
	Type          [1]byte
	Random        [4]byte
	Counter       [2]byte // the card's online counter, before the increment
	Before, After [4]byte // the balance, overdraft included
	Terminal      [6]byte
	Time          [7]byte
	Amount        [4]byte // of a load or unload
	// OldLimit and NewLimit stand in Amount's place in an update.
	OldLimit, NewLimit [3]byte
}

func (o *PurseOnline) recipe(name string, secret macrecipe.Secret, input ...macrecipe.Field) macrecipe.Recipe {
	return macrecipe.Recipe{Name: name, Secret: secret, Method: macrecipe.UnderSessionKey, Size: 4, Input: input, Seed: []macrecipe.Field{
		{Name: "card random", Value: o.Random[:], Role: macrecipe.Challenge},
		{Name: "card counter", Value: o.Counter[:], Role: macrecipe.Counter},
		{Name: "constant", Value: []byte{0x80, 0x00}},
	}}
}

// subject is the amount, or in an update the limit, with the type and terminal that always follow it.
func (o *PurseOnline) subject(limitName string, limit []byte) []macrecipe.Field {
	first := macrecipe.Field{Name: "amount", Value: o.Amount[:], Role: macrecipe.Amount}
	if o.Type[0] == PurseUpdate {
		first = macrecipe.Field{Name: limitName, Value: limit, Role: macrecipe.Amount}
	}
	return []macrecipe.Field{first, {Name: "type", Value: o.Type[:], Role: macrecipe.Type}, {Name: "terminal", Value: o.Terminal[:]}}
}

func (o *PurseOnline) order() []macrecipe.Field {
	return append(o.subject("new overdraft limit", o.NewLimit[:]), macrecipe.Field{Name: "time", Value: o.Time[:]})
}

func (o *PurseOnline) outcome() []macrecipe.Field {
	return append([]macrecipe.Field{{Name: "balance after", Value: o.After[:], Role: macrecipe.Amount}, {Name: "card counter", Value: o.Counter[:], Role: macrecipe.Counter}}, o.order()...)
}

// MAC1 is the card's proof to the host.
func (o *PurseOnline) MAC1(key macrecipe.Secret) macrecipe.Recipe {
	return o.recipe("MAC1", key, append([]macrecipe.Field{{Name: "balance before", Value: o.Before[:], Role: macrecipe.Amount}}, o.subject("overdraft limit", o.OldLimit[:])...)...)
}

// MAC2 is the host's proof to the card.
func (o *PurseOnline) MAC2(key macrecipe.Secret) macrecipe.Recipe {
	return o.recipe("MAC2", key, o.order()...)
}

// MAC3 is the card's proof of an unload.
func (o *PurseOnline) MAC3(unload macrecipe.Secret) macrecipe.Recipe {
	return o.recipe("MAC3", unload, o.outcome()...)
}

// TAC is the card's proof of a load or an update.
func (o *PurseOnline) TAC(tac macrecipe.Secret) macrecipe.Recipe {
	return macrecipe.Recipe{Name: "TAC", Secret: tac, Method: macrecipe.UnderFoldedKey, Size: 4, Input: o.outcome()}
}

// PurseReloadPIN is the MAC that ends RELOAD PIN: made like a TAC, over the new PIN.
func PurseReloadPIN(maintain macrecipe.Secret, pin []byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name:   "the MAC",
		Secret: maintain,
		Method: macrecipe.UnderFoldedKey,
		Size:   4,
		Input:  []macrecipe.Field{{Name: "new PIN", Value: pin}},
	}
}
