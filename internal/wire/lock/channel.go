package lock

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	blockSize = 16
	macSize   = 8
)

// Channel is the secure messaging of STORE DATA and of the buffer. Our text of
// the standard lacks figures 4, 5 and 7 to 10, so this follows GlobalPlatform
// SCP03, whose terms it uses. Each message's whole CMAC is the next one's chain.
type Channel struct {
	Key   keys.Key
	Chain []byte // both the CBC IV and the start of the MAC's input
}

// NewChannel starts the chain from its two halves: CID and R, or the terminal's
// and the card's random.
func NewChannel(key keys.Key, left, right []byte) *Channel {
	return &Channel{Key: key, Chain: slices.Concat(left, right)}
}

// The faults of a protected message, in the order in which they are found.
var (
	ErrLength  = errors.New("want whole blocks of 16 bytes and an 8-byte MAC")
	ErrMAC     = errors.New("the MAC is wrong")
	ErrPadding = errors.New("the deciphered data does not end in the padding 80 00..: the IV must be the MAC chain")
)

var statusOK = []byte{0x90, 0x00}

// SealCommand gives cmd the plain text as its protected data.
func (c *Channel) SealCommand(cmd iso7816.Command, plain []byte) iso7816.Command {
	padded := c.Key.Suite.Pad(plain)
	cmd.Data = c.seal(append(cmd.Header(), byte(len(padded)+macSize)), padded, nil)
	return cmd
}

// SealResponse returns the plain text as protected response data.
func (c *Channel) SealResponse(plain []byte) []byte {
	return c.seal(nil, c.Key.Suite.Pad(plain), statusOK)
}

func (c *Channel) seal(before, padded, after []byte) []byte {
	text := c.Key.EncryptCBC(c.Chain, padded)
	c.Chain = c.Key.CMAC(slices.Concat(c.Chain, before, text, after))
	return append(text, c.Chain[:macSize]...)
}

// OpenCommand returns a command's plain text. A fault leaves the chain as it was.
func (c *Channel) OpenCommand(cmd iso7816.Command) ([]byte, error) {
	return c.open(protectedHeader(cmd), cmd.Data, nil)
}

// OpenResponse returns a response's plain text.
func (c *Channel) OpenResponse(data []byte) ([]byte, error) { return c.open(nil, data, statusOK) }

func protectedHeader(cmd iso7816.Command) []byte { return append(cmd.Header(), byte(len(cmd.Data))) }

func (c *Channel) open(before, data, after []byte) ([]byte, error) {
	n := len(data) - macSize
	if n < blockSize || n%blockSize != 0 {
		return nil, fmt.Errorf("data is %d bytes, %w", len(data), ErrLength)
	}
	sum := c.Key.CMAC(slices.Concat(c.Chain, before, data[:n], after))
	if !bytes.Equal(sum[:macSize], data[n:]) {
		return nil, ErrMAC
	}
	plain, err := c.Key.Suite.Unpad(c.Key.DecryptCBC(c.Chain, data[:n]))
	if err != nil {
		return nil, ErrPadding
	}
	c.Chain = sum
	return plain, nil
}

// Explain returns the recipe and the received MAC of a command that gave ErrMAC.
func (c *Channel) Explain(keyName string, cmd iso7816.Command) (recipe macrecipe.Recipe, got []byte) {
	n := len(cmd.Data) - macSize
	return macrecipe.Recipe{
		Name: "MAC", Secret: macrecipe.Secret{Name: keyName, Key: c.Key}, Size: macSize, Raw: true,
		Seed:   []macrecipe.Field{{Name: "MAC chain", Value: c.Chain}},
		Input:  []macrecipe.Field{{Name: "header", Value: protectedHeader(cmd)}, {Name: "cipher text", Value: cmd.Data[:n]}},
		Method: func(key keys.Key, chain, input []byte) []byte { return key.CMAC(slices.Concat(chain, input)) },
	}, cmd.Data[n:]
}
