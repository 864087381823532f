package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is what the Go tool stamped from the checkout: a tag, or a
// pseudo-version with the commit, and "+dirty" if files had changed.
func version() string {
	stamped := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		stamped = info.Main.Version
	}
	return fmt.Sprintf("%s (%s, %s/%s)", cmp.Or(stamped, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
