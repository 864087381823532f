package psam

import (
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The two headers that may stand before a key's value (7.2).
const (
	shortHeaderSize = 3 // the manual's standard form
	longHeaderSize  = 7 // its extended form
)

// keyInfo is what WRITE KEY carries, once deciphered.
type keyInfo struct {
	keyRecord // without its value
	value     []byte
}

func parseLongKeyInfo(data []byte) keyInfo {
	return keyInfo{value: data[longHeaderSize:], keyRecord: keyRecord{
		Version: value.Byte(data[0]), Algorithm: value.Byte(data[1]), Usage: value.Byte(data[2]),
		Use: fs.Right(data[3]), Next: value.Byte(data[4]), Change: new(fs.Right(data[5])),
		Tries: tries{Limit: data[6] >> 4, Left: data[6] & 0x0F},
	}}
}

func parseShortKeyInfo(data []byte) keyInfo {
	const usualTries = 3
	key := keyRecord{Usage: value.Byte(data[0]), Use: fs.Right(data[2] >> 4)}
	if key.changesState() {
		key.Version, key.Next = value.Byte(data[1]>>4), value.Byte(data[2]&0x0F)
		key.Tries.Limit = data[1] & 0x0F
	} else {
		key.Version, key.Algorithm = value.Byte(data[1]), value.Byte(data[2]&0x0F)
		key.Tries.Limit = usualTries
	}
	key.Tries.restore()
	return keyInfo{keyRecord: key, value: data[shortHeaderSize:]}
}

// changesState tells the keys whose short header holds tries and a next state, and no algorithm.
func (k *keyRecord) changesState() bool { return k.isPIN() || k.kind() == psamwire.MasterKey }

func unwrapKeyInfo(under keys.Key, wrapped []byte) (keyInfo, error) {
	data, err := under.Unwrap(wrapped)
	if err != nil {
		return keyInfo{}, iso7816.Refuse(iso7816.WrongData, writeKeyClause, "%v", err)
	}
	switch len(data) {
	case shortHeaderSize + 8, shortHeaderSize + 16:
		return parseShortKeyInfo(data), nil
	case longHeaderSize + 8, longHeaderSize + 16:
		return parseLongKeyInfo(data), nil
	default:
		return keyInfo{}, iso7816.Refuse(iso7816.WrongData, writeKeyClause, "the deciphered length byte is %02X, want 0B or 13 (short header), or 0F or 17 (long header)", len(data))
	}
}

func (info keyInfo) isShort() bool { return info.Change == nil }

func (info keyInfo) suite() keys.Suite { return keys.SuiteOf(byte(info.Algorithm)) }

// names reports whether the info has the key's type and version.
func (info keyInfo) names(key *keyRecord) bool {
	return key != nil && key.kind() == info.kind() && key.Version == info.Version
}

// over returns the info as a change of old, most of which a short header leaves alone.
func (info keyInfo) over(old *keyRecord) keyInfo {
	if !info.isShort() {
		return info
	}
	changed := *old
	if old.changesState() {
		changed.Use, changed.Next, changed.Tries = info.Use, info.Next, info.Tries
	}
	return keyInfo{keyRecord: changed, value: info.value}
}

// record checks the info, and returns the key as dir would hold it.
func (info keyInfo) record(dir *directory) (*keyRecord, error) {
	key := info.keyRecord
	key.Global = key.globalIn(dir)
	var err error
	switch {
	case key.isPIN() && key.levels() > 0:
		err = iso7816.Refuse(iso7816.WrongData, writeKeyClause, "usage %v has top bits, but a PIN is never diversified, and only the MF takes a global one, 8B", key.Usage)
	case key.isPIN():
		key.PIN = trimPIN(info.value)
		err = checkNewPIN(key.kind(), key.PIN, writeKeyClause)
	case !slices.Contains([]value.Byte{0x00, 0x01, 0x04}, key.Algorithm):
		err = iso7816.Refuse(iso7816.WrongData, writeKeyClause, "the algorithm is %v, want 00 or 01 (DES or 3DES, by the key's length) or 04 (SM4)", key.Algorithm)
	default:
		if key.Key, err = keys.NewKey(info.suite(), info.value); err != nil {
			err = iso7816.Refuse(iso7816.WrongData, writeKeyClause, "%v", err)
		}
	}
	if err == nil && key.levels() > 0 && len(key.Key.Value) != 16 {
		err = iso7816.Refuse(iso7816.WrongData, writeKeyClause, "usage %v asks for diversification, which takes a key of 16 bytes", key.Usage)
	}
	return &key, err
}
