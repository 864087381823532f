package lock

import (
	"encoding/binary"
	"fmt"

	"github.com/softcos/softcos/iso7816"
)

// The data groups of STORE DATA (table 36). Erasing is our extension.
const (
	dgiLabel = 0x9210
	dgiKeys  = 0x9211
	dgiErase = 0x92FF
)

// keyEntrySize counts the tag 800x, a length byte and the record.
const keyEntrySize = 3 + KeySize

// Block is the plain text of one STORE DATA.
type Block struct {
	Label []byte // nil for none
	Keys  []Key
	Erase bool
}

// Bytes encodes the block's data groups. It must fit one command.
func (b Block) Bytes() []byte {
	var plain []byte
	group := func(dgi uint16, content []byte) {
		plain = append(append(binary.BigEndian.AppendUint16(plain, dgi), byte(len(content))), content...)
	}
	if b.Label != nil {
		group(dgiLabel, iso7816.Encode(TagLabel, b.Label))
	}
	var entries []byte
	for i, key := range b.Keys {
		entries = append(append(entries, 0x80, byte(i), KeySize), key[:]...)
	}
	if entries != nil {
		group(dgiKeys, entries)
	}
	if b.Erase {
		group(dgiErase, nil)
	}
	return plain
}

// ParseBlock reads whole data groups (6.5.6.3).
func ParseBlock(plain []byte) (block Block, err error) {
	for rest := plain; len(rest) > 0; {
		if len(rest) < 3 {
			return Block{}, fmt.Errorf("the block ends in %X, short of a DGI and its length", rest)
		}
		dgi, n := binary.BigEndian.Uint16(rest), int(rest[2])
		if dgi == dgiKeys && n%(keyEntrySize-1) == 0 { // the example in 6.5.6.3 counts a byte too few for each key
			n += n / (keyEntrySize - 1)
		}
		if rest = rest[3:]; n > len(rest) {
			return Block{}, fmt.Errorf("DGI %04X needs %d bytes, but %d follow in this block", dgi, n, len(rest))
		}
		switch dgi {
		case dgiLabel:
			err = block.readLabel(rest[:n])
		case dgiKeys:
			err = block.readKeys(rest[:n])
		case dgiErase:
			if block.Erase = true; len(plain) != 3 {
				err = fmt.Errorf("the block is %d bytes, but one that erases holds 92FF00 alone", len(plain))
			}
		default:
			err = fmt.Errorf("unknown; want %04X (label), %04X (keys) or %04X (erase)", dgiLabel, dgiKeys, dgiErase)
		}
		if err != nil {
			return Block{}, fmt.Errorf("DGI %04X: %w", dgi, err)
		}
		rest = rest[n:]
	}
	return block, nil
}

func (b *Block) readLabel(content []byte) error {
	object, rest, err := iso7816.CutTLV(content)
	if err != nil || object.Tag != TagLabel || len(rest) > 0 {
		return fmt.Errorf("it holds %X, want tag 50 alone", content)
	}
	b.Label = object.Value
	return CheckLabel(b.Label)
}

func (b *Block) readKeys(content []byte) error {
	if n := len(content); n == 0 || n%keyEntrySize != 0 || n > MaxKeys*keyEntrySize {
		return fmt.Errorf("it is %d bytes, want 1 to %d keys of %d bytes: 800x, 14 and the record", n, MaxKeys, keyEntrySize)
	}
	for ; len(content) > 0; content = content[keyEntrySize:] {
		if content[0] != 0x80 || content[1] >= MaxKeys || content[2] != KeySize {
			return fmt.Errorf("a key starts with %X, want a tag from 8000 to 8007 and the length 14", content[:3])
		}
		key, err := ParseKey(content[3:keyEntrySize], CCK, EAK, IAK)
		if err != nil {
			return err
		}
		b.Keys = append(b.Keys, key)
	}
	return nil
}
