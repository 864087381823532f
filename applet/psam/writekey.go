package psam

import (
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const writeKeyClause = clause.PSAM + "7.2"

// writeKey (80/84 D4) installs or changes a key or PIN.
func (a *applet) writeKey(cmd iso7816.Command) ([]byte, error) {
	if cmd.CLA&claSecureMessage == 0 {
		return nil, a.writeKeyInClear(cmd)
	}
	n := len(cmd.Data) - macSize
	enciphered := n == 16 || n == 24 || n == 32
	if !enciphered && !fitsLongKeyInfo(cmd.Data[:max(n, 0)]) {
		return nil, iso7816.Refuse(iso7816.WrongLength, writeKeyClause,
			"data is %d bytes, want 20, 28 or (under SM4) 36 if enciphered, or else a header (7), a key (8 or 16) or PIN, and the MAC (4)", len(cmd.Data))
	}
	if err := a.checkKeyFile(true, enciphered); err != nil {
		return nil, err
	}
	if cmd.P1P2() == 0x0000 {
		return nil, a.installUnderMaster(cmd, enciphered)
	}
	return nil, a.changeUnderMAC(cmd, enciphered)
}

func fitsLongKeyInfo(data []byte) bool {
	n := len(data) - longHeaderSize
	return n == 8 || n == 16 || n >= minPINSize && n < 8 && psamwire.KeyTypeOf(data[2]).IsPIN()
}

// checkKeyFile refuses a form that the key file's write mode rules out. Every mode takes the strongest.
func (a *applet) checkKeyFile(hasMAC, enciphered bool) error {
	file := a.dir.KeyFile
	switch {
	case file == nil:
		return iso7816.Refuse(iso7816.FileNotFound, writeKeyClause, "%v has no key file", a.dir)
	case a.dir.Finished && file.Add.Enciphered && !enciphered:
		return iso7816.Refuse(iso7816.WrongFileStructure, writeKeyClause, "the key file of %v takes keys only enciphered and with a MAC", a.dir)
	case a.dir.Finished && file.Add.MAC && !hasMAC:
		return iso7816.Refuse(iso7816.WrongFileStructure, writeKeyClause, "the key file of %v takes keys only with a MAC", a.dir)
	}
	return nil
}

func (a *applet) writeKeyInClear(cmd iso7816.Command) error {
	const install, change = 0x0000, 0x0100
	if err := chip.WantP1P2(cmd, writeKeyClause, install, change); err != nil {
		return err
	}
	if !fitsLongKeyInfo(cmd.Data) {
		return iso7816.Refuse(iso7816.WrongLength, writeKeyClause, "data is %d bytes, want a header (7) and a key (8 or 16) or PIN (2 to 8)", len(cmd.Data))
	}
	if err := a.checkKeyFile(false, false); err != nil {
		return err
	}
	info := parseLongKeyInfo(cmd.Data)
	if cmd.P1P2() == install {
		return a.install(info)
	}
	old := a.dir.keyOfSuite(info.kind(), byte(info.Version), info.suite())
	if old == nil {
		return a.dir.refuseNoKey(info.kind(), ofVersionAndSuite(byte(info.Version), info.suite()), writeKeyClause)
	}
	return a.change(old, info)
}

// installUnderMaster also replaces the master, so until it has deciphered, either right will do.
func (a *applet) installUnderMaster(cmd iso7816.Command, enciphered bool) error {
	own := a.dir.ownMaster()
	if err := a.checkAddRight(); err != nil && (own == nil || a.checkChange(own) != nil) {
		return err
	}
	info, _, err := a.openKeyInfo(cmd, enciphered, nil)
	switch {
	case err != nil:
		return err
	case info.names(own):
		return a.change(own, info)
	default:
		return a.install(info)
	}
}

// changeUnderMAC takes the key that P1 and P2 name, which may be there in both suites.
func (a *applet) changeUnderMAC(cmd iso7816.Command, enciphered bool) error {
	kind := psamwire.KeyTypeOf(cmd.P1)
	old, err := a.dir.requireKey(kind, cmd.P2, writeKeyClause)
	if err != nil {
		return err
	}
	twin := a.dir.keyOfSuite(kind, cmd.P2, keys.SM4)
	named := []*keyRecord{old}
	if twin != nil && twin != old {
		named = append(named, twin)
	}
	if !slices.ContainsFunc(named, func(key *keyRecord) bool { return a.checkChange(key) == nil }) {
		return a.checkChange(old)
	}
	info, under, err := a.openKeyInfo(cmd, enciphered, named)
	if err != nil {
		return err
	}
	if under != nil {
		old = under
	} else if twin != nil && info.suite() == keys.SM4 {
		old = twin
	}
	if !info.names(old) || !old.isPIN() && !info.isShort() && info.suite() != old.Key.Suite {
		return iso7816.Refuse(iso7816.WrongData, writeKeyClause,
			"the command changes %v, but the header inside has usage %v, version %v and algorithm %v", old, info.Usage, info.Version, info.Algorithm)
	}
	return a.change(old, info)
}

// openKeyInfo checks the MAC under the master key (8.2.4) or one of named (7.2),
// and returns the content, with the key of named that protected it, if one did.
func (a *applet) openKeyInfo(cmd iso7816.Command, enciphered bool, named []*keyRecord) (keyInfo, *keyRecord, error) {
	body, mac := cutMAC(cmd.Data)
	guards, err := a.guards(named, enciphered, len(body))
	if err != nil {
		return keyInfo{}, nil, err
	}
	challenge, err := a.challenge()
	if err != nil {
		return keyInfo{}, nil, err
	}
	var recipes []macrecipe.Recipe
	for _, guard := range guards {
		recipe := macrecipe.SecureMessaging(guard.secret, challenge, cmd, body)
		switch {
		case !recipe.Matches(mac):
			recipes = append(recipes, recipe)
		case enciphered:
			info, err := unwrapKeyInfo(guard.secret.Key, body)
			return info, guard.named, err
		default:
			return parseLongKeyInfo(body), guard.named, nil
		}
	}
	return keyInfo{}, nil, a.withOtherKeys(recipes[0]).Refuse(mac, iso7816.WrongSecureMessaging, writeKeyClause, recipes[1:]...)
}

// guard is a key that may protect WRITE KEY.
type guard struct {
	secret macrecipe.Secret
	named  *keyRecord // nil for the master key
}

// guards returns at least one key that can have protected size bytes, the master first.
func (a *applet) guards(named []*keyRecord, enciphered bool, size int) ([]guard, error) {
	var guards []guard
	var masterLocked error
	if master := a.master(); master == nil {
		guards = append(guards, guard{secret: a.transportKey()})
	} else if masterLocked = master.requireTries(writeKeyClause); masterLocked == nil {
		guards = append(guards, guard{secret: master.secret()})
	}
	for _, key := range named {
		if !key.isPIN() {
			guards = append(guards, guard{key.secret(), key})
		}
	}
	if len(guards) == 0 {
		return nil, masterLocked
	}
	suite := guards[0].secret.Key.Suite
	guards = slices.DeleteFunc(guards, func(g guard) bool { return enciphered && size != 16 && size != 16+g.secret.Key.Suite.BlockSize() })
	if len(guards) == 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, writeKeyClause, "the cipher text is %d bytes, but under %s it is 16 or %d", size, suite, 16+suite.BlockSize())
	}
	return guards, nil
}

