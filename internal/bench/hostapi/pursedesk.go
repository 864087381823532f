package hostapi

import (
	"fmt"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

type purseDeskArgs struct {
	purseCardArgs
	Algorithm keys.Suite `arg:"algorithm" default:"3des" help:"3des or sm4"`
}

type purseSecuredArgs struct {
	purseDeskArgs
	Challenge iso7816.Hex `arg:"challenge,required" help:"the card's answer to GET CHALLENGE"`
}

// secured makes a command for the card, and adds its MAC.
func (a purseSecuredArgs) secured(host terminal.Host, command func(terminal.Host, terminal.PurseCard) (iso7816.Command, error)) ([]decode.Node, error) {
	host, card, err := a.open(host)
	if err != nil {
		return nil, err
	}
	challenge, err := purseAnswer("challenge", a.Challenge, 4, 8)
	if err != nil {
		return nil, err
	}
	cmd, err := command(host, card)
	if err != nil {
		return nil, err
	}
	return purseCommand(host.SecurePurse(card, a.Algorithm, challenge, cmd))
}

func purseCommand(cmd iso7816.Command, err error) ([]decode.Node, error) {
	if err != nil {
		return nil, err
	}
	return []decode.Node{decode.Hex("mac", cmd.Data[len(cmd.Data)-4:]), decode.Hex("apdu", cmd.Bytes())}, nil
}

// purseHeader is CLA INS P1 P2, in hex or by name.
type purseHeader [4]byte

func (h *purseHeader) UnmarshalText(text []byte) error {
	named := map[string]purseHeader{
		"block": {0x84, 0x1E, 0x00, 0x00}, "lock": {0x84, 0x1E, 0x00, 0x01}, "unblock": {0x84, 0x18, 0x00, 0x00}, "block-card": {0x84, 0x16, 0x00, 0x00},
	}
	if header, ok := named[value.Name(string(text))]; ok {
		*h = header
		return nil
	}
	if header, err := iso7816.ParseHex(string(text)); err == nil && len(header) == len(h) && header[0]&0x7F == 0x04 {
		*h = purseHeader(header)
		return nil
	}
	return fmt.Errorf("%q is not block, lock, unblock or block-card, nor CLA INS P1 P2 in hex with CLA 04 or 84", text)
}

type purseMaintainArgs struct {
	purseSecuredArgs
	Command    purseHeader  `arg:"command,required" help:"block, lock, unblock, block-card, or CLA INS P1 P2 in hex, such as 04D69600"`
	Data       iso7816.Hex  `arg:"data" help:"the command's data, without the MAC"`
	Enciphered value.Switch `arg:"enciphered" help:"encipher the data, for a file that asks for that"`
}

func purseMaintain(host terminal.Host, args purseMaintainArgs) ([]decode.Node, error) {
	return args.secured(host, func(host terminal.Host, card terminal.PurseCard) (cmd iso7816.Command, err error) {
		header := args.Command
		cmd = iso7816.Command{CLA: header[0], INS: header[1], P1: header[2], P2: header[3], Data: args.Data}
		if args.Enciphered {
			cmd.Data, err = host.EncipherPurse(card, args.Algorithm, args.Data)
		}
		return cmd, err
	})
}

type purseUnblockPINArgs struct {
	purseSecuredArgs
	PIN value.Digits `arg:"pin,required" help:"the card's PIN"`
}

func purseUnblockPIN(host terminal.Host, args purseUnblockPINArgs) ([]decode.Node, error) {
	return args.secured(host, func(host terminal.Host, card terminal.PurseCard) (iso7816.Command, error) {
		return host.UnblockPursePIN(card, args.Algorithm, string(args.PIN))
	})
}

type purseReloadPINArgs struct {
	purseDeskArgs
	PIN value.Digits `arg:"pin,required" help:"the new PIN"`
}

func purseReloadPIN(host terminal.Host, args purseReloadPINArgs) ([]decode.Node, error) {
	host, card, err := args.open(host)
	if err != nil {
		return nil, err
	}
	return purseCommand(host.ReloadPursePIN(card, args.Algorithm, string(args.PIN)))
}
