package macs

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

func (o *PurseOnline) recipe(name string, secret Secret, input ...Field) Recipe {
	return Recipe{Name: name, Secret: secret, Method: UnderSessionKey, Size: 4, Input: input, Seed: []Field{
		{"card random", o.Random[:], Challenge}, {"card counter", o.Counter[:], Counter}, {"constant", []byte{0x80, 0x00}, Plain},
	}}
}

// subject is the amount, or in an update the limit, with the type and terminal that always follow it.
func (o *PurseOnline) subject(limitName string, limit []byte) []Field {
	first := Field{"amount", o.Amount[:], Amount}
	if o.Type[0] == PurseUpdate {
		first = Field{limitName, limit, Amount}
	}
	return []Field{first, {"type", o.Type[:], Type}, {"terminal", o.Terminal[:], Plain}}
}

func (o *PurseOnline) order() []Field {
	return append(o.subject("new overdraft limit", o.NewLimit[:]), Field{"time", o.Time[:], Plain})
}

func (o *PurseOnline) outcome() []Field {
	return append([]Field{{"balance after", o.After[:], Amount}, {"card counter", o.Counter[:], Counter}}, o.order()...)
}

// MAC1 is the card's proof to the host.
func (o *PurseOnline) MAC1(key Secret) Recipe {
	return o.recipe("MAC1", key, append([]Field{{"balance before", o.Before[:], Amount}}, o.subject("overdraft limit", o.OldLimit[:])...)...)
}

// MAC2 is the host's proof to the card.
func (o *PurseOnline) MAC2(key Secret) Recipe { return o.recipe("MAC2", key, o.order()...) }

// MAC3 is the card's proof of an unload.
func (o *PurseOnline) MAC3(unload Secret) Recipe { return o.recipe("MAC3", unload, o.outcome()...) }

// TAC is the card's proof of a load or an update.
func (o *PurseOnline) TAC(tac Secret) Recipe {
	return Recipe{Name: "TAC", Secret: tac, Method: UnderFoldedKey, Size: 4, Input: o.outcome()}
}

// PurseReloadPIN is the MAC that ends RELOAD PIN: made like a TAC, over the new PIN.
func PurseReloadPIN(maintain Secret, pin []byte) Recipe {
	return Recipe{Name: "the MAC", Secret: maintain, Method: UnderFoldedKey, Size: 4, Input: []Field{{"new PIN", pin, Plain}}}
}
