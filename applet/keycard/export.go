package keycard

import (
	"slices"

	"github.com/softcos/softcos/internal/core/clause"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

func wantProtectionParameters(cmd iso7816.Command, clause string) error {
	if cmd.P1&keycardwire.P1Reserved != 0 || cmd.P2 != 0 {
		return iso7816.Refuse(iso7816.WrongP1P2, clause, "P1 P2 is %04X: bits 6 to 3 of P1 are reserved, and P2 is 00", cmd.P1P2())
	}
	return nil
}

// protectingKey finds and checks the key that protects another card's command.
// A master key may not, or a chosen prefix would make a key block for IMPORT KEY.
func (a *applet) protectingKey(under keycardwire.Derived, missing, wrongLevels iso7816.Status, clause string) (*record, error) {
	key, err := a.lookUp(under.Key, missing, clause)
	if err != nil {
		return nil, err
	}
	if t := under.Key.Type; t != keycardwire.TransportKey && !keycardwire.IsEnterprise(t) {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the %s may not protect a command: only types 00 to DF and E1 may", a.title(under.Key))
	}
	return key, a.requireProtecting(key, len(under.Factors), wrongLevels, clause)
}

func guardOf(key *record, p keycardwire.Protection) keycardwire.Guard {
	mode := keycardwire.Session
	if p.Static {
		mode = keycardwire.Static
	}
	guard := mode.Guard(key.key().Diversify(p.Under.Factors...), p.Challenge[:])
	guard.SingleDES = p.SingleDES
	return guard
}

// exportKeysAndData (80 C2) makes the data field of a command that writes keys into another card.
func (a *applet) exportKeysAndData(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.3"
	if err := wantProtectionParameters(cmd, clause); err != nil {
		return nil, err
	}
	request, flag, err := keycardwire.ParseExport(cmd.P1, cmd.Data)
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "%v", err)
	}
	if err := a.requireAccess(clause, a.role.exportRight...); err != nil {
		return nil, err
	}
	size := keycardwire.PlainSize(request)
	switch {
	case flag > keycardwire.MaxFlag:
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "the prefix and suffix flag is %02X, want 00 to 03", flag)
	case size == 0 || size > keycardwire.MaxPlain:
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "prefix, keys and suffix come to %d bytes, want 1 to %d", size, keycardwire.MaxPlain)
	}
	under, err := a.protectingKey(request.Under, keycardwire.NoProtectingKey, keycardwire.WrongLevels, clause)
	if err != nil {
		return nil, err
	}
	used, plain := []*record{under}, append(make([]byte, 0, size), request.Prefix...)
	for _, wanted := range request.Keys {
		key, err := a.exportedKey(wanted.Derived, clause)
		if err != nil {
			return nil, err
		}
		used = append(used, key)
		plain = append(append(plain, wanted.Header...), key.key().Diversify(wanted.Factors...).Value...)
	}
	if !isIssuing(request, under) {
		if err := a.requireProof(clause, a.role.freeExportRight...); err != nil {
			return nil, err
		}
	}
	sealed := guardOf(under, request.Protection).Seal(request.Command[:], append(plain, request.Suffix...))
	spend(used...)
	return append([]byte{byte(len(sealed) - keycardwire.MACSize)}, sealed...), nil
}

// isIssuing tells the two exports that issue our cards: one key after a user card's header under the
// diversified KMC, or after a PSAM's header under another key. In any other, chosen bytes make the card
// encipher just the blocks that a diversified key or a session key consists of, and so give that key away.
func isIssuing(request keycardwire.Export, under *record) bool {
	const shortPSAMHeader, psamHeader, userCardHeader, shortFactor = 3, 7, 8, 8
	if !request.Static || len(request.Keys) != 1 || len(request.Prefix)+len(request.Suffix) > 0 {
		return false
	}
	header, factors := len(request.Keys[0].Header), request.Under.Factors
	if keycardwire.NameOf(request.Under.Key) == keycardwire.KMC {
		return header == userCardHeader && len(factors) == int(under.Attributes.Levels)
	}
	return (header == psamHeader || header == shortPSAMHeader) && (len(factors) == 0 || len(factors[0]) == shortFactor)
}

