package exam

import (
	"regexp"
	"sync"

	"github.com/softcos/softcos/internal/bench/passenger"
)

// lastWords is how Python, Java, .NET, Go and Rust begin the report of an exception that nothing caught.
var lastWords = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)^(Traceback \(most recent call last\):|Exception in thread "|Unhandled [Ee]xception|panic: |thread '.*panicked at)`)
})

// noException finds a program that died without a signal. It only warns, since one that caught the exception may print the same.
func noException(v *evidence) passenger.Judgement {
	if v.tap.Status == 0 || !lastWords().MatchString(v.tap.Output) {
		return passenger.Passed()
	}
	judgement := passenger.Failed(passenger.Crash, "the terminal printed an exception's trace, and ended with status %d", v.tap.Status)
	judgement.Verdict = passenger.Warn
	return judgement
}