func (a *applet) checkAddRight() error {
	if right := a.dir.KeyFile.Add.Right; !a.allows(a.dir, right) {
		return a.refuseRight(a.dir, right, "installing a key")
	}
	return nil
}

func (f *keyFile) changeRight(key *keyRecord) fs.Right {
	if key.Change == nil {
		return f.Change
	}
	return f.Change | *key.Change // 7.1
}

func (a *applet) checkChange(key *keyRecord) error {
	if right := a.dir.KeyFile.changeRight(key); !a.allows(a.dir, right) {
		return a.refuseRight(a.dir, right, "changing "+key.String())
	}
	if key.kind() == psamwire.MasterKey { // once locked, it cannot be restored (7.8)
		return key.requireTries(writeKeyClause)
	}
	return nil
}

func (a *applet) install(info keyInfo) error {
	if err := a.checkAddRight(); err != nil {
		return err
	}
	key, err := info.record(a.dir)
	if err != nil {
		return err
	}
	taken := a.dir.keyOfSuite(key.kind(), byte(key.Version), key.Key.Suite)
	if key.isPIN() { // a directory has one PIN and one super PIN
		taken = a.dir.firstKey(key.kind())
	}
	file := a.dir.KeyFile
	switch {
	case taken != nil:
		return iso7816.Refuse(iso7816.WrongData, writeKeyClause, "%v already holds %v", a.dir, taken)
	case len(file.Keys) >= file.Capacity:
		return iso7816.Refuse(iso7816.NoSpace, writeKeyClause, "the key file of %v is full: it has room for %d", a.dir, file.Capacity)
	}
	file.Keys = append(file.Keys, key)
	return nil
}

func (a *applet) change(old *keyRecord, info keyInfo) error {
	if err := a.checkChange(old); err != nil {
		return err
	}
	key, err := info.over(old).record(a.dir)
	if err != nil {
		return err
	}
	if taken := a.dir.keyOfSuite(key.kind(), byte(key.Version), key.Key.Suite); taken != nil && taken != old {
		return iso7816.Refuse(iso7816.WrongData, writeKeyClause, "%v already holds %v", a.dir, taken)
	}
	*old = *key
	return nil
}
