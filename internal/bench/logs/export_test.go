package logs

import "testing"

// Seeds returns every log and dump that this package's tests hold.
func Seeds(t testing.TB) (seeds []string) {
	for number := range samples {
		seeds = append(seeds, sample(t, number))
	}
	for _, habit := range writtenHabits {
		seeds = append(seeds, habit.log)
	}
	return append(seeds, arrows(purchaseLog...))
}
