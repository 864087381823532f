package keycard

import (
	"maps"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

// readKeyInfo (00 B4) gives a key's attributes to anyone.
func (a *applet) readKeyInfo(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.1"
	if cmd.P1 == 0 || cmd.P2 != 0 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 P2 is %04X, want a record number from 01, then 00", cmd.P1P2())
	}
	if err := chip.WantData(cmd, clause, "", 0); err != nil {
		return nil, err
	}
	if int(cmd.P1) > len(a.Keys) {
		return nil, iso7816.Refuse(iso7816.WrongOffset, clause, "there is no record %d: the card holds %d keys", cmd.P1, len(a.Keys))
	}
	return a.Keys[cmd.P1-1].Attributes.Bytes(), nil
}

// generation is what INIT_FOR_GENERATE leaves for the GENERATE KEY commands that follow it.
type generation struct {
	code []byte
	left int
}

// initForGenerate (80 E1) takes the code value and the number of keys to come.
func (a *applet) initForGenerate(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.2.2"
	if err := wantForm(cmd, clause, "number of keys (1), code value (16)", 1+keycardwire.KeySize, 0); err != nil {
		return nil, err
	}
	if err := a.requireAccess(clause, eitherMasterKey...); err != nil {
		return nil, err
	}
	if cmd.Data[0] == 0 {
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "the number of keys is 0")
	}
	a.generation = generation{code: cmd.Data[1:], left: int(cmd.Data[0])}
	return nil, nil
}

// generateKey (80 E2) makes one key from the code value.
func (a *applet) generateKey(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.2.3"
	if err := wantForm(cmd, clause, "the key's attributes", keycardwire.AttributesSize, 0); err != nil {
		return nil, err
	}
	if err := a.requireAccess(clause, eitherMasterKey...); err != nil {
		return nil, err
	}
	attributes := keycardwire.AttributesOf(cmd.Data)
	switch {
	case a.generation.code == nil:
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause, "INIT_FOR_GENERATE must come first, with no other command in between")
	case a.generation.left == 0:
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause, "all the keys that INIT_FOR_GENERATE announced have been generated")
	case !keycardwire.IsEnterprise(attributes.Type):
		return nil, iso7816.Refuse(keycardwire.KeyNotFound, clause, "the type is %02X, and only types 00 to DF are generated", attributes.Type)
	}
	if err := a.store(attributes, keycardwire.Generate(a.generation.code, attributes).Value, clause); err != nil {
		return nil, err
	}
	a.generation.left--
	return nil, nil
}

// store adds a key, or overwrites the one of the same identity in its place (1.2.2.1).
func (a *applet) store(attributes keycardwire.Attributes, value []byte, clause string) error {
	if err := checkAttributes(attributes); err != nil {
		return iso7816.Refuse(iso7816.WrongData, clause, "%v", err)
	}
	switch old := a.find(attributes.Ref()); {
	case old != nil:
		*old = newRecord(attributes, value)
	case len(a.Keys) == keycardwire.MaxRecords:
		return iso7816.Refuse(iso7816.NoSpace, clause, "the card already holds %d keys", keycardwire.MaxRecords)
	default:
		a.Keys = append(a.Keys, newRecord(attributes, value))
	}
	return nil
}

// importKeyOrInfo (80 D8) is UPDATE INFO with P2 00, and otherwise IMPORT KEY.
func (a *applet) importKeyOrInfo(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.5"
	if cmd.P1P2() == 0 {
		return nil, a.updateInfo(cmd)
	}
	rule, ok := a.role.imports[cmd.P1P2()]
	if !ok {
		return nil, chip.WantP1P2(cmd, clause, append([]uint16{0}, slices.Sorted(maps.Keys(a.role.imports))...)...)
	}
	if err := chip.WantData(cmd, clause, "enciphered key record (32), MAC (4)", keycardwire.BlockSize); err != nil {
		return nil, err
	}
	plain, err := a.unseal(cmd, rule, clause)
	if err != nil {
		return nil, err
	}
	if plain[0] != keycardwire.RecordSize {
		return nil, iso7816.Refuse(iso7816.WrongLe(keycardwire.RecordSize), clause, "the deciphered record starts with the length %02X, want %02X", plain[0], keycardwire.RecordSize)
	}
	attributes := keycardwire.AttributesOf(plain[1:])
	if !rule.allows(attributes.Type) {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the %s takes no key of type %02X with P2 %02X", a.kind.Title, attributes.Type, cmd.P2)
	}
	return nil, a.store(attributes, plain[1+keycardwire.AttributesSize:][:keycardwire.KeySize], clause)
}

// updateInfo sets the enterprise ID.
func (a *applet) updateInfo(cmd iso7816.Command) error {
	const clause = clause.KeyCards + "1.2.7"
	if n := len(cmd.Data) - keycardwire.MACSize; n <= 0 || n%8 != 0 {
		return iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want whole blocks of 8 and a MAC of 4", len(cmd.Data))
	}
	info, err := a.unseal(cmd, importRule{under: a.kind.Top().Type}, clause)
	if err != nil {
		return err
	}
	// Table 8-2-27 shows no length byte before the data type, while all else that is enciphered has one.
	if n := int(info[0]); n != keycardwire.InfoEnterpriseID && 2 <= n && n < len(info) {
		info = info[1 : 1+n]
	}
	switch {
	case info[0] != keycardwire.InfoEnterpriseID:
		return iso7816.Refuse(iso7816.WrongData, clause, "the deciphered data does not have the type 01, the enterprise ID; other types are reserved")
	case info[1] != keycardwire.IDSize || len(info) < 2+keycardwire.IDSize:
		return iso7816.Refuse(iso7816.WrongLe(keycardwire.IDSize), clause, "the enterprise ID is %d bytes, want %d", min(int(info[1]), len(info)-2), keycardwire.IDSize)
	}
	a.EnterpriseID = info[2:][:keycardwire.IDSize]
	return nil
}

// unseal checks the access and the MAC of a command under a master key, and deciphers its data.
// The specification has it under a session key in 2.2.2 and under the key itself in 1.2.5.1: the MAC decides.
func (a *applet) unseal(cmd iso7816.Command, rule importRule, clause string) ([]byte, error) {
	right := []keycardwire.KeyType{rule.under}
	if rule.pinOnly {
		right = nil
	}
	if err := a.requireAccess(clause, right...); err != nil {
		return nil, err
	}
	key, err := a.unlockedMaster(rule.under, keycardwire.NoUnwrappingKey, clause)
	if err != nil {
		return nil, err
	}
	challenge, err := a.challenge(iso7816.ConditionsNotMet, clause)
	if err != nil {
		return nil, err
	}
	wrapped, mac := splitMAC(cmd.Data)
	for _, mode := range []keycardwire.Mode{keycardwire.Session, keycardwire.Static} {
		if guard := mode.Guard(key.key(), challenge); slices.Equal(mac, guard.MAC(keycardwire.MACInput(cmd.Header(), wrapped))) {
			return guard.Key.Decrypt(wrapped), nil
		}
	}
	static := macrecipe.SecureMessaging(macrecipe.Secret{Key: key.key()}, challenge, cmd, wrapped)
	session := static
	session.Method, static.Name = keycardwire.Session.MACBlocks, "the MAC without a session key"
	return nil, a.refuseMAC(mac, iso7816.WrongSecureMessaging, clause, key, session, static)
}

func splitMAC(data []byte) (before, mac []byte) {
	n := len(data) - keycardwire.MACSize
	return data[:n:n], data[n:]
}
