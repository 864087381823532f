package ceremony

import (
	"fmt"
	"slices"

	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

// Derived is a Key of a key card, diversified by Factors: first applied first,
// and all of 8 bytes or all of 16.
type Derived = keycardwire.Derived

// Protection says how a key card protects a command for another card: that
// Command's header, that card's Challenge, and the key that it is Under. Static,
// which softcos's PSAM and user card need, uses that key in place of a session
// key. SingleDES chooses the MAC of ANSI X9.9.
type Protection = keycardwire.Protection

// ExportedKey is a Derived key with the Header that the target wants before it.
type ExportedKey = keycardwire.ExportedKey

// Export asks for a command that carries a Prefix, Keys and a Suffix under a Protection.
type Export = keycardwire.Export

func protected(p Protection, data ...[]byte) iso7816.Command {
	return iso7816.Command{CLA: p.Command[0], INS: p.Command[1], P1: p.Command[2], P2: p.Command[3], Data: slices.Concat(data...)}
}

// ExportCommand has an unlocked key master card, or a working master card whose
// PIN is verified, make an enciphered command with a MAC (1.2.3).
func ExportCommand(source iso7816.Transmitter, request Export) (iso7816.Command, error) {
	const name = "EXPORT KEYS&DATA"
	p1, data, err := keycardwire.EncodeExport(request)
	if err != nil {
		return iso7816.Command{}, fmt.Errorf("%s: %w", name, err)
	}
	wrappedSize := keycardwire.PlainSize(request)/8*8 + 8
	cmd := iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsExportKeysAndData, P1: p1, Data: data}
	answer, err := send(source, name, cmd, 1+wrappedSize+keycardwire.MACSize)
	if err != nil {
		return iso7816.Command{}, err
	}
	return protected(request.Protection, answer[1:]), nil
}

// MACCommand is ExportCommand for a command whose data stays in clear (1.2.6).
func MACCommand(source iso7816.Transmitter, protection Protection, data []byte) (iso7816.Command, error) {
	const name = "INST_MAC GENERATE"
	p1, request, err := keycardwire.EncodeMAC(protection, data)
	if err != nil {
		return iso7816.Command{}, fmt.Errorf("%s: %w", name, err)
	}
	mac, err := send(source, name, iso7816.Command{CLA: proprietaryClass, INS: keycardwire.InsMAC, P1: p1, Data: request}, keycardwire.MACSize)
	if err != nil {
		return iso7816.Command{}, err
	}
	return protected(protection, data, mac), nil
}

// WriteKeys writes keys into the selected directory of a user card (4.1.4) or a
// SAM (4.1.8): it gets the target's challenge, and sends it the ExportCommand
// for that. A SAM's transport key comes first, by ImportInitialKey.
func WriteKeys(source, target iso7816.Transmitter, request Export) error {
	random, err := challenge(target, 0x00)
	if err != nil {
		return fmt.Errorf("target card: %w", err)
	}
	request.Challenge = [4]byte(random)
	cmd, err := ExportCommand(source, request)
	if err != nil {
		return err
	}
	_, err = iso7816.Send(target, "target card: WRITE KEY", cmd)
	return err
}
