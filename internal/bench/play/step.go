package play

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/text/yamlfile"
	"github.com/softcos/softcos/iso7816"
)

type stepFields struct {
	Name string `yaml:"name"`
	Card string `yaml:"card"`

	APDU   string       `yaml:"apdu"`
	Expect string       `yaml:"expect"`
	Reason string       `yaml:"reason"`
	Raw    value.Switch `yaml:"raw"`

	Flow   string    `yaml:"flow"`
	With   yaml.Node `yaml:"with"`
	Result yaml.Node `yaml:"result"`
	Fails  string    `yaml:"fails"`

	Check yaml.Node `yaml:"check"`

	Fault    string         `yaml:"fault"`
	On       iso7816.Hex    `yaml:"on"`
	When     string         `yaml:"when"`
	Status   iso7816.Status `yaml:"status"`
	Delay    slot.Duration  `yaml:"delay"`
	Answer   iso7816.Hex    `yaml:"answer"`
	Skip     value.Count    `yaml:"skip"`
	Times    value.Count    `yaml:"times"`
	Snapshot string         `yaml:"snapshot"`

	Reset  value.Switch `yaml:"reset"`
	Random iso7816.Hex  `yaml:"random"`

	cards []cardsource.Request // the scenario's
}

type stepFunc = func(r *run, card *seat) error

// stepKinds gives each kind of step its further fields and its compiler.
var stepKinds = []struct {
	name    string
	fields  []string
	compile func(doc yamlfile.Document, fields *stepFields) (stepFunc, error)
}{
	{"apdu", []string{"expect", "reason", "raw"}, compileAPDU},
	{"flow", []string{"with", "result", "fails"}, compileFlow},
	{"check", nil, compileCheck},
	{"fault", []string{"on", "when", "status", "delay", "answer", "skip", "times", "snapshot", "with"}, compileFault},
	{"reset", nil, func(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
		if !fields.Reset {
			return nil, doc.ErrorAt(doc.Root, errors.New("reset: want true"))
		}
		return resetStep, nil
	}},
	{"random", nil, func(_ yamlfile.Document, fields *stepFields) (stepFunc, error) {
		return func(_ *run, card *seat) error { return card.Source().Queue(fields.Random) }, nil
	}},
}

func resetStep(_ *run, card *seat) error { return card.wire.Reset() }

// strayField returns the name of a field that a step of that kind would ignore, or nil.
func strayField(doc yamlfile.Document, kind string, fields []string) *yaml.Node {
	for pair := range slices.Chunk(doc.Root.Content, 2) {
		if !slices.Contains(append([]string{kind, "name", "card"}, fields...), pair[0].Value) {
			return pair[0]
		}
	}
	return nil
}

func compileStep(doc yamlfile.Document, cards []cardsource.Request) (step, error) {
	fields := stepFields{cards: cards}
	if err := yamlfile.Decode(doc, &fields); err != nil {
		return step{}, err
	}
	for _, name := range []string{"expect", "reason", "fails", "random"} {
		if node := doc.Find(name); node != nil && strings.TrimSpace(resolved(node).Value) == "" {
			return step{}, doc.ErrorAt(node, fmt.Errorf("%s has no value", name))
		}
	}
	for _, kind := range stepKinds {
		if doc.Find(kind.name) == nil {
			continue
		}
		if key := strayField(doc, kind.name, kind.fields); key != nil {
			return step{}, doc.ErrorAt(key, fmt.Errorf("%s does not go with %s in one step", key.Value, kind.name))
		}
		run, err := kind.compile(doc, &fields)
		return step{title: decode.Printable(strings.TrimSpace(fields.Name)), card: value.Name(fields.Card), run: run}, err
	}
	return step{}, doc.ErrorAt(doc.Root, errors.New("a step needs one of apdu, flow, check, fault, reset, random"))
}

func compileAPDU(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	command, err := parsePattern(fields.APDU)
	if err == nil && command.hasWildcard() {
		err = errors.New("a command cannot hold a wildcard")
	}
	if err != nil {
		return nil, doc.ErrorAt(doc.Find("apdu"), fmt.Errorf("apdu: %w", err))
	}
	check := exchange{command: command, want: anySuccess(), reason: fields.Reason, raw: bool(fields.Raw)}
	if check.silent = value.Name(fields.Expect) == "none"; fields.Expect != "" && !check.silent {
		if check.want, err = parsePattern(fields.Expect); err != nil {
			return nil, doc.ErrorAt(doc.Find("expect"), fmt.Errorf("expect: %w", err))
		}
	}
	if check.silent && check.reason != "" {
		return nil, doc.ErrorAt(doc.Find("reason"), errors.New(`reason does not go with "expect: none": without an answer there is no refusal`))
	}
	return check.run, nil
}

// exchange is an APDU with what must come of it.
type exchange struct {
	command, want pattern
	reason        string
	raw, silent   bool
}

