package macs

import "github.com/softcos/softcos/iso7816"

// SecureMessaging is the 4-byte MAC that ends a command: over its header, an Lc
// that counts the MAC, and data (which is without the MAC), from the challenge
// as IV (transit terminal specification, 9.6.1; SmartCOS-PSAM 1.3, 8.3.1).
func SecureMessaging(secret Secret, challenge []byte, cmd iso7816.Command, data []byte) Recipe {
	const size = 4
	input := []Field{{Name: "header", Value: append(cmd.Header(), byte(len(data)+size))}}
	if len(data) > 0 {
		input = append(input, Field{Name: "data", Value: data})
	}
	return Recipe{
		Name: "the MAC", Secret: secret, Method: FromIV, Size: size, Input: input,
		Seed: []Field{{Name: "challenge", Value: challenge, Role: Challenge}},
	}
}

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

func (p *Purchase) seed() []Field {
	return []Field{
		{"card random", p.Random[:], Challenge},
		{"card counter", p.Counter[:], Counter},
		{"end of terminal transaction number", p.Sequence[2:], Counter},
	}
}

// MAC1 is the PSAM's proof to the card.
func (p *Purchase) MAC1(purchase Secret) Recipe {
	return Recipe{Name: "MAC1", Secret: purchase, Seed: p.seed(), Method: UnderSessionKey, Size: 4, Input: []Field{
		{"amount", p.Amount[:], Amount}, {"type", p.Type[:], Type}, {"terminal", p.Terminal[:], Plain}, {"time", p.Time[:], Plain},
	}}
}

// MAC2 is the card's proof to the PSAM.
func (p *Purchase) MAC2(purchase Secret) Recipe {
	return Recipe{Name: "MAC2", Secret: purchase, Seed: p.seed(), Method: UnderSessionKey, Size: 4, Input: []Field{
		{"amount", p.Amount[:], Amount},
	}}
}

// MACs returns MAC1 and MAC2 for the price of one session key.
func (p *Purchase) MACs(purchase Secret) (mac1, mac2 [4]byte) {
	session := purchase.Key.SessionKey(Join(p.seed()))
	return [4]byte(session.MAC(nil, Join(p.MAC1(purchase).Input))), [4]byte(session.MAC(nil, p.Amount[:]))
}

// TAC is the card's proof to the issuer.
func (p *Purchase) TAC(tac Secret) Recipe {
	return Recipe{Name: "TAC", Secret: tac, Method: UnderFoldedKey, Size: 4, Input: []Field{
		{"amount", p.Amount[:], Amount}, {"type", p.Type[:], Type}, {"terminal", p.Terminal[:], Plain},
		{"terminal transaction number", p.Sequence[:], Counter}, {"time", p.Time[:], Plain},
	}}
}
