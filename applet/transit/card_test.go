package transit_test

import (
	"testing"

	"github.com/softcos/softcos/personalize"
)

func BenchmarkIssue(b *testing.B) {
	profile, err := personalize.Load("transit")
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := profile.Issue(personalize.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
