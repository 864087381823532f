package ceremony

import (
	"fmt"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Generate has an unlocked key master card make keys from a code value (4.1.3).
// The same code value and attributes always give the same key.
func Generate(master iso7816.Transmitter, code keys.Key, wanted ...Attributes) error {
	if err := checkCode(code); err != nil {
		return err
	}
	if len(wanted) == 0 || len(wanted) > keycardwire.MaxRecords {
		return fmt.Errorf("a card generates 1 to %d keys at a time, not %d", keycardwire.MaxRecords, len(wanted))
	}
	start := iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsInitForGenerate, Data: append([]byte{byte(len(wanted))}, code.Value...)}
	if err := do(master, "INIT_FOR_GENERATE", start); err != nil {
		return err
	}
	for _, attributes := range wanted {
		if err := do(master, "GENERATE KEY", iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsGenerateKey, Data: attributes.Bytes()}); err != nil {
			return fmt.Errorf("key of %v: %w", attributes.Ref(), err)
		}
	}
	return nil
}

// importCommand is IMPORT KEY, without its data, under a master key of that type.
func importCommand(under KeyType) iso7816.Command {
	cmd := iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsImport, P2: 0x02}
	if under == AuthCardKey || under == OperatorKey {
		cmd.P2 = 0x01
	}
	return cmd
}

// ImportInitialKey brings a terminal initial key or a transport key into an
// unlocked key master card (4.1.5). It goes to the authentication card in clear.
func ImportInitialKey(master, auth iso7816.Transmitter, attributes Attributes, key keys.Key) error {
	if err := checkKey("the initial key", key); err != nil {
		return err
	}
	random, err := challenge(master, basicClass)
	if err != nil {
		return err
	}
	wrapped, err := encryptData(auth, random, keycardwire.Record(attributes, key.Value), keycardwire.BlockSize-keycardwire.MACSize)
	if err != nil {
		return err
	}
	cmd := importCommand(MasterCardKey)
	mac, err := send(auth, "MAC GENERATE", service(keycardwire.InsMAC, random, keycardwire.MACInput(cmd.Header(), wrapped)), keycardwire.MACSize)
	if err != nil {
		return err
	}
	cmd.Data = slices.Concat(wrapped, mac)
	return do(master, "IMPORT KEY", cmd)
}

// ImportKey brings a key into a card under one of its master keys, as the
// operator does (1.2.5). The card needs its PIN and, except for a working
// card's F3, AuthenticateWithKey with that master key.
func ImportKey(card iso7816.Transmitter, under MasterKey, attributes Attributes, key keys.Key) error {
	if err := checkKey("the imported key", key); err != nil {
		return err
	}
	return sendSealed(card, "IMPORT KEY", importCommand(under.Type), under, keycardwire.Record(attributes, key.Value))
}

// SetEnterpriseID writes a card's enterprise ID, after its PIN and AuthenticateWithKey with its top key (1.2.7).
func SetEnterpriseID(card iso7816.Transmitter, top MasterKey, id [6]byte) error {
	info := append([]byte{keycardwire.InfoEnterpriseID}, keycardwire.Counted(id[:])...)
	return sendSealed(card, "UPDATE INFO", iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsImport}, top, info)
}

func sendSealed(card iso7816.Transmitter, name string, cmd iso7816.Command, under MasterKey, plain []byte) error {
	if err := under.check(); err != nil {
		return err
	}
	random, err := challenge(card, basicClass)
	if err != nil {
		return err
	}
	cmd.Data = keycardwire.Session.Guard(under.Key, random).Seal(cmd.Header(), plain)
	return do(card, name, cmd)
}

// CopyKey copies a key, with its attributes, from an unlocked key master card
// to a working master card whose PIN is verified (4.1.6).
func CopyKey(master, working iso7816.Transmitter, key Ref) error {
	return copyUnder(WorkingCardKey, master, working, key)
}

func copyUnder(under KeyType, master, target iso7816.Transmitter, key Ref) error {
	random, err := challenge(target, basicClass)
	if err != nil {
		return err
	}
	cmd := importCommand(under)
	if cmd.Data, err = copyExport(master, 0x00, cmd.Header(), keycardwire.MasterRef(under), key, random); err != nil {
		return err
	}
	return do(target, "IMPORT KEY", cmd)
}

// ExportToPlatform returns a key's block of 36 bytes under the master card's
// master key, for the enterprise's platform (1.2.4). It also needs the export PIN.
func ExportToPlatform(master iso7816.Transmitter, key Ref) ([]byte, error) {
	return copyExport(master, 0x01, make([]byte, 4), Ref{}, key, make([]byte, keycardwire.RandomSize))
}

func copyExport(master iso7816.Transmitter, p2 byte, header []byte, under, key Ref, random []byte) ([]byte, error) {
	data := slices.Concat(header, keycardwire.AppendRef(keycardwire.AppendRef(nil, under), key), random)
	return send(master, "COPYEXPORT KEY", iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsCopyExport, P2: p2, Data: data}, keycardwire.BlockSize)
}
