// Package standard answers the commands of ISO/IEC 7816-4 that card types have in common.
package standard

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

// GetChallenge answers 00 84 on a card whose challenges have one of these sizes.
func GetChallenge(hardware *chip.Chip, cmd iso7816.Command, clause string, sizes ...int) ([]byte, error) {
	if err := chip.WantShape(cmd, clause, "", 0); err != nil {
		return nil, err
	}
	switch {
	case cmd.Le == 0:
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "the command has no Le, want Le %s", chip.Either("%02X", sizes))
	case !slices.Contains(sizes, cmd.Le):
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "Le is %02X, want %s", byte(cmd.Le), chip.Either("%02X", sizes))
	}
	return hardware.NewChallenge(cmd.Le), nil
}

// ReadBinary answers 00 B0. open gives the file of an SFI, or refuses to.
func ReadBinary(cmd iso7816.Command, open func(sfi byte) (*fs.File, error)) ([]byte, error) {
	sfi, offset, err := fs.BinaryAddress(cmd)
	if err != nil {
		return nil, err
	}
	file, err := open(sfi)
	if err != nil {
		return nil, err
	}
	if cmd.WantsAll() {
		return file.ReadBinary(offset, 0)
	}
	return file.ReadBinary(offset, cmd.Le)
}

// SelectOnly checks SELECT by name on a card whose one application has that AID.
func SelectOnly(cmd iso7816.Command, clause string, aid iso7816.Hex) error {
	const shortest, longest, next = 5, 16, 0x02
	switch n := len(cmd.Data); {
	case n < shortest || n > longest:
		return iso7816.Refuse(iso7816.WrongLength, clause, "the name is %d bytes, want %d to %d", n, shortest, longest)
	case cmd.P2 == next:
		return iso7816.Refuse(iso7816.FileNotFound, clause, "the card has one application, so there is no next one")
	case !bytes.HasPrefix(aid, cmd.Data):
		return iso7816.Refuse(iso7816.FileNotFound, clause, "the card's application is %v, which does not start with %X", aid, cmd.Data)
	}
	return nil
}
