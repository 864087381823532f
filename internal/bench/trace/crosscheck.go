package trace

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
)

// carried is a field as one card has it, with the sentence that says that the other got something else.
type carried struct {
	name    string
	value   []byte
	role    macrecipe.Role
	differs string // takes the PSAM's value, then the card's
}

// wanted is the request that a purchase calls for. Before the debit, its time is not known.
func (p *purchase) wanted() []carried {
	var time []byte
	if p.debit != nil {
		time = p.debit[4:11]
	}
	return []carried{
		{"random", p.Field("random"), macrecipe.Challenge, "the random differs: the PSAM got %X, but the card gave %X"},
		{"counter", p.Field("counter"), macrecipe.Counter, "the counter differs: the PSAM got %X, but the card gave %X"},
		{"amount", p.Amount, macrecipe.Amount, "the amount differs: the PSAM got %X, and the card %X"},
		{"type", []byte{p.Type}, macrecipe.Type, "the transaction type differs: the PSAM got %X, but the card opened type %X"},
		{"time", time, macrecipe.Plain, "the time differs: the PSAM got %X, and the card %X"},
		{"key version", p.Field("key_version"), macrecipe.Plain, "the key version differs: the PSAM got %X, but the card gave %X"},
		{"algorithm", p.Field("algorithm"), macrecipe.Plain, "the algorithm differs: the PSAM got %X, but the card gave %X"},
	}
}

func (f carried) size() int {
	const timeSize = 7
	if f.value == nil {
		return timeSize
	}
	return len(f.value)
}

// spell reports whether data starts with the fields.
func spell(data []byte, fields []carried) bool {
	for _, field := range fields {
		if !bytes.HasPrefix(data, field.value) {
			return false
		}
		data = data[field.size():]
	}
	return true
}

// swapped names the two fields whose places explain data, or the one that is out of its place.
func swapped(data []byte, fields []carried, command string) string {
	if spell(data, fields) {
		return ""
	}
	moved := ""
	for i := range fields {
		for j := range fields {
			order := slices.Clone(fields)
			if order[i], order[j] = order[j], order[i]; i < j && spell(data, order) {
				return fmt.Sprintf("swapped fields: %s has %s and %s in each other's place", command, fields[i].name, fields[j].name)
			}
			if order = slices.Insert(slices.Delete(slices.Clone(fields), i, i+1), j, fields[i]); moved == "" && spell(data, order) {
				moved = fmt.Sprintf("swapped fields: %s has %s in the place of %s", command, fields[i].name, fields[j].name)
			}
		}
	}
	return moved
}

func swappedInDebit(debit []byte, r *samRequest) string {
	fields := []carried{{name: "terminal transaction number", value: r.sequence}, {name: "time", value: r.data[11:18]}, {name: "MAC1", value: r.mac1}}
	return swapped(debit, fields, "DEBIT FOR PURCHASE")
}

// compareRequest names what the PSAM was told, or holds, that is not as the card has it.
func (t *till) compareRequest(p *purchase, r *samRequest) string {
	fields := p.wanted()
	if cause := swapped(r.data, fields, "INIT_SAM_FOR_PURCHASE"); cause != "" {
		return cause
	}
	terminal := r.psam.terminal()
	given := slices.Concat(p.Amount, p.Terminal)
	if terminal != nil && !bytes.Equal(terminal, p.Terminal) && bytes.Equal(given, slices.Concat(terminal, r.data[6:10])) {
		return "swapped fields: INITIALIZE FOR PURCHASE has amount and terminal number in each other's place"
	}
	var earlier [][]byte
	for _, other := range t.purchases {
		earlier = append(earlier, other.Field("random"))
	}
	var causes []string
	data := r.data
	for _, field := range fields {
		got := data[:field.size()]
		data = data[field.size():]
		const sm4Index = 0x40 // a PSAM takes an SM4 key's version with or without it
		if field.value != nil && !bytes.Equal(got, field.value) && (field.name != "key version" || got[0] != field.value[0]|sm4Index) {
			causes = append(causes, field.unlike(got, earlier))
		}
	}
	if terminal != nil && !bytes.Equal(terminal, p.Terminal) && p.debit != nil {
		causes = append(causes, fmt.Sprintf("the terminal number differs: the PSAM holds %X, but the card got %X", terminal, p.Terminal))
	}
	return join(causes...)
}

