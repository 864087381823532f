package psam

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const factorSize = 8

// keyFile is a directory's one file of keys and PINs (2.2.2).
type keyFile struct {
	ID       fs.ID        `json:"id"`
	Add      fs.Access    `json:"add"` // its write mode serves changes too
	Change   fs.Right     `json:"change"`
	Capacity int          `json:"capacity"`
	Keys     []*keyRecord `json:"keys,omitempty"`
}

// keyRecord is a key or a PIN with its attributes (7.2).
type keyRecord struct {
	Usage     value.Byte `json:"usage"`
	Version   value.Byte `json:"version"`
	Algorithm value.Byte `json:"algorithm"`
	Use       fs.Right   `json:"use"`
	Next      value.Byte `json:"next"`
	// Change is nil after a short header, which leaves it to the key file.
	Change *fs.Right   `json:"change,omitempty"`
	Tries  tries       `json:"tries"`
	Global bool        `json:"global,omitzero"` // usage 80 or 8B in the MF (2.3)
	Key    keys.Key    `json:"key,omitzero"`
	PIN    iso7816.Hex `json:"pin,omitempty"`
}

func (k *keyRecord) kind() psamwire.KeyType { return psamwire.KeyTypeOf(byte(k.Usage)) }

func (k *keyRecord) isPIN() bool { return k.kind().IsPIN() }

// levels is the number of factors that a command must bring for the key.
func (k *keyRecord) levels() int {
	if kind := k.kind(); k.Global || kind == psamwire.ExportKey || kind == psamwire.ProtectingKey {
		return 0 // their top bits mean other things
	}
	return int(k.Usage >> 5)
}

func (k *keyRecord) String() string {
	switch {
	case k.isPIN():
		return "the " + k.kind().String()
	case k.Key.Suite == keys.SM4:
		return fmt.Sprintf("SM4 %v %v", k.kind(), k.Version)
	default:
		return fmt.Sprintf("%v %v", k.kind(), k.Version)
	}
}

// secret names the key by the master of the key set that fills its role.
func (k *keyRecord) secret() macrecipe.Secret {
	name := k.kind().String()
	switch k.kind() {
	case psamwire.MasterKey, psamwire.MaintenanceKey:
		name = "psam-master"
	case psamwire.PurchaseKey:
		name = "purchase"
	case psamwire.CardMaintenanceKey:
		name = "maintain"
	case psamwire.MACKey:
		name = "capp"
	}
	return macrecipe.Secret{Name: name, Key: k.Key}
}

// pathOf splits a command's factors, of which the first sent is the last applied (7.3).
func pathOf(factors []byte) []macrecipe.Field {
	names := [...]string{"serial", "issuer", "region"}
	path := make([]macrecipe.Field, len(factors)/factorSize)
	for i := range path {
		path[len(path)-1-i] = macrecipe.Field{Name: names[min(i, len(names)-1)], Value: factors[i*factorSize:][:factorSize]}
	}
	return path
}

func (k *keyRecord) derive(path []macrecipe.Field) macrecipe.Secret {
	secret := k.secret()
	for _, factor := range path {
		secret.Key = secret.Key.Diversify(factor.Value)
	}
	secret.Path = path
	return secret
}

// requireFactors refuses factors that are not one for each of the key's levels.
func (k *keyRecord) requireFactors(factors []byte, status iso7816.Status, clause string) error {
	if len(factors) == k.levels()*factorSize {
		return nil
	}
	return iso7816.Refuse(status, clause, "%v has usage %v, so it takes %d bytes of factors, not %d", k, k.Usage, k.levels()*factorSize, len(factors))
}

func (k *keyRecord) requireTries(clause string) error {
	if k.Tries.exhausted() {
		return iso7816.Refuse(iso7816.MethodBlocked, clause, "%v is locked: it has no tries left", k)
	}
	return nil
}

func (d *directory) keys() []*keyRecord {
	if d.KeyFile == nil {
		return nil
	}
	return d.KeyFile.Keys
}

func (d *directory) firstKey(kind psamwire.KeyType) *keyRecord {
	return first(d.keys(), func(k *keyRecord) bool { return k.kind() == kind })
}

func (d *directory) keyOfSuite(kind psamwire.KeyType, version byte, suite keys.Suite) *keyRecord {
	return first(d.keys(), func(k *keyRecord) bool {
		return k.kind() == kind && byte(k.Version) == version && (k.Key.Suite == suite || k.isPIN())
	})
}

