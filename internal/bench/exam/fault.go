package exam

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

func (f fault) check(w vocabulary) error {
	kind, err := value.OneOf([]byte(f.Fault), "tear", "status", "corrupt", "answer", "replay", "cut", "drop", "edit")
	if err != nil {
		return fmt.Errorf("fault: %w", err)
	}
	for _, part := range []struct {
		field, of string
		given     bool
	}{
		{"when", "tear", f.When != ""}, {"status", "status", f.Status != 0}, {"answer", "answer", f.Answer != ""},
		{"tag", "drop", f.Tag != 0}, {"edit", "edit", f.Edit != ""},
	} {
		if part.given != (kind == part.of) {
			return fmt.Errorf("the field %q goes with the fault %q, and only with it", part.field, part.of)
		}
	}
	switch p, _ := parsePattern(reference.ReplaceAllString(f.On, "00")); { // checkPatterns reports a bad one
	case f.On == "":
		return errors.New(`a fault needs "on", with the command that it spoils`)
	case p.field != "" || p.statusWord != "":
		return fmt.Errorf("on: %q looks into the exchange, but a fault goes by the command's first bytes alone", f.On)
	case kind == "tear":
		_, err = value.OneOf([]byte(f.When), "before", "after")
	case kind == "edit":
		err = known("edit", w.edits, f.Edit)
	case kind == "answer":
		_, err = parseAnswer(reference.ReplaceAllString(f.Answer, "0000"))
	}
	return errors.Join(err, w.checkPatterns(f.On), w.checkVariables(f.Answer))
}

func parseAnswer(text string) ([]byte, error) {
	answer, err := iso7816.ParseHex(text)
	if err == nil && len(answer) < 2 {
		return nil, fmt.Errorf("answer: %s lacks its status word", text)
	}
	return answer, err
}

// arm makes the fault ready, and says in words what it does. A tear happens once and any other
// fault every time, unless the case says otherwise: a terminal that tries again is not at fault.
func (f fault) arm(l *lesson, onGoodCard bool) (armed passenger.Fault, text string, err error) {
	on, err := l.pattern(f.On)
	if err != nil {
		return armed, "", err
	}
	armed = passenger.Fault{Reader: on.reader(l), Matches: on.startsOf, Skip: int(f.Skip) + max(on.nth-1, 0), Times: int(f.Times)}
	every := on
	if every.nth = 0; armed.Reader < 0 || onGoodCard && len(every.pick(l, l.good.Exchanges)) <= armed.Skip {
		return armed, "", notApplicable("the terminal does not send %s", on.text)
	}
	switch value.Name(f.Fault) {
	case "tear":
		armed.Times, armed.Rule = max(armed.Times, 1), slot.Rule{Kind: trace.FaultKind("tear-" + value.Name(f.When))}
		if armed.Text = "the card is pulled away before it runs the command"; armed.Rule.Kind == trace.TearAfter {
			armed.Text = "the card runs the command, and is pulled away before it answers"
		}
	case "status":
		armed.Rule, armed.Text = slot.Rule{Kind: trace.ForceStatus, Status: f.Status}, fmt.Sprintf("the answer is %v", f.Status)
	case "replay":
		armed.Replay, armed.Text = true, "the answer is an earlier one, replayed"
	case "answer":
		expanded, failure := l.expand(f.Answer)
		answer, wrong := parseAnswer(expanded)
		if err = failure; err == nil {
			err = wrong
		}
		armed.Edit, armed.Text = func([]byte) []byte { return answer }, fmt.Sprintf("the answer is replaced by %X", answer)
	default:
		change := f.edit(l.words)
		armed.Edit, armed.Text = onData(func(data []byte) []byte { return change.apply(l, data) }), change.text
	}
	return armed, on.text + ": " + armed.Text, err
}

func (f fault) edit(w vocabulary) edit {
	switch value.Name(f.Fault) {
	case "corrupt":
		return edit{"the answer's last data byte is inverted", func(_ *lesson, data []byte) []byte {
			data[len(data)-1] ^= 0xFF
			return data
		}}
	case "cut":
		return edit{"the answer lacks its last data byte", func(_ *lesson, data []byte) []byte { return data[:len(data)-1] }}
	case "drop":
		return edit{fmt.Sprintf("the answer lacks tag %v", f.Tag), func(_ *lesson, data []byte) []byte { return without(f.Tag, data) }}
	}
	return w.edits[f.Edit]
}

// onData applies a change to the last part of a successful answer that has data.
func onData(change func(data []byte) []byte) func(answer []byte) []byte {
	return func(answer []byte) []byte {
		resp, err := iso7816.ParseResponse(answer)
		if err != nil || resp.Status != iso7816.OK || len(resp.Data) == 0 {
			return answer
		}
		return iso7816.Response{Data: change(resp.Data), Status: resp.Status}.Bytes()
	}
}

// rewrite encodes TLV anew, with each object replaced by what change returns for it, the innermost first.
func rewrite(data []byte, change func(iso7816.TLV) []iso7816.TLV) []byte {
	objects, err := iso7816.ParseTLV(data)
	if err != nil {
		return data
	}
	var encoded []byte
	for _, object := range objects {
		if object.Tag.Constructed() {
			object.Value = rewrite(object.Value, change)
		}
		for _, kept := range change(object) {
			encoded = iso7816.AppendTLV(encoded, kept.Tag, kept.Value)
		}
	}
	return encoded
}

func without(tag iso7816.Tag, data []byte) []byte {
	return rewrite(data, func(object iso7816.TLV) []iso7816.TLV {
		return slices.DeleteFunc([]iso7816.TLV{object}, func(o iso7816.TLV) bool { return o.Tag == tag })
	})
}