// unlike says that the PSAM got another value, and which usual mistake gives that one.
func (f carried) unlike(got []byte, earlier [][]byte) string {
	cause := fmt.Sprintf(f.differs, got, f.value)
	if f.role == macrecipe.Type {
		return cause
	}
	for _, pair := range [][2][]byte{{f.value, got}, {got, f.value}} {
		for _, wrong := range misreadings(macrecipe.Field{Value: pair[0], Role: f.role}, earlier) {
			if bytes.Equal(wrong.value, pair[1]) {
				return cause + " (" + wrong.cause + ")"
			}
		}
		if f.role != macrecipe.Amount { // only an amount is the terminal's own on both sides
			break
		}
	}
	return cause
}

// compareAnswer names what the card was told that is not as the PSAM gave it.
func compareAnswer(debit []byte, r *samRequest) string {
	var causes []string
	if sequence := debit[:4]; !bytes.Equal(sequence[2:], r.sequence[2:]) { // only these two bytes make the session key
		causes = append(causes, fmt.Sprintf("the terminal transaction number differs: the PSAM gave %X, but the card got %X", r.sequence, sequence))
	}
	if mac1 := debit[11:]; !bytes.Equal(mac1, r.mac1) {
		causes = append(causes, fmt.Sprintf("MAC1 is not the PSAM's: the PSAM gave %X, but the card got %X", r.mac1, mac1))
	}
	return join(causes...)
}

// compareFactors names a factor that is not the card's. Fewer factors are no fault: a PSAM's key may be derived already.
func compareFactors(factors []byte, card Identity, mismatch *macrecipe.Mismatch) string {
	serial, issuer := card.Serial(), card.Issuer()
	if serial == nil && mismatch != nil && len(mismatch.Recipes[0].Secret.Path) == 2 {
		issuer, serial = mismatch.Recipes[0].Secret.Path[0].Value, mismatch.Recipes[0].Secret.Path[1].Value
	}
	switch {
	case serial == nil || len(factors) == 0:
	case bytes.HasPrefix(factors, slices.Concat(issuer, serial)):
		return "the factors are swapped: the PSAM takes the card's serial first, and then its issuer"
	case !bytes.HasPrefix(factors, serial):
		return fmt.Sprintf("the first factor differs: the PSAM got %X, but the last 8 bytes of the card's serial are %X", factors[:8], serial)
	case len(factors) > 8 && !bytes.HasPrefix(factors[8:], issuer):
		return fmt.Sprintf("the second factor differs: the PSAM got %X, but the card's issuer is %X", factors[8:16], issuer)
	}
	return ""
}

// compareMAC2 explains a MAC2 that a PSAM refused.
func (t *till) compareMAC2(psam *followed, got iso7816.Hex) string {
	r := latest(t.requests, func(r *samRequest) bool { return r.psam == psam })
	if r == nil {
		return ""
	}
	given := func(mac func(*purchase) []byte) *purchase {
		return latest(t.purchases, func(p *purchase) bool { return bytes.Equal(mac(p), got) })
	}
	own, other := t.purchaseFor(r), given(func(p *purchase) []byte { return p.mac2 })
	if p := given(func(p *purchase) []byte { return p.tac }); p != nil {
		return fmt.Sprintf("the TAC was sent as MAC2: the card's TAC is %X, and its MAC2 %X; DEBIT FOR PURCHASE gives the TAC first, and GET TRANSACTION PROVE last",
			p.tac, p.mac2)
	}
	switch {
	case own == nil || own.mac2 == nil && other == nil:
		return ""
	case bytes.Equal(got, r.mac1):
		return "MAC1 was sent as MAC2"
	case other == own:
		return join(t.compareRequest(own, r), compareAnswer(own.debit, r))
	case other != nil:
		return fmt.Sprintf("MAC2 %v is that of another purchase", got)
	}
	return fmt.Sprintf("MAC2 is not the card's: the card gave %X, but the PSAM got %v", own.mac2, got)
}
