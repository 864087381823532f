package exam

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/bench/report"
	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/system/subprocess"
	"github.com/softcos/softcos/iso7816"
)

// subject is a sound test terminal that can be given one flaw. Each file of test terminals adds its own to subjects, in init.
type subject struct {
	// cards are the CARD arguments, each with its settings after it: "lock authorized=false".
	cards []string
	// build returns the terminal as it is when its program starts. The empty flaw makes it sound.
	build func(flaw string) tapper
	// flaws names, for a case's id, the flaw that the case must catch. For a series, one of its cases must.
	flaws map[string]string
	// unjudged lists the cases that the sound terminal may leave not judged.
	unjudged []string
	// once spares the sound terminal its second exam, as a resident one.
	once bool
}

var subjects = map[string]subject{}

// tapper deals with the card that has just come. It returns nil to approve, an error
// that wraps iso7816.ErrNoResponse to ask for the card again, errCrash, errHang, or any other to decline.
type tapper func(d *desk) error

var (
	errCrash = errors.New("crash")
	errHang  = errors.New("hang")
)

// desk is a terminal's hardware. The PSAM is the card in the second reader.
type desk struct {
	card, psam iso7816.Transmitter
	env        []string
}

// What every test terminal must refuse.
const (
	blacklisted   = "3104990000000000991"
	foreignIssuer = "09999999FFFFFFFF"
)

// program makes a program of a tapper, which exits after one passenger unless it is resident.
func program(build func() tapper, resident bool) passenger.Program {
	return func(ctx context.Context, site passenger.Site) (subprocess.End, error) {
		tap, arrivals := build(), make(chan *slot.Stay, 100)
		site.Bench.Slot(0).Follow(func(stay *slot.Stay) {
			if stay != nil && len(arrivals) < cap(arrivals) {
				arrivals <- stay
			}
		})
		for {
			d := desk{env: site.Env}
			select {
			case d.card = <-arrivals:
			case <-ctx.Done():
				return subprocess.End{Status: 137}, nil
			}
			d.psam = transmitFunc(func(apdu []byte) ([]byte, error) { return site.Bench.Slot(1).Transmit(apdu) })
			err, status := tap(&d), 0
			switch {
			case errors.Is(err, errCrash):
				return subprocess.End{Status: 139, Crashed: true}, nil
			case errors.Is(err, errHang):
				<-ctx.Done()
				continue
			case errors.Is(err, iso7816.ErrNoResponse):
				fmt.Fprintln(site.Screen, "tap again:", err)
				continue
			case err != nil:
				status = 1
				fmt.Fprintln(site.Screen, "DECLINED", err)
			default:
				fmt.Fprintln(site.Screen, "APPROVED")
			}
			if !resident {
				return subprocess.End{Status: status}, nil
			}
		}
	}
}

type transmitFunc func(apdu []byte) ([]byte, error)

func (f transmitFunc) Transmit(apdu []byte) ([]byte, error) { return f(apdu) }

// sitting is one exam of a subject.
type sitting struct {
	subject
	flaw     string
	resident bool
	silent   bool // a resident terminal's verdict is not given
	only     []string
	files    []string
}

// inBubble runs a test on a clock that jumps over every wait, from 15 June 2026.
func inBubble(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, time.June, 15, 12, 0, 0, 0, time.Local)))
		test(t)
	})
}

