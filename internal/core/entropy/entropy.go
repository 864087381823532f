// Package entropy gives randomness and time: the real ones, or under a seed
// the same on every run and in every release.
package entropy

import (
	cryptorand "crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"time"
)

// Stream returns the random stream of that name: ChaCha8 keyed with
// SHA-256(seed || name), or crypto/rand if seed is nil.
func Stream(seed *uint64, name string) io.Reader {
	if seed == nil {
		return cryptorand.Reader
	}
	return rand.NewChaCha8(sha256.Sum256(append(binary.BigEndian.AppendUint64(nil, *seed), name...)))
}

// Draw reads n bytes from a stream, which cannot fail.
func Draw(stream io.Reader, n int) []byte {
	b := make([]byte, n)
	if _, err := io.ReadFull(stream, b); err != nil {
		panic("entropy: the random source failed: " + err.Error())
	}
	return b
}

// Clock returns time.Now, or under a seed a clock that stands at 2026-01-01 08:00:00.
func Clock(seed *uint64) func() time.Time {
	if seed == nil {
		return time.Now
	}
	return func() time.Time { return time.Date(2026, time.January, 1, 8, 0, 0, 0, time.UTC) }
}
