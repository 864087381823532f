package logs

import (
	"regexp"
	"sync"
)

// lazily compiles a pattern at its first use, so that commands which read no log do not pay for it.
func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
