//go:build linux

package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/internal/testkit/testbed"
)

func TestSharedPackagesKnowNoCardType(t *testing.T) {
	t.Parallel()
	listed, err := testbed.Command(t, "go", "list", "-deps", "./card", "./fs", "./keys", "./vpcd", "./internal/core/...").Output()
	if err != nil || !strings.Contains(string(listed), module+"iso7816") {
		t.Fatalf("go list: %v\n%s", err, listed)
	}
	for path := range strings.FieldsSeq(string(listed)) {
		for _, cardType := range applet.Types() {
			if strings.HasPrefix(path, module) && slices.Contains(strings.Split(path, "/"), cardType) {
				t.Errorf("a shared package depends on %s", path)
			}
		}
	}
}
