package transit

import "github.com/softcos/softcos/internal/core/macrecipe"

// Purchase holds the fields of a purse purchase as they travel, for the card,
// the PSAM and the host (transit terminal specification, 9.3.2 to 9.3.6).
type Purchase struct {
	Random   [4]byte
	Counter  [2]byte // the card's offline counter, before the increment
	Sequence [4]byte // the terminal's transaction number
	Amount   [4]byte
	Type     [1]byte
	Terminal [6]byte
	Time     [7]byte
}

func (p *Purchase) seed() []macrecipe.Field {
	return []macrecipe.Field{
		{Name: "card random", Value: p.Random[:], Role: macrecipe.Challenge},
		{Name: "card counter", Value: p.Counter[:], Role: macrecipe.Counter},
		{Name: "end of terminal transaction number", Value: p.Sequence[2:], Role: macrecipe.Counter},
	}
}

// MAC1 is the PSAM's proof to the card.
func (p *Purchase) MAC1(purchase macrecipe.Secret) macrecipe.Recipe {
	return macrecipe.Recipe{Name: "MAC1", Secret: purchase, Seed: p.seed(), Method: macrecipe.UnderSessionKey, Size: 4, Input: []macrecipe.Field{
		{Name: "amount", Value: p.Amount[:], Role: macrecipe.Amount},
		{Name: "type", Value: p.Type[:], Role: macrecipe.Type},
		{Name: "terminal", Value: p.Terminal[:]},
		{Name: "time", Value: p.Time[:]},
	}}
}

// MAC2 is the card's proof to the PSAM.
func (p *Purchase) MAC2(purchase macrecipe.Secret) macrecipe.Recipe {
	return macrecipe.Recipe{Name: "MAC2", Secret: purchase, Seed: p.seed(), Method: macrecipe.UnderSessionKey, Size: 4, Input: []macrecipe.Field{
		{Name: "amount", Value: p.Amount[:], Role: macrecipe.Amount},
	}}
}

// MACs returns MAC1 and MAC2 for the price of one session key.
func (p *Purchase) MACs(purchase macrecipe.Secret) (mac1, mac2 [4]byte) {
	session := purchase.Key.SessionKey(macrecipe.Join(p.seed()))
	return [4]byte(session.MAC(nil, macrecipe.Join(p.MAC1(purchase).Input))), [4]byte(session.MAC(nil, p.Amount[:]))
}

// TAC is the card's proof to the issuer.
func (p *Purchase) TAC(tac macrecipe.Secret) macrecipe.Recipe {
	return macrecipe.Recipe{Name: "TAC", Secret: tac, Method: macrecipe.UnderFoldedKey, Size: 4, Input: []macrecipe.Field{
		{Name: "amount", Value: p.Amount[:], Role: macrecipe.Amount},
		{Name: "type", Value: p.Type[:], Role: macrecipe.Type},
		{Name: "terminal", Value: p.Terminal[:]},
		{Name: "terminal transaction number", Value: p.Sequence[:], Role: macrecipe.Counter}, {Name: "time", Value: p.Time[:]},
	}}
}
