package layout

import (
	"cmp"

	"github.com/softcos/softcos/iso7816"
)

var (
	purseRequest = Record{{"key_index", 1, nil}, {"amount", 4, AsFen}, {"terminal", 6, nil}}
	purseOrder   = Record{{"time", 7, AsTime}, {"mac2", 4, nil}}
	purseTAC     = Record{{"tac", 4, nil}}
	purseMAC     = Record{{"mac", 4, nil}}
	purseWrite   = Record{{"data", Rest, nil}, {"mac", 4, nil}}
)

// The answers to INITIALIZE: for a purchase, for a load or unload, and for an update.
var (
	PursePurchaseAnswer = Record{
		{"balance", 4, AsFen}, {"counter", 2, AsNumber}, {"overdraft", 3, AsFen}, {"key_version", 1, nil}, {"algorithm", 1, nil}, {"random", 4, nil},
	}
	PurseLoadAnswer = Record{
		{"balance", 4, AsFen}, {"counter", 2, AsNumber}, {"key_version", 1, nil}, {"algorithm", 1, nil}, {"random", 4, nil}, {"mac1", 4, nil},
	}
	PurseUpdateAnswer = append(append(Record{}, PursePurchaseAnswer...), Field{"mac1", 4, nil})
)

func purseBalance(p1 string, keys ...string) Command {
	command := Command{Name: "GET BALANCE", Header: "805C" + p1}
	for _, key := range keys {
		command.Response = append(command.Response, Field{key, 4, AsFen})
	}
	return command
}

var purseCommands = Commands{
	{"INITIALIZE FOR LOAD", "805000", purseRequest, PurseLoadAnswer},
	{"INITIALIZE FOR PURCHASE", "805001", purseRequest, PursePurchaseAnswer},
	{"INITIALIZE FOR CAPP PURCHASE", "805003", purseRequest, PursePurchaseAnswer},
	{"INITIALIZE FOR UPDATE", "805004", Record{{"key_index", 1, nil}, {"terminal", 6, nil}}, PurseUpdateAnswer},
	{"INITIALIZE FOR UNLOAD", "805005", purseRequest, PurseLoadAnswer},
	{"CREDIT FOR LOAD", "8052", purseOrder, purseTAC},
	{"DEBIT FOR PURCHASE", "805401", Record{{"terminal_transaction_number", 4, AsNumber}, {"time", 7, AsTime}, {"mac1", 4, nil}}, Record{{"tac", 4, nil}, {"mac2", 4, nil}}},
	{"DEBIT FOR UNLOAD", "805403", purseOrder, Record{{"mac3", 4, nil}}},
	{"UPDATE OVERDRAW LIMIT", "8058", append(Record{{"overdraft", 3, AsFen}}, purseOrder...), purseTAC},
	{"GET TRANSACTION PROVE", "805A", Record{{"counter", 2, AsNumber}}, Record{{"mac", 4, nil}, {"tac", 4, nil}}},
	purseBalance("01", "overdraft"),
	purseBalance("02", "overdrawn"),
	purseBalance("04", "balance_limit"),
	purseBalance("05", "balance", "balance_limit", "overdrawn", "overdraft"),
	purseBalance("", "balance"),
	{"UPDATE CAPP DATA CACHE", "80DC", nil, nil},
	{"READ BINARY", "00B0", nil, nil},
	{"READ RECORD", "00B2", nil, nil},
	{"GET CHALLENGE", "0084", nil, Record{{"challenge", Rest, nil}}},
	{"UPDATE BINARY", "x4D6", purseWrite, nil},
	{"UPDATE RECORD", "x4DC", purseWrite, nil},
	{"APPEND RECORD", "x4E2", purseWrite, nil},
	{"UPDATE BINARY", "00D6", purseData, nil},
	{"UPDATE RECORD", "00DC", purseData, nil},
	{"APPEND RECORD", "00E2", purseData, nil},
	{"APPLICATION BLOCK", "x41E", purseMAC, nil},
	{"APPLICATION UNBLOCK", "x418", purseMAC, nil},
	{"CARD BLOCK", "x416", purseMAC, nil},
	{"VERIFY", "0020", nil, nil},
	{"CHANGE PIN", "805E01", nil, nil},
	{"RELOAD PIN", "805E00", nil, nil},
	{"PIN UNBLOCK", "x424", Record{{"enciphered_pin", Rest, nil}, {"mac", 4, nil}}, nil},
}

// purseDecoder follows the current file, and whether a CAPP purchase is open.
type purseDecoder struct {
	sfi  byte
	capp bool
}

func (d *purseDecoder) decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
	decoded := purseCommands.Decode(cmd, resp)
	switch decoded.Name {
	case "INITIALIZE FOR PURCHASE", "INITIALIZE FOR CAPP PURCHASE":
		d.capp = decoded.Name != "INITIALIZE FOR PURCHASE"
	case "DEBIT FOR PURCHASE":
		if d.capp {
			decoded.Name = "DEBIT FOR CAPP PURCHASE"
		}
	case "GET TRANSACTION PROVE":
		decoded.Command = append([]Node{PurseType("type", []byte{cmd.P2})}, decoded.Command...)
	case "READ BINARY":
		offset := d.binaryAddress(cmd, &decoded)
		if decoded.Response = purseData.Decode(resp.Data); offset == 0 {
			decoded.Response = DecodePurseFile(d.sfi, resp.Data)
		}
	case "UPDATE BINARY":
		d.binaryAddress(cmd, &decoded)
	case "READ RECORD":
		d.recordAddress(cmd, &decoded)
		decoded.Response = DecodePurseRecord(d.sfi, resp.Data)
	case "UPDATE CAPP DATA CACHE":
		d.recordAddress(cmd, &decoded)
		decoded.Command = append(decoded.Command, Group("content", DecodePurseRecord(d.sfi, cmd.Data)...))
	case "UPDATE RECORD", "APPEND RECORD":
		d.recordAddress(cmd, &decoded)
	}
	return decoded
}

var purseFileName = AsCode(map[uint16]string{
	PursePublicSFI: "public data", PurseHolderSFI: "holder", PurseManagementSFI: "management", PurseLogSFI: "transaction log",
	PurseLocalSFI: "local CAPP records", PurseFaresSFI: "national CAPP records", PurseTripsSFI: "trip log",
})

func (d *purseDecoder) binaryAddress(cmd iso7816.Command, decoded *Decoded) (offset uint16) {
	if offset = cmd.P1P2(); cmd.P1&0x80 != 0 {
		d.sfi, offset = cmp.Or(cmd.P1&0x1F, d.sfi), uint16(cmd.P2)
	}
	decoded.Command = append([]Node{purseFileName("file", []byte{0, d.sfi}), Number("offset", offset)}, decoded.Command...)
	return offset
}

func (d *purseDecoder) recordAddress(cmd iso7816.Command, decoded *Decoded) {
	const byNumber = 4
	d.sfi = cmp.Or(cmd.P2>>3, d.sfi)
	address := []Node{purseFileName("file", []byte{0, d.sfi})}
	if cmd.P2&0x07 == byNumber {
		address = append(address, Number("record", cmd.P1))
	} else if cmd.P1 != 0 {
		address = append(address, Byte("identifier", cmd.P1))
	}
	decoded.Command = append(address, decoded.Command...)
}
