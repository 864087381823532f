package lock_test

import (
	"bytes"
	"strconv"
	"testing"

	vectors "github.com/softcos/softcos/internal/testkit/lockvectors"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

var hex = iso7816.MustHex

func TestLuhnDigit(t *testing.T) {
	// The last is the well-known test number of payment cards.
	for _, cid := range []string{vectors.CID, "9900010000000019", "9900010000000027", "4111111111111111"} {
		for digit := range 10 {
			typed := cid[:15] + strconv.Itoa(digit)
			if _, err := lockwire.ParseCID(typed); (err == nil) != (typed == cid) {
				t.Errorf("%s: got %v, and only %s is right", typed, err, cid)
			}
		}
	}
}

func TestSessionKeysAndChains(t *testing.T) {
	for _, v := range vectors.Cards {
		key := func(value string) keys.Key { return keys.Key{Suite: v.Suite, Value: hex(value)} }
		terminal, card := hex(vectors.TerminalRandom), hex(vectors.CardRandom)
		for from, want := range map[string]string{v.EAK: v.ExternalSessionKey, v.IAK: v.InternalSessionKey} {
			if got := lockwire.SessionKey(key(from), terminal, card); !bytes.Equal(got.Value, hex(want)) {
				t.Errorf("%s: the session key is %X, want %s", v.Suite, got.Value, want)
			}
		}
		transfer, buffer := lockwire.NewChannel(key(vectors.CTK), hex(vectors.CID), hex(vectors.R)), lockwire.NewChannel(key(v.InternalSessionKey), terminal, card)
		for _, tt := range []struct {
			vectors.Protected
			channel *lockwire.Channel
			plain   string
		}{{v.StoreLabel, transfer, vectors.LabelGroup}, {v.StoreKeys, transfer, v.KeyGroup}, {v.WriteBuffer, buffer, vectors.BufferData}, {v.ReadBuffer, buffer, vectors.BufferRead}} {
			cmd, _ := iso7816.ParseCommand(hex(tt.Command))
			resp, _ := iso7816.ParseResponse(hex(tt.Response))
			plain, err := tt.channel.OpenCommand(cmd)
			if len(cmd.Data) == 0 {
				plain, err = tt.channel.OpenResponse(resp.Data)
			}
			if err != nil || !bytes.Equal(plain, hex(tt.plain)) || !bytes.Equal(tt.channel.Chain, hex(tt.Chain)) {
				t.Errorf("%s opens to %X with the chain %X and %v, want %s and %s", tt.Command, plain, tt.channel.Chain, err, tt.plain, tt.Chain)
			}
		}
	}
}
