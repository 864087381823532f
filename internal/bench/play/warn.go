package play

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/slot"
)

// armed is a fault that a step has set waiting.
type armed struct {
	place string
	card  *seat
	rule  slot.Rule
}

func (r *run) arm(card *seat, rule slot.Rule) error {
	r.armed = append(r.armed, armed{r.place, card, rule})
	return card.Arm(rule)
}

func (r *run) warnAt(place, text string) {
	if r.options.Warn != nil {
		r.options.Warn(place + ": " + text)
	}
}

// warnUnfired names the faults that met no command, since the scenario has passed without trying them.
func (r *run) warnUnfired() {
	waiting := map[*seat][]slot.Rule{}
	for _, card := range r.seats {
		waiting[card] = card.Rules()
	}
	var unfired []armed
	for _, fault := range slices.Backward(r.armed) { // of two that are alike, the earlier fires first
		if i := slices.IndexFunc(waiting[fault.card], fault.untouched); i >= 0 {
			waiting[fault.card] = slices.Delete(waiting[fault.card], i, i+1)
			unfired = append(unfired, fault)
		}
	}
	for _, fault := range slices.Backward(unfired) {
		r.warnAt(fault.place, fmt.Sprintf("this fault never fired: card %s got no command that it applies to", fault.card.Name()))
	}
}

func (a armed) untouched(waiting slot.Rule) bool {
	return waiting.Kind == a.rule.Kind && bytes.Equal(waiting.On, a.rule.On) && waiting.Times == max(a.rule.Times, 1)
}
