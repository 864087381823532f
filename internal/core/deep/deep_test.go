package deep_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/softcos/softcos/internal/core/deep"
)

type file struct{ Data []byte }

type state struct {
	Count int
	Files []*file
	Tags  map[string][]byte
	Proof [2]byte
}

func sample() *state {
	return &state{Count: 1, Files: []*file{{[]byte{1}}, {[]byte{2}}}, Tags: map[string][]byte{"a": {3}}, Proof: [2]byte{4, 5}}
}

func TestEveryChangeIsSeenAndUndone(t *testing.T) {
	for name, change := range map[string]func(*state){
		"number":        func(s *state) { s.Count++ },
		"byte in file":  func(s *state) { s.Files[0].Data[0]++ },
		"file added":    func(s *state) { s.Files = append(s.Files, &file{}) },
		"file dropped":  func(s *state) { s.Files = s.Files[:1] },
		"file made nil": func(s *state) { s.Files[1] = nil },
		"byte in map":   func(s *state) { s.Tags["a"][0]++ },
		"key renamed":   func(s *state) { s.Tags = map[string][]byte{"b": {3}} },
		"array":         func(s *state) { s.Proof[1]++ },
	} {
		live, saved := sample(), new(state)
		first := live.Files[0]
		if deep.Assign(saved, live); !deep.Equal(saved, live) {
			t.Fatalf("%s: a copy differs", name)
		}
		if change(live); deep.Equal(saved, live) {
			t.Errorf("%s: the change is not seen", name)
		}
		deep.Assign(live, saved)
		if diff := cmp.Diff(sample(), live); diff != "" || live.Files[0] != first {
			t.Errorf("%s: not undone in place: %s", name, diff)
		}
	}
}