// key prefers 3DES, where a command names no algorithm.
func (d *directory) key(kind psamwire.KeyType, version byte) *keyRecord {
	if key := d.keyOfSuite(kind, version, keys.TripleDES); key != nil {
		return key
	}
	return d.keyOfSuite(kind, version, keys.SM4)
}

// ownMaster is number 00 by 1.3.4, or else number 01 by 7.2.
func (d *directory) ownMaster() *keyRecord {
	if key := d.key(psamwire.MasterKey, 0x00); key != nil {
		return key
	}
	return d.key(psamwire.MasterKey, 0x01)
}

// master returns the current directory's master key, or the MF's, or nil where the transport code serves.
func (a *applet) master() *keyRecord {
	if key := a.dir.ownMaster(); key != nil {
		return key
	}
	return a.state.mf().ownMaster()
}

func (a *applet) transportKey() macrecipe.Secret {
	return macrecipe.Secret{Name: "transport code", Key: keys.Key{Suite: keys.TripleDES, Value: a.state.TransportCode}}
}

// refuseNoKey says that the directory lacks a key, and lists those of that type which it has.
func (d *directory) refuseNoKey(kind psamwire.KeyType, which, clause string) error {
	if d.KeyFile == nil {
		return iso7816.Refuse(iso7816.FileNotFound, clause, "%v has no key file", d)
	}
	hint := ""
	for _, key := range d.keys() {
		if key.kind() == kind {
			hint += ", " + key.String()
		}
	}
	if hint != "" {
		hint = "; it has" + hint[1:]
	} else if d.isMF() {
		hint = "; is the application selected?"
	}
	return iso7816.Refuse(statusNoKey, clause, "%v has no %v (type %02X)%s%s", d, kind, byte(kind), which, hint)
}

func (d *directory) requireKey(kind psamwire.KeyType, version byte, clause string) (*keyRecord, error) {
	if key := d.key(kind, version); key != nil {
		return key, nil
	}
	return nil, d.refuseNoKey(kind, fmt.Sprintf(" of version %02X", version), clause)
}

func (d *directory) requireFirstKey(kind psamwire.KeyType, clause string) (*keyRecord, error) {
	if key := d.firstKey(kind); key != nil {
		return key, nil
	}
	return nil, d.refuseNoKey(kind, "", clause)
}

// maintenanceKey is 9403 even with no key file, since 6A82 would seem to be about the file being written.
func (d *directory) maintenanceKey(clause string) (*keyRecord, error) {
	if key := d.firstKey(psamwire.MaintenanceKey); key != nil {
		return key, nil
	}
	return nil, iso7816.Refuse(statusNoKey, clause, "%v has no maintenance key (type 01)", d)
}

// globalIn reports whether the key's usage makes it global in that directory (2.3).
func (k *keyRecord) globalIn(dir *directory) bool {
	const globalKey, globalPIN = 0x80, 0x8B
	return dir.isMF() && (k.Usage == globalKey || k.Usage == globalPIN)
}

func (f *keyFile) validate(dir *directory) error {
	if f.Capacity < max(len(f.Keys), 1) || f.Capacity > 0xFF {
		return fmt.Errorf("a key file with room for %d keys cannot hold %d", f.Capacity, len(f.Keys))
	}
	if slices.Contains(f.Keys, nil) {
		return errors.New("a key is missing")
	}
	for _, key := range f.Keys {
		switch {
		case key.Tries.Limit > maxTries || key.Tries.Left > maxTries:
			return fmt.Errorf("%v has more than %d tries", key, maxTries)
		case key.isPIN() == (len(key.PIN) == 0), key.isPIN() != key.Key.IsZero():
			return fmt.Errorf("%v has no value, or one of the wrong kind", key)
		case !key.isPIN() && key.Key.Suite != keys.SuiteOf(byte(key.Algorithm)):
			return fmt.Errorf("%v has the algorithm %v, but its value is for %s", key, key.Algorithm, key.Key.Suite)
		case key.Global != key.globalIn(dir):
			return fmt.Errorf("%v has usage %v, so global cannot be %t", key, key.Usage, key.Global)
		case key.levels() > 0 && len(key.Key.Value) != 16:
			return fmt.Errorf("%v has usage %v, whose diversification takes a key of 16 bytes", key, key.Usage)
		case dir.keyOfSuite(key.kind(), byte(key.Version), key.Key.Suite) != key:
			return fmt.Errorf("%v is there twice", key)
		}
	}
	return nil
}