func (e exchange) run(r *run, card *seat) error {
	apdu, err := e.command.bytes(r.captured)
	if err != nil {
		return err
	}
	var got []byte
	if e.raw {
		got, err = card.wire.Transmit(apdu)
	} else {
		var resp iso7816.Response
		resp, err = iso7816.Exchange(card.wire, apdu)
		got = resp.Bytes()
	}
	switch {
	case e.silent && errors.Is(err, iso7816.ErrNoResponse):
		return nil
	case err != nil:
		return fmt.Errorf("%X: %w", apdu, err)
	case e.silent:
		return fmt.Errorf("%X: the card answered %X, want no answer", apdu, got)
	}
	if err := e.want.match(got, r.captured); err != nil {
		return fmt.Errorf("%X: %w", apdu, err)
	}
	if refusal := card.Last().Refusal; e.reason != "" && (refusal == nil || !strings.Contains(refusal.Error(), e.reason)) {
		return fmt.Errorf("%X: the card gave no reason that says %q", apdu, e.reason)
	}
	return nil
}

func compileFlow(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	flow, err := textcall.Find(Flows(), fields.Flow)
	if err != nil {
		return nil, doc.ErrorAt(doc.Find("flow"), fmt.Errorf("flow: %w", err))
	}
	with, withErr := pairsOf(doc, &fields.With)
	results, resultErr := pairsOf(doc, &fields.Result)
	if err := errors.Join(withErr, resultErr); err != nil {
		return nil, err
	}
	if fields.Card != "" {
		if !slices.ContainsFunc(flow.Params, func(p textcall.Param) bool { return p.Name == "card" }) {
			return nil, doc.ErrorAt(doc.Find("card"), fmt.Errorf("card: the flow %s takes no card", flow.Name))
		}
		with = append(with, pair{"card", fields.Card})
	}
	if !slices.ContainsFunc(with, func(p pair) bool { return strings.Contains(p.text, "{") }) {
		if _, err := flow.Bind(argsOf(with, nil)); err != nil {
			return nil, doc.ErrorAt(doc.Root, fmt.Errorf("flow %s: %w", flow.Name, err))
		}
	}
	return func(r *run, _ *seat) error {
		call, err := flow.Bind(argsOf(with, r.captured))
		if err != nil {
			return fmt.Errorf("flow %s: %w", flow.Name, err)
		}
		nodes, err := call(r.env)
		r.report(nodes, err)
		switch {
		case fields.Fails == "" && err != nil:
			return fmt.Errorf("flow %s failed: %w", flow.Name, err)
		case fields.Fails != "" && err == nil:
			return fmt.Errorf("flow %s succeeded, want a failure that says %q", flow.Name, fields.Fails)
		case fields.Fails != "" && !strings.Contains(err.Error(), fields.Fails):
			return fmt.Errorf("flow %s failed for another reason\n  want: %s\n  got:  %w", flow.Name, fields.Fails, err)
		}
		return compareValues(results, nodes, r.captured)
	}, nil
}

func argsOf(pairs []pair, captured captures) []textcall.Arg {
	args := make([]textcall.Arg, len(pairs))
	for i, p := range pairs {
		args[i] = textcall.Arg{Name: p.name, Text: captured.expand(p.text)}
	}
	return args
}

func compileCheck(doc yamlfile.Document, fields *stepFields) (stepFunc, error) {
	wanted, err := pairsOf(doc, &fields.Check)
	if err == nil && len(wanted) == 0 {
		err = doc.ErrorAt(doc.Root, errors.New("check: it names no value"))
	}
	return func(r *run, card *seat) error {
		err := compareValues(wanted, card.Describe(false), r.captured)
		if err != nil && card.Source().Physical != nil {
			return fmt.Errorf("%w\n%s is a physical card, which cannot be looked into: read it with apdu steps instead", err, card.Name())
		}
		return err
	}, err
}

func compareValues(wanted []pair, nodes []decode.Node, captured captures) error {
	var faults []error
	for _, want := range wanted {
		node, ok := decode.Find(nodes, want.name)
		text := captured.expand(want.text)
		switch name, captures := strings.CutSuffix(strings.TrimPrefix(text, "{"), ":*}"); {
		case !ok || !node.IsLeaf():
			faults = append(faults, fmt.Errorf("%s: there is no such value; %s", want.name, namesNear(nodes, want.name)))
		case captures:
			captured[name] = node.Value
		case !sameValue(node, text):
			faults = append(faults, fmt.Errorf("%s differs\n  want: %s\n  got:  %s", want.name, text, decode.Printable(node.Value)))
		}
	}
	return errors.Join(faults...)
}

// namesNear lists what stands at the deepest part of path that exists.
func namesNear(nodes []decode.Node, path string) string {
	for ; path != ""; path = path[:max(strings.LastIndex(path, "."), 0)] {
		if parent, ok := decode.Find(nodes, path); ok && parent.Kind == decode.KindList {
			return fmt.Sprintf("%s is a list of %d", path, len(parent.Children))
		} else if ok && !parent.IsLeaf() {
			nodes = parent.Children
			break
		}
	}
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.Key
	}
	return "the names there are " + strings.Join(names, ", ")
}

func sameValue(node decode.Node, text string) bool {
	switch node.Kind {
	case decode.KindMoney:
		var fen value.Fen
		return text == node.Value || (fen.UnmarshalText([]byte(text)) == nil && int64(fen) == node.Number)
	case decode.KindHex:
		b, err := iso7816.ParseHex(text)
		return err == nil && b.String() == node.Value
	case decode.KindFlag:
		var flag value.Switch
		return flag.UnmarshalText([]byte(text)) == nil && fmt.Sprint(bool(flag)) == node.Value
	default:
		return text == node.Value
	}
}
