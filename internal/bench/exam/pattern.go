package exam

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// pattern picks exchanges: "[psam] HEX[|HEX] [#N] [with FIELD=VALUE] [-> STATUS]". In hex, x is any digit.
type pattern struct {
	text       string
	psam       bool
	starts     []string
	nth        int // of the commands that start so; 0 for all
	field, is  string
	statusWord string
}

var patternShape = regexp.MustCompile(`(?i)^(psam +)?([0-9a-fx| ]+?)(?: *#([1-9]\d{0,3}))?(?: +with +([\w.-]+) *= *(\S+))?(?: *-> *([0-9a-fx]{4}))?$`)

func parsePattern(text string) (pattern, error) {
	parts := patternShape.FindStringSubmatch(value.Clean(text))
	if parts == nil {
		return pattern{}, fmt.Errorf(`%q is not a command such as 8054, "psam 8070", "80AE #2", "80A8 with DF60=01" or "0082 -> 9000"`, text)
	}
	p := pattern{text: text, psam: parts[1] != "", field: parts[4], is: parts[5], statusWord: strings.ToUpper(parts[6])}
	p.starts = strings.Split(strings.ToUpper(strings.ReplaceAll(parts[2], " ", "")), "|")
	p.nth, _ = strconv.Atoi(cmp.Or(parts[3], "0")) // digits, by the expression
	if slices.ContainsFunc(p.starts, func(start string) bool { return start == "" || len(start)%2 == 1 }) {
		return pattern{}, fmt.Errorf("%q does not give whole bytes", text)
	}
	return p, nil
}

// checkPatterns refuses patterns that are wrong whatever their variables hold. An empty one is absent.
func (w vocabulary) checkPatterns(texts ...string) error {
	err := w.checkVariables(texts...)
	for _, text := range texts {
		if _, wrong := parsePattern(reference.ReplaceAllString(text, "00")); text != "" {
			err = errors.Join(err, wrong)
		}
	}
	return err
}

func (l *lesson) pattern(text string) (pattern, error) {
	expanded, err := l.expand(text)
	if err != nil {
		return pattern{}, err
	}
	return parsePattern(expanded)
}

func fits(mask string, b []byte) bool {
	digits := iso7816.Hex(b[:min(len(b), len(mask)/2)]).String()
	for i := range len(mask) {
		if i >= len(digits) || mask[i] != 'X' && mask[i] != digits[i] {
			return false
		}
	}
	return true
}

func (p pattern) startsOf(apdu []byte) bool {
	return slices.ContainsFunc(p.starts, func(start string) bool { return fits(start, apdu) })
}

func (p pattern) reader(l *lesson) int {
	if p.psam {
		return l.psam
	}
	return l.held
}

// pick returns the exchanges that fit, in order.
func (p pattern) pick(l *lesson, exchanges []passenger.Exchange) (picked []passenger.Exchange) {
	seen := 0
	for _, exchange := range exchanges {
		if exchange.Reader != p.reader(l) || !p.startsOf(exchange.Command) {
			continue
		}
		if seen++; p.nth != 0 && seen != p.nth || !fits(p.statusWord, iso7816.Response{Status: exchange.Status}.Bytes()) {
			continue
		}
		if got, ok := fieldOf(exchange, p.field); p.field == "" || ok && sameValue(got, p.is) {
			picked = append(picked, exchange)
		}
	}
	return picked
}

// fieldOf returns a field of a command, or after "answer." of its answer, by its name in the trace or by its tag.
// "bytes" is the whole data, in hex.
func fieldOf(exchange passenger.Exchange, name string) (string, bool) {
	name = value.Name(name)
	cmd, _ := iso7816.ParseCommand(exchange.Command) // a malformed one has no data
	fields, data := exchange.CommandFields, cmd.Data
	if rest, ok := strings.CutPrefix(name, "answer."); ok {
		name, fields, data = rest, exchange.ResponseFields, exchange.Data
	}
	if name == "bytes" {
		return iso7816.Hex(data).String(), true
	}
	node, ok := decode.Find(fields, name)
	if !ok {
		node, ok = search(fields, name)
	}
	return node.Value, ok && node.IsLeaf()
}

// search finds a field at any depth. A tagged one has a key such as "ttq_9f66".
func search(nodes []decode.Node, name string) (decode.Node, bool) {
	_, notTag := iso7816.ParseHex(name)
	for _, node := range nodes {
		if key := value.Name(node.Key); key == name || notTag == nil && strings.HasSuffix(key, "-"+name) {
			return node, true
		}
		if found, ok := search(node.Children, name); ok {
			return found, true
		}
	}
	return decode.Node{}, false
}

func sameValue(a, b string) bool {
	return strings.EqualFold(strings.ReplaceAll(a, " ", ""), strings.ReplaceAll(b, " ", ""))
}