func (s sitting) passenger(t *testing.T) *passenger.Passenger {
	t.Helper()
	var requests []cardsource.Request
	for _, card := range s.cards {
		words := strings.Fields(card)
		requests = append(requests, cardsource.Request{Source: words[0], Settings: words[1:]})
	}
	options := cardsource.Options{Ephemeral: true}
	cards, err := cardsource.OpenAll(requests, options)
	if err != nil {
		t.Fatal(err)
	}
	p := &passenger.Passenger{Server: server.Config{Now: time.Now}, Terminal: passenger.Terminal{
		Program: program(func() tapper { return s.build(s.flaw) }, s.resident), Resident: s.resident,
		Timeout: time.Minute, Linger: time.Second, Away: server.DefaultAway,
	}}
	if s.resident && !s.silent {
		p.Terminal.Approved, p.Terminal.Declined = regexp.MustCompile("^APPROVED"), regexp.MustCompile("^DECLINED")
	}
	if p.Deck, err = passenger.NewDeck(cards, options, ""); err != nil {
		t.Fatal(err)
	}
	return p
}

func (s sitting) run(t *testing.T) (found *report.Report) {
	t.Helper()
	inBubble(t, func(t *testing.T) {
		e := Exam{Passenger: s.passenger(t), Selection: Selection{Only: s.only}, Blacklisted: blacklisted, ForeignIssuer: foreignIssuer, Cash: cashFacts}
		cases, err := builtinCases()
		if s.files != nil {
			cases, err = Load(s.files...)
		}
		if err == nil {
			e.Cases, err = e.Selection.Apply(cases)
		}
		if err == nil {
			found, err = e.Run(t.Context())
		}
		if err != nil {
			t.Fatal(err)
		}
	})
	if s.files == nil {
		wantChinese(t, found)
	}
	return found
}

var builtinCases = sync.OnceValues(func() ([]Case, error) { return Load() })

func explained(result *report.Result) string {
	var text strings.Builder
	result.Explain(&text, false)
	return text.String()
}

func verdicts(found *report.Report) (all []string) {
	for _, result := range found.Cases {
		all = append(all, fmt.Sprint(result.ID, " ", result.Verdict))
	}
	return all
}

// both sits an exam as a program that exits and as a resident one, and wants the same verdicts.
func (s sitting) both(t *testing.T) *report.Report {
	t.Helper()
	exiting := s.run(t)
	resident := exiting
	if s.resident = true; !s.once || s.flaw != "" {
		resident = s.run(t)
	}
	if reason := cmp.Or(exiting.NoScore, resident.NoScore); reason != "" {
		t.Fatal(reason)
	}
	if !slices.Equal(verdicts(exiting), verdicts(resident)) {
		t.Errorf("the terminal that exits gets %v, and the resident one %v", verdicts(exiting), verdicts(resident))
	}
	return exiting
}

func TestSoundTerminalsPass(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(subjects)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			found := sitting{subject: subjects[name]}.both(t)
			for _, result := range found.Cases {
				excused := slices.ContainsFunc(subjects[name].unjudged, func(id string) bool { return covers(id, result.ID) })
				if result.Verdict != passenger.Pass && (result.Verdict != passenger.NotJudged || !excused) {
					t.Error(explained(result))
				}
			}
			for id := range subjects[name].flaws {
				if !slices.ContainsFunc(found.Cases, func(r *report.Result) bool { return covers(id, r.ID) && r.Verdict == passenger.Pass }) {
					t.Errorf("the sound terminal did not pass %s, so the flaw proves nothing", id)
				}
			}
		})
	}
}

func TestEachFlawIsCaught(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(subjects)) {
		for id, flaw := range subjects[name].flaws {
			t.Run(name+"/"+id, func(t *testing.T) {
				t.Parallel()
				found := sitting{subject: subjects[name], flaw: flaw, only: []string{id}}.both(t)
				if found.Score.Failed+found.Score.Warned == 0 {
					t.Errorf("a terminal with the flaw %q got %v", flaw, verdicts(found))
				}
			})
		}
	}
}

func TestNoCaseLacksItsFlawedTerminal(t *testing.T) {
	cases, err := builtinCases()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		if !slices.ContainsFunc(slices.Collect(maps.Values(subjects)), func(s subject) bool { return s.flaws[c.ID] != "" }) {
			t.Errorf("no test terminal has a flaw for %s", c.ID)
		}
	}
}
