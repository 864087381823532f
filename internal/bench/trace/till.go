package trace

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
)

// A terminal carries a purchase's fields from card to PSAM and back. Comparing what
// each got names most wrong MACs, with no key.

// samRequest is an INIT_SAM_FOR_PURCHASE.
type samRequest struct {
	psam           *followed
	data           []byte
	sequence, mac1 []byte // nil if the PSAM refused
	turn           int
}

// purchase is one that a card opened.
type purchase struct {
	*Opening
	card      *followed
	debit     []byte // the data of DEBIT FOR PURCHASE
	tac, mac2 []byte
	turn      int
}

// till remembers the latest requests and purchases of all cards, oldest first.
type till struct {
	requests  []*samRequest
	purchases []*purchase
	turn      int
}

func remember[T any](list []T, item T) []T {
	const most = 8
	return append(list[max(len(list)-most+1, 0):], item)
}

func latest[T any](list []*T, fits func(*T) bool) *T {
	for _, item := range slices.Backward(list) {
		if fits(item) {
			return item
		}
	}
	return nil
}

// finding is what comparing gives: a cause, or else a remark on what was ruled out.
type finding struct {
	cause, remark string
	// factors is a cause that a card with other key paths would not have.
	factors string
}

// follow takes an exchange, and explains it if it is a refusal that the other card's exchanges account for.
func (t *till) follow(card *followed, w Whole, mismatch *macrecipe.Mismatch) finding {
	t.turn++
	if opening := OpeningOf(w); opening.IsPurchase() {
		t.purchases = remember(t.purchases, &purchase{Opening: opening, card: card, turn: t.turn})
	}
	answer := w.Answer.Data
	switch {
	case w.IsSAMRequest():
		request := &samRequest{psam: card, data: w.Data, turn: t.turn}
		if t.requests = remember(t.requests, request); w.Done() && len(answer) == 8 {
			request.sequence, request.mac1 = answer[:4], answer[4:]
		} else if p := t.purchaseFor(request); p != nil && w.Answer.Status != 0 && p.debit == nil {
			return finding{cause: t.compareRequest(p, request)}
		}
	case w.IsDebit():
		return t.followDebit(card, w, mismatch)
	case w.Is(0x80, transitwire.InsGetProof) && w.Done() && len(answer) == 8:
		if p := latest(t.purchases, func(p *purchase) bool { return p.debit != nil && p.mac2 == nil }); p != nil {
			p.mac2, p.tac = answer[:4], answer[4:]
		}
	case w.IsSAMCredit() && w.RefusedMAC():
		return finding{cause: t.compareMAC2(card, w.Data)}
	}
	return finding{}
}

func (t *till) followDebit(card *followed, w Whole, mismatch *macrecipe.Mismatch) finding {
	p := latest(t.purchases, func(p *purchase) bool { return p.card == card })
	if p == nil || p.debit != nil {
		return finding{}
	}
	if p.debit = w.Data; w.Done() && len(w.Answer.Data) == 8 {
		p.tac, p.mac2 = w.Answer.Data[:4], w.Answer.Data[4:]
	}
	request := t.requestFor(p)
	if request != nil && w.Done() && !bytes.HasPrefix(p.debit, request.sequence) {
		return finding{remark: fmt.Sprintf(
			"the terminal transaction number differs: the PSAM gave %X, but the card got %X; MAC1 covers only its end, and the TAC all of it",
			request.sequence, p.debit[:4])}
	}
	if request == nil || !w.RefusedMAC() {
		return finding{}
	}
	if cause := swappedInDebit(p.debit, request); cause != "" {
		return finding{cause: cause}
	}
	if cause := join(t.compareRequest(p, request), compareAnswer(p.debit, request)); cause != "" {
		return finding{cause: cause}
	}
	found := finding{factors: compareFactors(request.data[SAMRequestSize:], card.identity, mismatch)}
	switch {
	case found.factors != "":
	case request.psam.terminal() == nil:
		found.remark = "card and PSAM got the same fields, so their keys differ, or else the terminal number in the PSAM's file 0016, which was not read"
	default:
		found.remark = "card and PSAM got the same fields, so their purchase keys differ, or the factors that lead to the card's"
	}
	return found
}

func join(causes ...string) string {
	return strings.Join(slices.DeleteFunc(causes, func(cause string) bool { return cause == "" }), "; ")
}

// requestFor finds the request whose MAC1 a debit carries, or else one made for that purchase.
func (t *till) requestFor(p *purchase) *samRequest {
	if request := latest(t.requests, func(r *samRequest) bool { return r.mac1 != nil && bytes.Contains(p.debit, r.mac1) }); request != nil {
		return request
	}
	return latest(t.requests, func(r *samRequest) bool { return r.mac1 != nil && t.purchaseFor(r) == p })
}

// purchaseFor finds the purchase whose random a request carries, or else the one that came just before it.
func (t *till) purchaseFor(r *samRequest) *purchase {
	if p := latest(t.purchases, func(p *purchase) bool { return p.turn < r.turn && bytes.Contains(r.data, p.Field("random")) }); p != nil {
		return p
	}
	return latest(t.purchases, func(p *purchase) bool { return p.turn < r.turn })
}
