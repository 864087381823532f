package lock

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Kind is a key's type (table 15).
type Kind byte

// The kinds. Table 15 reserves 02, which we take for a CTK sent as a record.
const (
	CCK Kind = 0x01
	CTK Kind = 0x02
	EAK Kind = 0x04
	IAK Kind = 0x08
)

func (k Kind) String() string {
	return map[Kind]string{CCK: "CCK", CTK: "CTK", EAK: "EAK", IAK: "IAK"}[k]
}

// Master is the name of this kind's master in the key set.
func (k Kind) Master() string { return strings.ToLower(k.String()) }

// Limits of the card's keys.
const (
	MaxTries = 15 // table 13
	MaxKeys  = 8  // EAKs and IAKs together: as many as one data group holds (table 36)
)

// Key is a key record: type, attributes, KID, algorithm and 16 bytes (table 14).
type Key [KeySize]byte

// KeySize is the length of a key record.
const KeySize = 20

// NewKey returns the record of a 16-byte AES or SM4 key.
func NewKey(kind Kind, attributes, id byte, key keys.Key) Key {
	record := Key{byte(kind), attributes, id}
	if key.Suite == keys.SM4 {
		record[3] = 0x02
	}
	copy(record[4:], key.Value)
	return record
}

// ParseKey reads the record of a key of one of the kinds.
func ParseKey(b []byte, kinds ...Kind) (Key, error) {
	if len(b) != KeySize {
		return Key{}, fmt.Errorf("a key record is %d bytes, want 20: type, attributes, KID, algorithm and the key", len(b))
	}
	switch key := Key(b); {
	case !slices.Contains(kinds, key.Kind()):
		names := make([]string, len(kinds))
		for i, kind := range kinds {
			names[i] = fmt.Sprintf("%02X (%v)", byte(kind), kind)
		}
		return Key{}, fmt.Errorf("the key's type is %02X, want %s", b[0], strings.Join(names, " or "))
	case key.Kind() == CCK && key.ID() != 0:
		return Key{}, fmt.Errorf("the CCK's KID is %02X, want 00", key.ID())
	case key.Kind() == EAK && key.ID() == 0:
		return Key{}, errors.New("an EAK cannot have KID 00, which is the CCK's")
	case b[3]&0x03 == 0x03:
		return Key{}, fmt.Errorf("the key's algorithm is %02X, want 00 (AES) or 02 (SM4)", b[3])
	default:
		return key, nil
	}
}

// Kind returns the key's type.
func (k Key) Kind() Kind { return Kind(k[0]) }

// Attributes returns the byte of table 16.
func (k Key) Attributes() byte { return k[1] }

// ID returns the KID.
func (k Key) ID() byte { return k[2] }

// Header returns the four bytes before the key.
func (k Key) Header() []byte { return k[:4] }

// Level is the security level that a CCK or EAK grants, and that an IAK needs.
func (k Key) Level() byte { return k[1] & KeyLevel }

// RaisesHCI reports whether the use of an IAK is told to the phone.
func (k Key) RaisesHCI() bool { return k[1]&KeyHCI != 0 }

// UsableOver reports whether the attributes allow the interface.
func (k Key) UsableOver(face iso7816.Interface) bool {
	if face == iso7816.Contactless {
		return k[1]&KeyContactless != 0
	}
	return k[1]&KeyContact != 0
}

// SameSlot reports whether writing one key replaces the other.
func (k Key) SameSlot(other Key) bool { return k.Kind() == other.Kind() && k.ID() == other.ID() }

// Cipher returns the key itself. SM4 is 02 in table 18 and 01 in table 32: both will do.
func (k Key) Cipher() keys.Key {
	if k[3]&0x03 != 0 {
		return keys.Key{Suite: keys.SM4, Value: k[4:]}
	}
	return keys.Key{Suite: keys.AES, Value: k[4:]}
}

// String names the key, and never shows it.
func (k Key) String() string {
	if k.Kind() == CCK {
		return "the CCK"
	}
	return fmt.Sprintf("%v %02X", k.Kind(), k.ID())
}

// MarshalText writes the record in hex.
func (k Key) MarshalText() ([]byte, error) { return iso7816.Hex(k[:]).MarshalText() }

// UnmarshalText reads the record of a key that a card can store.
func (k *Key) UnmarshalText(text []byte) error {
	b, err := iso7816.ParseHex(string(text))
	if err == nil {
		*k, err = ParseKey(b, CCK, EAK, IAK)
	}
	return err
}

// RandomSize is the length of the card's and the terminal's randoms.
const RandomSize = 8

// Cryptogram enciphers a random of less than a block, padded (6.5.8.1, 6.5.9.1).
func Cryptogram(key keys.Key, random []byte) []byte { return key.Encrypt(key.Suite.Pad(random)) }

// SessionKey enciphers both randoms under a key (6.5.8.1, 6.5.9.1).
func SessionKey(key keys.Key, terminalRandom, cardRandom []byte) keys.Key {
	return key.Diversify(slices.Concat(terminalRandom, cardRandom))
}

// ExternalCryptogram is the terminal's proof. Without a terminal random it uses no session key.
func ExternalCryptogram(key keys.Key, terminalRandom, challenge []byte) []byte {
	if len(terminalRandom) > 0 {
		key = SessionKey(key, terminalRandom, challenge)
	}
	return Cryptogram(key, challenge)
}

// ExternalRecipe explains ExternalCryptogram. The card's random is one field
// though it serves twice, so that the diagnosis can try a stale one in both places.
func ExternalRecipe(secret macrecipe.Secret, terminalRandom, challenge []byte) macrecipe.Recipe {
	recipe := macrecipe.Recipe{Name: "cryptogram", Secret: secret, Size: blockSize,
		Input: []macrecipe.Field{{Name: "card random", Value: challenge, Role: macrecipe.Challenge}},
		Method: func(key keys.Key, seed, block []byte) []byte {
			if len(seed) > 0 {
				key = SessionKey(key, seed, block[:RandomSize])
			}
			return key.Encrypt(block)
		}}
	if len(terminalRandom) > 0 {
		recipe.Seed = []macrecipe.Field{{Name: "terminal random (before the card's)", Value: terminalRandom}}
	}
	return recipe
}
