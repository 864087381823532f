package transit

import (
	"cmp"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

var (
	purseRequest = decode.Record{{Key: "key_index", Size: 1}, {Key: "amount", Size: 4, Format: decode.AsFen}, {Key: "terminal", Size: 6}}
	purseOrder   = decode.Record{{Key: "time", Size: 7, Format: decode.AsTime}, {Key: "mac2", Size: 4}}
	purseTAC     = decode.Record{{Key: "tac", Size: 4}}
	purseMAC     = decode.Record{{Key: "mac", Size: 4}}
	purseWrite   = decode.Record{{Key: "data", Size: decode.Rest}, {Key: "mac", Size: 4}}
)

// The answers to INITIALIZE: for a purchase, for a load or unload, and for an update.
var (
	PursePurchaseAnswer = decode.Record{
		{Key: "balance", Size: 4, Format: decode.AsFen},
		{Key: "counter", Size: 2, Format: decode.AsNumber},
		{Key: "overdraft", Size: 3, Format: decode.AsFen},
		{Key: "key_version", Size: 1},
		{Key: "algorithm", Size: 1},
		{Key: "random", Size: 4},
	}
	PurseLoadAnswer = decode.Record{
		{Key: "balance", Size: 4, Format: decode.AsFen},
		{Key: "counter", Size: 2, Format: decode.AsNumber},
		{Key: "key_version", Size: 1},
		{Key: "algorithm", Size: 1},
		{Key: "random", Size: 4},
		{Key: "mac1", Size: 4},
	}
	PurseUpdateAnswer = append(append(decode.Record{}, PursePurchaseAnswer...), decode.Field{Key: "mac1", Size: 4})
)

func purseBalance(p1 string, keys ...string) decode.Command {
	command := decode.Command{Name: "GET BALANCE", Header: "805C" + p1}
	for _, key := range keys {
		command.Response = append(command.Response, decode.Field{Key: key, Size: 4, Format: decode.AsFen})
	}
	return command
}

var purseCommands = decode.Commands{
	{Name: "INITIALIZE FOR LOAD", Header: "805000", Data: purseRequest, Response: PurseLoadAnswer},
	{Name: "INITIALIZE FOR PURCHASE", Header: "805001", Data: purseRequest, Response: PursePurchaseAnswer},
	{Name: "INITIALIZE FOR CAPP PURCHASE", Header: "805003", Data: purseRequest, Response: PursePurchaseAnswer},
	{
		Name: "INITIALIZE FOR UPDATE", Header: "805004",
		Data:     decode.Record{{Key: "key_index", Size: 1}, {Key: "terminal", Size: 6}},
		Response: PurseUpdateAnswer,
	},
	{Name: "INITIALIZE FOR UNLOAD", Header: "805005", Data: purseRequest, Response: PurseLoadAnswer},
	{Name: "CREDIT FOR LOAD", Header: "8052", Data: purseOrder, Response: purseTAC},
	{
		Name: "DEBIT FOR PURCHASE", Header: "805401",
		Data: decode.Record{
			{Key: "terminal_transaction_number", Size: 4, Format: decode.AsNumber},
			{Key: "time", Size: 7, Format: decode.AsTime},
			{Key: "mac1", Size: 4},
		},
		Response: decode.Record{{Key: "tac", Size: 4}, {Key: "mac2", Size: 4}},
	},
	{Name: "DEBIT FOR UNLOAD", Header: "805403", Data: purseOrder, Response: decode.Record{{Key: "mac3", Size: 4}}},
	{
		Name: "UPDATE OVERDRAW LIMIT", Header: "8058",
		Data:     append(decode.Record{{Key: "overdraft", Size: 3, Format: decode.AsFen}}, purseOrder...),
		Response: purseTAC,
	},
	{
		Name: "GET TRANSACTION PROVE", Header: "805A",
		Data:     decode.Record{{Key: "counter", Size: 2, Format: decode.AsNumber}},
		Response: decode.Record{{Key: "mac", Size: 4}, {Key: "tac", Size: 4}},
	},
	purseBalance("01", "overdraft"),
	purseBalance("02", "overdrawn"),
	purseBalance("04", "balance_limit"),
	purseBalance("05", "balance", "balance_limit", "overdrawn", "overdraft"),
	purseBalance("", "balance"),
	{Name: "UPDATE CAPP DATA CACHE", Header: "80DC"},
	{Name: "READ BINARY", Header: "00B0"},
	{Name: "READ RECORD", Header: "00B2"},
	{Name: "GET CHALLENGE", Header: "0084", Response: decode.Record{{Key: "challenge", Size: decode.Rest}}},
	{Name: "UPDATE BINARY", Header: "x4D6", Data: purseWrite},
	{Name: "UPDATE RECORD", Header: "x4DC", Data: purseWrite},
	{Name: "APPEND RECORD", Header: "x4E2", Data: purseWrite},
	{Name: "UPDATE BINARY", Header: "00D6", Data: purseData},
	{Name: "UPDATE RECORD", Header: "00DC", Data: purseData},
	{Name: "APPEND RECORD", Header: "00E2", Data: purseData},
	{Name: "APPLICATION BLOCK", Header: "x41E", Data: purseMAC},
	{Name: "APPLICATION UNBLOCK", Header: "x418", Data: purseMAC},
	{Name: "CARD BLOCK", Header: "x416", Data: purseMAC},
	{Name: "VERIFY", Header: "0020"},
	{Name: "CHANGE PIN", Header: "805E01"},
	{Name: "RELOAD PIN", Header: "805E00"},
	{Name: "PIN UNBLOCK", Header: "x424", Data: decode.Record{{Key: "enciphered_pin", Size: decode.Rest}, {Key: "mac", Size: 4}}},
}

// purseDecoder follows the current file, and whether a CAPP purchase is open.
type purseDecoder struct {
	sfi  byte
	capp bool
	// tUnion is set for a purse of the standard's name, whose files are taken to be the standard's even if read in part.
	tUnion bool
	// unlike marks, by SFI, the files that have shown another size than the standard's.
	unlike [32]bool
}

func (d *purseDecoder) decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	decoded := purseCommands.Decode(cmd, resp)
	switch decoded.Name {
	case "INITIALIZE FOR PURCHASE", "INITIALIZE FOR CAPP PURCHASE":
		d.capp = decoded.Name != "INITIALIZE FOR PURCHASE"
	case "DEBIT FOR PURCHASE":
		if d.capp {
			decoded.Name = "DEBIT FOR CAPP PURCHASE"
		}
	case "GET TRANSACTION PROVE":
		decoded.Command = append([]decode.Node{PurseType("type", []byte{cmd.P2})}, decoded.Command...)
	case "READ BINARY":
		offset := d.binaryAddress(cmd, &decoded)
		if decoded.Response = purseData.Decode(resp.Data); offset == 0 && len(resp.Data) > 0 {
			decoded.Response = d.file(d.sfi, resp.Data, cmd.WantsAll())
		}
	case "UPDATE BINARY":
		d.binaryAddress(cmd, &decoded)
	case "READ RECORD":
		d.recordAddress(cmd, &decoded)
		decoded.Response = DecodePurseRecord(d.sfi, resp.Data)
	case "UPDATE CAPP DATA CACHE":
		d.recordAddress(cmd, &decoded)
		decoded.Command = append(decoded.Command, decode.Group("content", d.cached(cmd.Data)...))
	case "UPDATE RECORD", "APPEND RECORD":
		d.recordAddress(cmd, &decoded)
	}
	return decoded
}

