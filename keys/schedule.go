package keys

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"encoding/binary"
	"slices"
	"sync/atomic"

	"github.com/emmansun/gmsm/sm4"
)

// schedule is a key with its cipher, which is safe for concurrent use.
type schedule struct {
	suite Suite
	size  int
	value [16]byte
	cipher.Block
}

// schedules remembers recent keys, each in the one place that its bytes choose.
// A 3DES key schedule costs as much as 17 blocks, and a card uses few keys.
var schedules [1 << 8]atomic.Pointer[schedule]

func (k Key) block() cipher.Block {
	const goldenRatio = 0x9E3779B97F4A7C15
	var value [16]byte
	copy(value[:], k.Value)
	place := &schedules[(binary.BigEndian.Uint64(value[:])*goldenRatio+binary.BigEndian.Uint64(value[8:]))*goldenRatio>>56]
	known := place.Load()
	if known == nil || known.value != value || known.size != len(k.Value) || known.suite != k.Suite {
		known = &schedule{k.Suite, len(k.Value), value, k.newCipher()}
		place.Store(known)
	}
	return known.Block
}

func (k Key) newCipher() cipher.Block {
	var block cipher.Block
	var err error
	switch {
	case k.Suite == SM4:
		block, err = sm4.NewCipher(k.Value)
	case k.Suite == AES:
		block, err = aes.NewCipher(k.Value)
	case len(k.Value) == 16:
		block, err = des.NewTripleDESCipher(slices.Concat(k.Value, k.Value[:8]))
	default:
		block, err = des.NewCipher(k.Value)
	}
	if err != nil {
		panic("keys: " + err.Error())
	}
	return block
}
