package transit

import (
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// CPSMoney is DGI BF02.
var CPSMoney = decode.Record{
	{Key: "balance", Size: 4, Format: decode.AsFen},
	{Key: "balance_limit", Size: 4, Format: decode.AsFen},
	{Key: "overdraft", Size: 4, Format: decode.AsFen},
	{Key: "overdrawn", Size: 4, Format: decode.AsFen},
	{Key: "online_counter", Size: 2, Format: decode.AsNumber}, {Key: "offline_counter", Size: 2, Format: decode.AsNumber},
}

// CPSHandshake is the answer to INITIALIZE UPDATE.
var CPSHandshake = decode.Record{
	{Key: "keydata", Size: 10},
	{Key: "kmc_version", Size: 1},
	{Key: "protocol", Size: 1},
	{Key: "sequence_counter", Size: 2},
	{Key: "card_challenge", Size: 6},
	{Key: "card_cryptogram", Size: 8},
}

var cpsCommands = decode.Commands{
	{Name: "INITIALIZE UPDATE", Header: "8050", Data: decode.Record{{Key: "host_challenge", Size: 8}}, Response: CPSHandshake},
	{Name: "EXTERNAL AUTHENTICATE", Header: "8482", Data: decode.Record{{Key: "host_cryptogram", Size: 8}, {Key: "c_mac", Size: 8}}},
	{Name: "WRITE KEY", Header: "84D4", Data: decode.Record{{Key: "enciphered_key_record", Size: 32}, {Key: "mac", Size: 4}}},
	{Name: "STORE DATA", Header: "8xE2"},
	{Name: "DELETE", Header: "8xE4"},
	{Name: "INSTALL", Header: "8xE6"},
	{Name: "SET STATUS", Header: "8xF0"},
}

var cpsGroupingName = decode.AsCode(map[uint16]string{
	uint16(cps.DGIFCI): "FCI", uint16(cps.DGIProduction): "production data", uint16(cps.DGIState): "state and switches",
	uint16(cps.DGIFiles): "files", uint16(cps.DGIPIN): "PIN", uint16(cps.DGIPINTries): "PIN tries",
	uint16(cps.DGIKeys): "key records", uint16(cps.DGIKeyChecks): "key check values",
	uint16(cps.DGIPublicData): "file 0015", uint16(cps.DGIHolder): "file 0016", uint16(cps.DGIManagement): "file 0017",
	uint16(cps.DGIPurseKeys): "purse keys", uint16(cps.DGIPurseKeysSM4): "purse keys, SM4", uint16(cps.DGIMoney): "money and counters",
	uint16(cps.DGISecondLoad): "second load key", uint16(cps.DGISecondLoadSM4): "second load key, SM4",
	uint16(cps.DGINames): "names", uint16(cps.DGIWholeFCI): "whole FCI", uint16(cps.DGISelection): "selection",
	uint16(cps.DGIGuards): "file guards", uint16(cps.DGINumber): "card number",
})

// cpsDecoder follows a channel's level, and a grouping that runs on into the next block.
type cpsDecoder struct {
	level   byte
	pending int
}

// decode returns a Decoded without a name for a command that is not personalization's.
func (d *cpsDecoder) decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	if cmd.INS == InsInitializeUpdate && (cmd.P2 != 0 || len(cmd.Data) != 8) {
		return decode.Decoded{}
	}
	decoded := cpsCommands.Decode(cmd, resp)
	switch decoded.Name {
	case "EXTERNAL AUTHENTICATE":
		*d = cpsDecoder{level: cmd.P1}
		level := decode.AsCode(map[uint16]string{cps.LevelPlain: "plain", cps.LevelMAC: "C-MAC", cps.LevelEnciphered: "enciphered, with C-MAC"})
		decoded.Command = append([]decode.Node{level("level", []byte{cmd.P1})}, decoded.Command...)
	case "STORE DATA":
		decoded.Command = []decode.Node{decode.Number("block", cmd.P2), decode.Flag("last", cmd.P1&0x80 != 0)}
		if d.level != cps.LevelEnciphered {
			decoded.Command = append(decoded.Command, d.groupings(cmd))
		}
	}
	return decoded
}

func (d *cpsDecoder) groupings(cmd iso7816.Command) decode.Node {
	list, data := decode.List("groupings"), cmd.Data
	if cmd.CLA == 0x84 {
		data = data[:max(len(data)-cps.MACSize, 0)]
	}
	for {
		skipped := min(d.pending, len(data))
		d.pending -= skipped
		dgi, length, rest, ok := cps.CutHeader(data[skipped:])
		if !ok {
			return list
		}
		list.Children = append(list.Children, decode.Group("grouping", cpsGroupingName("dgi", []byte{byte(dgi >> 8), byte(dgi)}), decode.Number("length", length)))
		d.pending, data = length, rest
	}
}
