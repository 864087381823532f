package account

import (
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/keys"
)

// Keys is a list of keys, in the order in which they were first stored.
type Keys []cps.KeyRecord

// Put stores a key, in place of one with the same type, cipher, index, SFI and record.
func (k *Keys) Put(record cps.KeyRecord) {
	if i := slices.IndexFunc(*k, func(old cps.KeyRecord) bool { return record.Replaces(old.KeyHeader) }); i >= 0 {
		(*k)[i] = record
		return
	}
	*k = append(*k, record)
}

// Find returns the first key of a type and suite that belongs to no file, or nil.
func (k Keys) Find(kind cps.KeyType, suite keys.Suite) *cps.KeyRecord {
	for i := range k {
		if k[i].Type == kind && k[i].Key.Suite == suite && k[i].SFI == 0 {
			return &k[i]
		}
	}
	return nil
}

// Of returns copies of the keys of one type, file and record, in any suite.
func (k Keys) Of(kind cps.KeyType, sfi byte, record fs.ID) Keys {
	var found Keys
	for _, key := range k {
		if key.Type == kind && byte(key.SFI) == sfi && key.Record == record {
			found = append(found, key)
		}
	}
	return found
}

// In returns the first key of a suite, or nil.
func (k Keys) In(suite keys.Suite) *cps.KeyRecord {
	for i := range k {
		if k[i].Key.Suite == suite {
			return &k[i]
		}
	}
	return nil
}

// Others returns every key but one, for macrecipe.Recipe.Others. Call it only on failure.
func (k Keys) Others(used keys.Key) []macrecipe.Secret {
	var others []macrecipe.Secret
	for _, key := range k {
		if key.Key.Suite != used.Suite || !slices.Equal(key.Key.Value, used.Value) {
			others = append(others, macrecipe.Secret{Name: key.Type.String(), Key: key.Key})
		}
	}
	return others
}

// Validate reports what a damaged image has made impossible.
func (k Keys) Validate() error {
	for _, key := range k {
		if err := key.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// Describe lists the keys that keep accepts, under "keys".
func (k Keys) Describe(showKeys bool, keep func(cps.KeyType) bool) decode.Node {
	list := decode.List("keys")
	for _, key := range k {
		if !keep(key.Type) {
			continue
		}
		fields := []decode.Node{
			decode.Text("name", key.Type.String()), decode.Byte("index", byte(key.Index)), decode.Byte("version", byte(key.Version)),
			decode.Byte("algorithm", byte(key.Algorithm)).Means(string(key.Key.Suite)),
		}
		if key.SFI != 0 {
			fields = append(fields, decode.Byte("sfi", byte(key.SFI)))
		}
		if key.Record != 0 {
			fields = append(fields, decode.Hex("record", key.Record.Bytes()))
		}
		list.Children = append(list.Children, decode.Group("key", append(fields, DescribeKey(key.Key, showKeys)...)...))
	}
	return list
}

// DescribeKey gives a key's check value, and under showKeys the key.
func DescribeKey(key keys.Key, showKeys bool) []decode.Node {
	fields := []decode.Node{decode.Hex("check_value", key.CheckValue())}
	if showKeys {
		fields = append(fields, decode.Hex("value", key.Value))
	}
	return fields
}
