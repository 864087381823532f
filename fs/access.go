package fs

import "github.com/softcos/softcos/internal/text/value"

// Right is an access right XY over 16 security states: it holds in the states
// from X to Y (SmartCOS-PSAM 1.3, 3.2).
type Right byte

// The rights of a card that has no security states.
const (
	Always Right = 0x0F
	Never  Right = 0x10
)

// Holds reports whether the right is granted in a security state.
func (r Right) Holds(state byte) bool { return byte(r>>4) <= state && state <= byte(r&0x0F) }

func (r Right) String() string { return value.Byte(r).String() }

// MarshalText writes two hex digits.
func (r Right) MarshalText() ([]byte, error) { return value.Byte(r).MarshalText() }

// UnmarshalText reads two hex digits.
func (r *Right) UnmarshalText(text []byte) error { return (*value.Byte)(r).UnmarshalText(text) }

// Access is the condition on reading or writing a file: a right, and the
// secure messaging that the command must come under.
type Access struct {
	Right      Right `json:"right"`
	MAC        bool  `json:"mac,omitzero"`
	Enciphered bool  `json:"enciphered,omitzero"`
}
