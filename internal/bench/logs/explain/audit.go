package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Verdict is the result of a check.
type Verdict string

// The verdicts.
const (
	Right      Verdict = "right"
	Wrong      Verdict = "wrong"
	NotChecked Verdict = "not-checked"
)

// Check is what came of one MAC, TAC or cryptogram.
type Check struct {
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail,omitempty"`
}

func (c Check) String() string {
	switch c.Verdict {
	case Right:
		return fmt.Sprintf("%s is right", c.Name)
	case Wrong:
		return fmt.Sprintf("%s is WRONG: %s", c.Name, c.Detail)
	}
	return fmt.Sprintf("%s was not checked: %s", c.Name, c.Detail)
}

// Transaction sums up a payment, load or the like, as the card saw it.
type Transaction struct {
	Kind    string     `json:"kind"`
	Number  string     `json:"card_number,omitempty"`
	Amount  value.Fen  `json:"amount_fen"`
	Before  *value.Fen `json:"balance_before_fen,omitempty"`
	After   *value.Fen `json:"balance_after_fen,omitempty"`
	Time    string     `json:"time,omitempty"`
	Outcome string     `json:"outcome"`
}

func (t *Transaction) String() string {
	parts := []string{fmt.Sprintf("%s of %v: %s", t.Kind, t.Amount, t.Outcome)}
	if t.Before != nil && t.After != nil {
		parts = append(parts, fmt.Sprintf("balance from %v to %v", *t.Before, *t.After))
	} else if t.Before != nil {
		parts = append(parts, fmt.Sprintf("balance before %v", *t.Before))
	}
	if t.Number != "" {
		parts = append(parts, fmt.Sprintf("card %s", t.Number))
	}
	if t.Time != "" {
		parts = append(parts, t.Time)
	}
	return strings.Join(parts, ", ")
}

func outcomeOf(w trace.Whole) string {
	switch {
	case w.Done():
		return "done"
	case w.Answer.Status == 0:
		return "no answer, so the card may or may not have done it"
	}
	return fmt.Sprintf("refused with %v", w.Answer.Status)
}

// findings is what auditing one exchange gives.
type findings struct {
	checks      []Check
	mismatch    *macrecipe.Mismatch // of a MAC that the card refused too
	cause       string
	transaction *Transaction
	covered     bool // its MACs are checked here or at another exchange
}

// withUnchecked adds the MACs among a line's fields for which there is no check.
func (f findings) withUnchecked(line trace.Line) []Check {
	if f.covered || len(f.checks) > 0 || line.Status.SW1() == 0x61 {
		return f.checks
	}
	var checks []Check
	for _, field := range slices.Concat(line.CommandFields, line.ResponseFields) {
		if slices.Contains([]string{"mac", "mac1", "mac2", "mac3", "r_mac", "tac", "tc", "cryptogram", "host_cryptogram", "card_cryptogram"}, field.Key) {
			name := strings.ToUpper(decode.Node{Key: field.Key}.Label())
			checks = append(checks, Check{name, NotChecked, "softcos cannot rebuild it from what the log holds"})
		}
	}
	return checks
}

// auditBench is what the cards of one log share.
type auditBench struct {
	opening *trace.Opening    // the latest of any card
	factors []macrecipe.Field // those that a PSAM was last given, first applied first
}

type keyName struct {
	name string
	generation
}

type generation struct {
	suite   keys.Suite
	version byte // as the card states it; a key set has one generation only
}

// fit is a key that has been seen to be the card's.
type fit struct {
	secret macrecipe.Secret
	owner  string // the card's own factor
	denied bool   // the card took a MAC that the key does not give
}

// audit checks one card's MACs under a key set, and sums up its transactions.
type audit struct {
	card      *trace.Card
	bench     *auditBench
	joiner    trace.Joiner
	identity  trace.Identity
	fitting   map[keyName]fit
	randoms   [][]byte // the latest first
	challenge []byte   // of the command before
	purse     purseAudit
	cash      cashAudit
	found     findings
}

func (a *audit) reset() {
	a.joiner, a.challenge, a.cash = trace.Joiner{}, nil, cashAudit{}
	a.purse.opening = nil
}