// file decodes the start of a transparent file, or all of it.
func (d *purseDecoder) file(sfi byte, content []byte, whole bool) []decode.Node {
	layout := PurseFileLayout(sfi)
	if layout == nil {
		return purseData.Decode(content)
	}
	partial := len(content) < layout.Size()
	if len(content) > layout.Size() || (whole && partial) {
		d.unlike[sfi] = true
	}
	if d.unlike[sfi] || (partial && !d.tUnion) {
		return purseData.Decode(content)
	}
	return layout.Decode(content)
}

// cached decodes a record that a terminal sends, which may stop short of its zeros.
func (d *purseDecoder) cached(record []byte) []decode.Node {
	if d.tUnion && d.sfi == PurseTripsSFI && len(record) < PurseTrip.Size() {
		return PurseTrip.Decode(record)
	}
	return DecodePurseRecord(d.sfi, record)
}

// fileName gives another purse's files no T-Union meaning, but for the two that all these purses have.
func (d *purseDecoder) fileName() decode.Node {
	if id := []byte{0, d.sfi}; !d.tUnion && d.sfi != PursePublicSFI && d.sfi != PurseLogSFI {
		return decode.Hex("file", id)
	}
	return purseFileName("file", []byte{0, d.sfi})
}

var purseFileName = decode.AsCode(map[uint16]string{
	PursePublicSFI: "public data", PurseHolderSFI: "holder", PurseManagementSFI: "management", PurseLogSFI: "transaction log",
	PurseLocalSFI: "local CAPP records", PurseFaresSFI: "national CAPP records", PurseTripsSFI: "trip log",
})

func (d *purseDecoder) binaryAddress(cmd iso7816.Command, decoded *decode.Decoded) (offset uint16) {
	if offset = cmd.P1P2(); cmd.P1&0x80 != 0 {
		d.sfi, offset = cmp.Or(cmd.P1&0x1F, d.sfi), uint16(cmd.P2)
	}
	decoded.Command = append([]decode.Node{d.fileName(), decode.Number("offset", offset)}, decoded.Command...)
	return offset
}

func (d *purseDecoder) recordAddress(cmd iso7816.Command, decoded *decode.Decoded) {
	const byNumber = 4
	d.sfi = cmp.Or(cmd.P2>>3, d.sfi)
	address := []decode.Node{d.fileName()}
	if cmd.P2&0x07 == byNumber {
		address = append(address, decode.Number("record", cmd.P1))
	} else if cmd.P1 != 0 {
		address = append(address, decode.Byte("identifier", cmd.P1))
	}
	decoded.Command = append(address, decoded.Command...)
}