func (a *applet) exportedKey(wanted keycardwire.Derived, clause string) (*record, error) {
	key, err := a.lookUp(wanted.Key, keycardwire.NoSuchKey, clause)
	if err != nil {
		return nil, err
	}
	if !keycardwire.IsEnterprise(wanted.Key.Type) {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the %s may not be exported: only types 00 to DF may", a.title(wanted.Key))
	}
	return key, a.requireExportable(key, len(wanted.Factors), clause)
}

// commandMAC (80 32, INST_MAC GENERATE) makes the MAC of another card's command.
func (a *applet) commandMAC(cmd iso7816.Command) ([]byte, error) {
	const clause = clause.KeyCards + "1.2.6"
	if err := wantProtectionParameters(cmd, clause); err != nil {
		return nil, err
	}
	protection, data, err := keycardwire.ParseMAC(cmd.P1, cmd.Data)
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "%v", err)
	}
	if err := a.requireAccess(clause, a.role.macRight...); err != nil {
		return nil, err
	}
	key, err := a.protectingKey(protection.Under, keycardwire.KeyNotFound, keycardwire.ServiceConditionsBad, clause) // table 8-2-25 has no 6473
	if err != nil {
		return nil, err
	}
	spend(key)
	return guardOf(key, protection).MAC(keycardwire.MACInput(protection.Command[:], data)), nil
}

// copyExport (80 C4) makes a key block for another key card, or with P2 01 for
// the enterprise's platform. It spends no use, since the copy must equal the original.
func (a *applet) copyExport(cmd iso7816.Command) ([]byte, error) {
	const clause, toCard, toPlatform = clause.KeyCards + "1.2.4", 0, 1
	request := keycardwire.CopyRequestFields
	if err := wantForm(cmd, clause, "command header (4), protecting key (3), key (3), challenge (4)", request.Size(), toCard, toPlatform); err != nil {
		return nil, err
	}
	if err := a.requireAccess(clause, keycardwire.MasterCardKey); err != nil {
		return nil, err
	}
	mode, underRef := keycardwire.Session, keycardwire.RefOf(request.Cut(cmd.Data, "protecting_key"))
	header, challenge := request.Cut(cmd.Data, "target_command"), request.Cut(cmd.Data, "target_challenge")
	if cmd.P2 == toPlatform {
		if !a.verified[keycardwire.ExportPIN] {
			return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "an export to the platform needs the export PIN (03)")
		}
		mode, underRef, header, challenge = keycardwire.Static, keycardwire.MasterRef(keycardwire.MasterCardKey), make([]byte, 4), nil
	}
	under, key, err := a.copyKeys(underRef, keycardwire.RefOf(request.Cut(cmd.Data, "key")), clause)
	if err != nil {
		return nil, err
	}
	return mode.Guard(under.key(), challenge).Seal(header, keycardwire.Record(key.Attributes, key.Value)), nil
}

func (a *applet) copyKeys(underRef, ref keycardwire.Ref, clause string) (under, key *record, err error) {
	if under, err = a.lookUp(underRef, keycardwire.KeyNotFound, clause); err != nil {
		return nil, nil, err
	}
	if key, err = a.lookUp(ref, keycardwire.KeyNotFound, clause); err != nil {
		return nil, nil, err
	}
	switch {
	case !slices.Contains([]keycardwire.KeyType{keycardwire.MasterCardKey, keycardwire.WorkingCardKey}, underRef.Type):
		return nil, nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the %s may not protect a copy: only types F2 and F3 may", a.title(underRef))
	case keycardwire.IsMaster(ref.Type):
		return nil, nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "the %s guards the card, and never leaves it", a.title(ref))
	}
	if err := a.requireProtecting(under, 0, keycardwire.WrongLevels, clause); err != nil {
		return nil, nil, err
	}
	return under, key, a.requireExportable(key, 0, clause)
}
