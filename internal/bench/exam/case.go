package exam

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// Case is one duty of a terminal, with the cards and faults that try it.
type Case struct {
	ID     string `yaml:"id"`
	Title  string `yaml:"title"`
	Topic  string `yaml:"topic,omitempty"`
	Clause string `yaml:"clause,omitempty"`
	Basis  Basis  `yaml:"basis,omitempty"`
	// For names the kinds of terminal that get the case; none means all.
	For []string `yaml:"for,omitempty,flow"`
	// Needs and Lacks are commands that the terminal must, and must not, have sent when it had the good card.
	Needs []string `yaml:"needs,omitempty,flow"`
	Lacks []string `yaml:"lacks,omitempty,flow"`
	// Series names what makes one case of this for each command of the good run.
	Series string   `yaml:"series,omitempty"`
	PSAM   settings `yaml:"psam,omitempty"`
	// Amount is what the terminal is to charge, which it finds in SOFTCOS_AMOUNT.
	Amount string `yaml:"amount,omitempty"`
	// The first tap stands in the case itself, and any others under Then.
	step   `yaml:",inline"`
	Then   []step `yaml:"then,omitempty"`
	Advice string `yaml:"advice,omitempty"`

	file string // where a user's case stands; "" for a built-in one
}

// step is one tap.
type step struct {
	Card    cardChoice    `yaml:"card,omitempty"`
	Set     settings      `yaml:"set,omitempty"`
	Prepare []string      `yaml:"prepare,omitempty,flow"`
	Restart value.Switch  `yaml:"restart,omitempty"`
	Faults  []fault       `yaml:"faults,omitempty"`
	Leaves  value.Switch  `yaml:"leaves,omitempty"`
	Expect  []expectation `yaml:"expect,omitempty"`
}

// settings are profile fields, as --set takes them.
type settings map[string]string

// Basis is how firmly a standard demands a duty.
type Basis string

// The bases. A case of practice only warns, unless money ends up wrong or the terminal dies.
const (
	Stated   Basis = "stated"
	Implied  Basis = "implied" // the clause demands the check, and leaves the reaction open
	Practice Basis = "practice"
)

// UnmarshalText implements encoding.TextUnmarshaler.
func (b *Basis) UnmarshalText(text []byte) (err error) {
	*b, err = value.OneOf(text, Stated, Implied, Practice)
	return err
}

// cardChoice says which card a tap presents.
type cardChoice string

const (
	freshCard cardChoice = "fresh" // a new copy of the good card; the default in a first tap
	otherCard cardChoice = "other" // the same with another number
	firstCard cardChoice = "first" // the first tap's card as it is now; the default in later taps
)

func (c *cardChoice) UnmarshalText(text []byte) (err error) {
	*c, err = value.OneOf(text, freshCard, otherCard, firstCard)
	return err
}

// fault is a spoiled exchange, spelled as in a scenario.
type fault struct {
	Fault  string         `yaml:"fault"`
	On     string         `yaml:"on"`
	When   string         `yaml:"when,omitempty"`
	Status iso7816.Status `yaml:"status,omitempty"`
	Answer string         `yaml:"answer,omitempty"`
	Tag    iso7816.Tag    `yaml:"tag,omitempty"`
	Edit   string         `yaml:"edit,omitempty"`
	Skip   value.Count    `yaml:"skip,omitempty"`
	Times  value.Count    `yaml:"times,omitempty"`
}

func (c *Case) steps() []step { return append([]step{c.step}, c.Then...) }

// plain reports whether the case is the good card and nothing more.
func (c *Case) plain() bool {
	return !c.changesCard() && len(c.Faults)+len(c.Then)+len(c.PSAM) == 0 && c.Series+c.Amount == ""
}

func (s step) changesCard() bool { return len(s.Set)+len(s.Prepare) > 0 || s.Card == otherCard }

var idShape = regexp.MustCompile(`^[A-Za-z][\w-]*(\.\d+)*$`)

// check reports what is wrong with a case, as far as can be told without a terminal.
func (c *Case) check(w vocabulary) error {
	switch {
	case !idShape.MatchString(c.ID):
		return fmt.Errorf("id: %q is not a name such as P8 or my-gate.2", c.ID)
	case c.Title == "":
		return errors.New("the case needs a title")
	case c.Card == firstCard || bool(c.Restart):
		return errors.New(`"card: first" and "restart" are for the taps under "then"`)
	}
	err := errors.Join(known("for", w.kinds, c.For...), w.checkPatterns(slices.Concat(c.Needs, c.Lacks)...),
		c.PSAM.check(w), w.checkVariables(c.Amount))
	if c.Series != "" {
		err = errors.Join(err, known("series", w.series, c.Series))
	}
	judged := c.Series != ""
	for i, s := range c.steps() {
		if i > 0 && cmp.Or(s.Card, firstCard) == firstCard && s.changesCard() {
			err = errors.Join(err, errors.New(`the first tap's card cannot be set up again; write "card: fresh" or "card: other"`))
		}
		err, judged = errors.Join(err, s.check(w)), judged || len(s.Expect)+len(s.Faults) > 0
	}
	if !judged {
		return errors.New(`the case expects nothing; give it an "expect" list`)
	}
	return err
}

func (s step) check(w vocabulary) error {
	err := s.Set.check(w)
	for _, text := range s.Prepare {
		name, argument, _ := strings.Cut(text, " ")
		err = errors.Join(err, known("prepare", w.preparations, name), w.checkVariables(argument))
	}
	for _, f := range s.Faults {
		err = errors.Join(err, f.check(w))
	}
	for _, e := range s.Expect {
		err = errors.Join(err, e.check(w))
	}
	if bool(s.Leaves) && !slices.ContainsFunc(s.Faults, func(f fault) bool { return value.Name(f.Fault) == "tear" }) {
		err = errors.Join(err, errors.New(`"leaves" goes with a tear`))
	}
	return err
}

func (s settings) check(w vocabulary) error {
	return w.checkVariables(slices.Collect(maps.Values(s))...)
}

// known refuses a name that a table lacks.
func known[T any](field string, table map[string]T, names ...string) error {
	for _, name := range names {
		if _, ok := table[name]; !ok {
			return fmt.Errorf("%s: %q is not one of %s", field, name, strings.Join(slices.Sorted(maps.Keys(table)), ", "))
		}
	}
	return nil
}
