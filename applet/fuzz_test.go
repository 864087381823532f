package applet_test

import (
	"bytes"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/play"
	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize"
)

// story is a card with the commands that a scenario sent it. nil is a reset.
type story struct {
	card  cardsource.Card
	apdus [][]byte
}

// stories leads into the deep states of every built-in card: each card of each scenario, and each profile untouched.
var stories = sync.OnceValue(func() (all []story) {
	seed := new(uint64(0))
	open := func(request cardsource.Request) cardsource.Card {
		opened, err := cardsource.Open(request, cardsource.Options{Seed: seed})
		if err != nil {
			panic(err)
		}
		return opened
	}
	for _, name := range append(personalize.Builtins(), "../examples/city.yaml") {
		var apdus [][]byte
		profile, _ := personalize.Load(name)
		issued, _ := profile.Issue(personalize.Options{Seed: seed, Observe: func(apdu []byte) { apdus = append(apdus, slices.Clone(apdu)) }})
		all = append(all, story{card: open(cardsource.Request{Source: name})})
		if blank := "blank-" + issued.Type(); len(apdus) > 0 && cardsource.IsBuiltin(blank) {
			all = append(all, story{open(cardsource.Request{Source: blank}), apdus})
		}
	}
	for _, name := range append(play.Builtins(), "../examples/city-day.yaml") {
		scenario, _ := play.Load(name)
		sent := map[string][][]byte{}
		if err := scenario.Run(play.Options{Line: func(line trace.Line) { sent[line.Card] = append(sent[line.Card], line.Command) }}); err != nil {
			panic(err)
		}
		for _, request := range scenario.Cards {
			all = append(all, story{open(request), sent[request.Name]})
		}
	}
	return all
})

// framed joins commands, each after its length byte.
func framed(apdus [][]byte) (stream []byte) {
	for _, apdu := range apdus {
		if len(apdu) < 256 {
			stream = append(append(stream, byte(len(apdu))), apdu...)
		}
	}
	return stream
}

func unframed(stream []byte) (apdus [][]byte) {
	for len(stream) > 0 && len(apdus) < 32 {
		n := min(int(stream[0]), len(stream)-1)
		apdus, stream = append(apdus, stream[1:1+n]), stream[1+n:]
	}
	return apdus
}

// endure sends the commands, an empty one being a reset. Each must get an explained
// status word, and afterwards the card must decode and its image must open unchanged.
func endure(t *testing.T, source cardsource.Card, lead, apdus [][]byte) {
	var explainer trace.Explainer
	bench := slot.New(cardsource.CloneAll([]cardsource.Card{source}, new(uint64(0)))[0], time.Now, func(trace.Entry) {})
	for i, apdu := range slices.Concat(lead, apdus) {
		if len(apdu) == 0 {
			bench.Reset()
			continue
		}
		entry := bench.Exchange(apdu)
		if refusal := entry.Refusal; len(entry.Response) < 2 || (refusal != nil && (errors.Is(refusal, card.ErrInternal) || refusal.Reason == "")) {
			t.Fatalf("%X gets %X: %v", apdu, entry.Response, refusal)
		}
		if i < len(lead) || i%8 != 0 { // a diagnosis is slow
			entry.Refusal = nil
		}
		explainer.Explain(entry).Text()
	}
	bench.Describe(true)
	image := bench.Card().Image()
	if reopened, err := applet.Decode(image); err != nil || !bytes.Equal(reopened.Image(), image) {
		t.Fatalf("the image of %s does not open as it was: %v", source.Source, err)
	}
}

func FuzzAPDUs(f *testing.F) {
	for which, story := range stories() {
		for depth := 0; depth <= len(story.apdus); depth += 12 {
			f.Add(uint16(which), uint16(depth), framed(story.apdus[depth:min(depth+12, len(story.apdus))]))
		}
	}
	f.Fuzz(func(t *testing.T, which, depth uint16, stream []byte) {
		story := stories()[int(which)%len(stories())]
		endure(t, story.card, story.apdus[:int(depth)%(len(story.apdus)+1)], unframed(stream))
	})
}

// FuzzImage edits one line of a real image, which reaches further than mutating it whole.
func FuzzImage(f *testing.F) {
	for which := range stories() {
		f.Add(uint16(which), uint16(7*which), uint8(which%3), []byte(`""`))
	}
	f.Fuzz(func(t *testing.T, which, at uint16, drop uint8, value []byte) {
		story := stories()[int(which)%len(stories())]
		lines := bytes.Split(story.card.Image(), []byte("\n"))
		i := int(at) % len(lines)
		if name, _, isField := bytes.Cut(lines[i], []byte(": ")); drop == 0 && isField {
			lines[i] = slices.Concat(name, []byte(": "), value, lines[i][len(bytes.TrimSuffix(lines[i], []byte(","))):])
		} else if drop == 0 {
			lines[i] = value
		} else {
			lines = slices.Delete(lines, i, min(i+int(drop), len(lines)))
		}
		damaged, err := applet.Decode(bytes.Join(lines, []byte("\n")))
		if err != nil {
			return
		}
		if story.card.Card = damaged; iso7816.CheckATR(damaged.ATR()) != nil {
			t.Fatalf("the ATR is %X", damaged.ATR())
		}
		endure(t, story.card, story.apdus, nil)
	})
}