func (a *audit) follow(command []byte, resp iso7816.Response) findings {
	cmd, err := iso7816.ParseCommand(command)
	if err != nil || cmd.CLA == 0xFF {
		return findings{}
	}
	w, finished := a.joiner.Add(cmd, resp)
	if !finished {
		return findings{covered: true}
	}
	a.found = findings{}
	a.identity.Learn(w)
	switch a.card.Type {
	case logs.PSAM:
		a.followPSAM(w)
	case logs.Transit:
		a.followCash(w)
		a.followPurse(w)
	}
	if a.challenge = nil; w.Is(0x00, iso7816.InsGetChallenge) && w.Done() {
		a.challenge = w.Answer.Data
		a.drew(a.challenge)
	}
	return a.found
}

func (a *audit) drew(random []byte) {
	const kept = 6
	a.randoms = append([][]byte{random}, a.randoms[:min(len(a.randoms), kept)]...)
}

// claim is a MAC in the log, and how to make it.
type claim struct {
	key    keyName
	paths  [][]macrecipe.Field // that may lead to the key, the usual one first; none if the log lacks the factors
	owner  []byte
	recipe func(macrecipe.Secret) macrecipe.Recipe
	got    []byte
	// refused and accepted are what the card made of a terminal's MAC. A card's own is neither.
	refused, accepted bool
}

func (a *audit) secret(key keyName, path []macrecipe.Field) macrecipe.Secret {
	secret := macrecipe.Secret{Name: key.name, Key: a.card.Keys.Key(key.name, key.suite), Path: path}
	for _, factor := range path {
		secret.Key = secret.Key.Diversify(factor.Value)
	}
	return secret
}

// check gives a verdict on a claim. A MAC is called wrong only where the keys are known to be the card's.
func (a *audit) check(c claim) {
	name := strings.TrimPrefix(c.recipe(a.secret(c.key, nil)).Name, "the ")
	verdict := func(v Verdict, detail string) { a.found.checks = append(a.found.checks, Check{name, v, detail}) }
	if len(c.paths) == 0 {
		verdict(NotChecked, "the log lacks the card's number, from which its keys derive")
		return
	}
	known, fits := a.fitting[c.key]
	denied := fits && known.denied && known.owner == string(c.owner)
	if fits = fits && !denied && known.owner == string(c.owner); !fits {
		known = fit{secret: a.secret(c.key, c.paths[0]), owner: string(c.owner)}
	}
	recipe := c.recipe(known.secret)
	switch {
	case recipe.Matches(c.got):
		if verdict(Right, ""); c.refused {
			a.found.cause = fmt.Sprintf("%s is right under the key set's %s key, so this card holds another key", name, c.key.name)
		} else {
			a.fitting[c.key] = known
		}
	case !c.refused && a.findPath(c):
		verdict(Right, "")
	case c.accepted, denied:
		a.fitting[c.key] = fit{owner: string(c.owner), denied: true}
		verdict(NotChecked, fmt.Sprintf("the card took a MAC that the key set's %s key does not give, so its key is another", c.key.name))
	case fits || a.isLikelyKey(c) || (c.refused && trace.Diagnose(a.mismatch(c, recipe), a.card.Keys) != ""):
		if verdict(Wrong, fmt.Sprintf("it is %X, and the key set's %s key gives %X", c.got, c.key.name, recipe.Sum())); c.refused {
			a.found.mismatch = a.mismatch(c, recipe)
		}
	default:
		verdict(NotChecked, fmt.Sprintf("nothing shows that the key set's %s key is the card's", c.key.name))
	}
}

func (a *audit) mismatch(c claim, recipe macrecipe.Recipe) *macrecipe.Mismatch {
	return &macrecipe.Mismatch{Got: c.got, Recipes: []macrecipe.Recipe{recipe}, Earlier: a.randoms}
}

// findPath tries the other ways in which issuers derive a key.
func (a *audit) findPath(c claim) bool {
	for _, path := range c.paths[1:] {
		if secret := a.secret(c.key, path); c.recipe(secret).Matches(c.got) {
			a.fitting[c.key] = fit{secret: secret, owner: string(c.owner)}
			return true
		}
	}
	return false
}

// isLikelyKey reports whether the user gave a key, or it is a test key and another test key fits this card.
func (a *audit) isLikelyKey(c claim) bool {
	isGiven := func(key keyName) bool {
		return slices.Contains(a.card.Keys.Given(), key.name) || (key.suite == keys.SM4 && slices.Contains(a.card.Keys.Given(), key.name+"-sm"))
	}
	for key, known := range a.fitting {
		if known.owner == string(c.owner) && !known.denied && key.generation == c.key.generation && isGiven(key) == isGiven(c.key) {
			return true
		}
	}
	return isGiven(c.key) && c.refused
}
