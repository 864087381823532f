package layout

import (
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/iso7816"
)

// CPSMoney is DGI BF02.
var CPSMoney = Record{
	{"balance", 4, AsFen}, {"balance_limit", 4, AsFen}, {"overdraft", 4, AsFen}, {"overdrawn", 4, AsFen},
	{"online_counter", 2, AsNumber}, {"offline_counter", 2, AsNumber},
}

// CPSHandshake is the answer to INITIALIZE UPDATE.
var CPSHandshake = Record{
	{"keydata", 10, nil}, {"kmc_version", 1, nil}, {"protocol", 1, nil}, {"sequence_counter", 2, nil}, {"card_challenge", 6, nil}, {"card_cryptogram", 8, nil},
}

var cpsCommands = Commands{
	{"INITIALIZE UPDATE", "8050", Record{{"host_challenge", 8, nil}}, CPSHandshake},
	{"EXTERNAL AUTHENTICATE", "8482", Record{{"host_cryptogram", 8, nil}, {"c_mac", 8, nil}}, nil},
	{"WRITE KEY", "84D4", Record{{"enciphered_key_record", 32, nil}, {"mac", 4, nil}}, nil},
	{"STORE DATA", "8xE2", nil, nil},
	{"DELETE", "8xE4", nil, nil},
	{"INSTALL", "8xE6", nil, nil},
	{"SET STATUS", "8xF0", nil, nil},
}

var cpsGroupingName = AsCode(map[uint16]string{
	uint16(cps.DGIFCI): "FCI", uint16(cps.DGIProduction): "production data", uint16(cps.DGIState): "state and switches",
	uint16(cps.DGIFiles): "files", uint16(cps.DGIPIN): "PIN", uint16(cps.DGIPINTries): "PIN tries",
	uint16(cps.DGIKeys): "key records", uint16(cps.DGIKeyChecks): "key check values",
	uint16(cps.DGIPublicData): "file 0015", uint16(cps.DGIHolder): "file 0016", uint16(cps.DGIManagement): "file 0017",
	uint16(cps.DGIPurseKeys): "purse keys", uint16(cps.DGIPurseKeysSM4): "purse keys, SM4", uint16(cps.DGIMoney): "money and counters",
	uint16(cps.DGISecondLoad): "second load key", uint16(cps.DGISecondLoadSM4): "second load key, SM4",
})

// cpsDecoder follows a channel's level, and a grouping that runs on into the next block.
type cpsDecoder struct {
	level   byte
	pending int
}

// decode returns a Decoded without a name for a command that is not personalization's.
func (d *cpsDecoder) decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
	if cmd.INS == 0x50 && (cmd.P2 != 0 || len(cmd.Data) != 8) {
		return Decoded{}
	}
	decoded := cpsCommands.Decode(cmd, resp)
	switch decoded.Name {
	case "EXTERNAL AUTHENTICATE":
		*d = cpsDecoder{level: cmd.P1}
		level := AsCode(map[uint16]string{cps.LevelPlain: "plain", cps.LevelMAC: "C-MAC", cps.LevelEnciphered: "enciphered, with C-MAC"})
		decoded.Command = append([]Node{level("level", []byte{cmd.P1})}, decoded.Command...)
	case "STORE DATA":
		decoded.Command = []Node{Number("block", cmd.P2), Flag("last", cmd.P1&0x80 != 0)}
		if d.level != cps.LevelEnciphered {
			decoded.Command = append(decoded.Command, d.groupings(cmd))
		}
	}
	return decoded
}

func (d *cpsDecoder) groupings(cmd iso7816.Command) Node {
	list, data := List("groupings"), cmd.Data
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
		list.Children = append(list.Children, Group("grouping", cpsGroupingName("dgi", []byte{byte(dgi >> 8), byte(dgi)}), Number("length", length)))
		d.pending, data = length, rest
	}
}
