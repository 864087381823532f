//go:build unix && !linux && !darwin

package subprocess

// On these systems only the program itself is known.
func processes() []process { return nil }

func environmentOf(int) []byte { return nil }
