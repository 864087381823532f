package psam

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

var (
	psamMAC     = decode.Field{Key: "mac", Size: 4}
	psamFactors = decode.Field{Key: "factors", Size: decode.Rest, Format: psamFactorList}
	psamSecured = decode.Record{{Key: "data", Size: decode.Rest}, psamMAC}

	// psamKeyHeader is the long header of WRITE KEY.
	psamKeyHeader = decode.Record{
		{Key: "version", Size: 1}, {Key: "algorithm", Size: 1, Format: psamAlgorithm}, {Key: "usage", Size: 1, Format: psamUsage},
		{Key: "use", Size: 1, Format: AsRight}, {Key: "next_state", Size: 1}, {Key: "change", Size: 1, Format: AsRight}, {Key: "tries", Size: 1},
	}
	psamAlgorithm = decode.AsCode(map[uint16]string{0x00: "3des", 0x01: "des", 0x04: "sm4"})
)

var psamCommands = decode.Commands{
	{Name: "INIT_SAM_FOR_PURCHASE", Header: "8070", Response: decode.Record{Counter[0], {Key: "mac1", Size: 4}}, Data: decode.Record{
		{Key: "card_random", Size: 4},
		{Key: "card_counter", Size: 2, Format: decode.AsNumber},
		{Key: "amount", Size: 4, Format: decode.AsFen},
		{Key: "type", Size: 1},
		{Key: "time", Size: 7, Format: decode.AsTime},
		{Key: "key_version", Size: 1}, {Key: "key_algorithm", Size: 1, Format: psamAlgorithm}, psamFactors,
	}},
	{Name: "CREDIT_SAM_FOR_PURCHASE", Header: "8072", Data: decode.Record{{Key: "mac2", Size: 4}}},
	{Name: "INIT_FOR_DESCRYPT", Header: "801A", Data: decode.Record{psamFactors}},
	{Name: "DES CRYPT", Header: "80FA00", Data: Data, Response: Data},
	{Name: "DES CRYPT", Header: "80FA02", Data: Data, Response: Data},
	{Name: "DES CRYPT", Header: "80FA", Data: Data, Response: decode.Record{psamMAC}},
	{Name: "SELECT", Header: "00A404", Data: decode.Record{{Key: "name", Size: decode.Rest, Format: AsName}}},
	{Name: "SELECT", Header: "00A4", Data: decode.Record{{Key: "file", Size: 2}}},
	{Name: "READ BINARY", Header: "00B0", Response: Data},
	{Name: "READ RECORD", Header: "00B2", Response: Data},
	{Name: "UPDATE BINARY", Header: "00D6", Data: Data},
	{Name: "UPDATE BINARY", Header: "04D6", Data: psamSecured},
	{Name: "APPEND RECORD", Header: "00E2", Data: Data},
	{Name: "APPEND RECORD", Header: "04E2", Data: psamSecured},
	{Name: "UPDATE RECORD", Header: "00DC", Data: Data},
	{Name: "UPDATE RECORD", Header: "04DC", Data: psamSecured},
	{Name: "GET CHALLENGE", Header: "0084", Response: decode.Record{{Key: "challenge", Size: decode.Rest}}},
	{Name: "GET RESPONSE", Header: "xxC0"},
	{Name: "EXTERNAL AUTHENTICATE", Header: "0082", Data: decode.Record{{Key: "cryptogram", Size: 8}, psamFactors}},
	{
		Name: "INTERNAL AUTHENTICATE", Header: "0088",
		Data:     decode.Record{{Key: "challenge", Size: 8}, psamFactors},
		Response: decode.Record{{Key: "cryptogram", Size: 8}},
	},
	{
		Name: "CREATE FILE", Header: "80E00000",
		Data: decode.Record{
			{Key: "transport_code", Size: 8},
			{Key: "create", Size: 1, Format: AsRight},
			{Key: "directory_sfi", Size: 1},
			{Key: "name", Size: decode.Rest, Format: AsName},
		},
	},
	{
		Name: "CREATE FILE", Header: "80E00100",
		Data: decode.Record{
			{Key: "file", Size: 2},
			{Key: "create", Size: 1, Format: AsRight},
			{Key: "reserved", Size: 1},
			{Key: "name", Size: decode.Rest, Format: AsName},
		},
	},
	{Name: "CREATE FILE", Header: "80E00102", Data: decode.Record{{Key: "further_name", Size: decode.Rest, Format: AsName}}},
	{Name: "CREATE FILE", Header: "80E00103", Data: decode.Record{{Key: "fci", Size: decode.Rest}}},
	{
		Name: "CREATE FILE", Header: "80E00200",
		Data: decode.Record{
			{Key: "file", Size: 2},
			{Key: "type", Size: 1, Format: AsFileType},
			{Key: "right_1", Size: 1, Format: AsRight},
			{Key: "right_2", Size: 1, Format: AsRight},
			{Key: "size", Size: 2},
		},
	},
	{Name: "CREATE END", Header: "80E0xx01", Data: decode.Record{{Key: "file", Size: 2}}},
	{Name: "CREATE FILE", Header: "80E0"},
	{Name: "ERASE", Header: "800E", Data: decode.Record{{Key: "transport_code", Size: 8}}},
	{Name: "WRITE KEY", Header: "80D4", Data: append(slices.Clone(psamKeyHeader), decode.Field{Key: "value", Size: decode.Rest, Format: psamSecret})},
	{Name: "WRITE KEY", Header: "84D4", Data: decode.Record{{Key: "key_information", Size: decode.Rest, Format: psamSecret}, psamMAC}},
	{Name: "APPLICATION BLOCK", Header: "841E", Data: decode.Record{psamMAC}},
	{Name: "APPLICATION UNBLOCK", Header: "8418", Data: decode.Record{psamMAC}},
	{Name: "CARD BLOCK", Header: "8416", Data: decode.Record{psamMAC}},
	{Name: "VERIFY", Header: "0020", Data: decode.Record{{Key: "pin", Size: decode.Rest, Format: psamSecret}}},
	{Name: "CHANGE PIN", Header: "805E01", Data: decode.Record{{Key: "old_and_new_pin", Size: decode.Rest, Format: psamSecret}}},
	{Name: "RELOAD PIN", Header: "805E", Data: decode.Record{{Key: "new_pin", Size: decode.Rest, Format: psamSecret}, psamMAC}},
	{Name: "PIN UNBLOCK", Header: "8424", Data: decode.Record{{Key: "enciphered_pin", Size: decode.Rest}, psamMAC}},
	{Name: "UNBLOCK", Header: "802C", Data: decode.Record{{Key: "super_and_new_pin", Size: decode.Rest, Format: psamSecret}}},
	{
		Name: "OUT KEY", Header: "80F68",
		Data:     decode.Record{{Key: "factor", Size: 8}},
		Response: decode.Record{{Key: "key", Size: decode.Rest, Format: psamSecret}},
	},
	{Name: "OUT KEY", Header: "80F6", Response: decode.Record{{Key: "key_information", Size: decode.Rest}, psamMAC},
		Data: decode.Record{{Key: "for_command", Size: 4}, {Key: "header_length", Size: 1, Format: decode.AsNumber}, {Key: "header_iv_and_factors", Size: decode.Rest}}},
}

// psamKnownFiles is by identifier, which is also the SFI.
var psamKnownFiles = map[uint16]decode.Record{0x15: CardInfo, 0x16: Terminal, 0x17: ApplicationInfo, 0x18: Counter}

// psamDecoder follows the current file, so that it can decode reads and writes by field.
type psamDecoder struct{ file uint16 }

// NewDecoder returns the decoder of a PSAM's exchanges.
func NewDecoder() decode.Decoder { return new(psamDecoder) }

func (d *psamDecoder) Reset() { d.file = 0 }

func (d *psamDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	decoded := psamCommands.Decode(cmd, resp)
	done := resp.Status == iso7816.OK || resp.Status.SW1() == 0x61
	switch decoded.Name {
	case "SELECT", "CREATE FILE":
		if done {
			d.follow(cmd)
		}
		decoded.Response = psamFCI(resp.Data)
	case "READ BINARY", "UPDATE BINARY":
		d.decodeBinary(cmd, resp, &decoded)
	case "READ RECORD", "UPDATE RECORD", "APPEND RECORD":
		if sfi := cmd.P2 >> 3; sfi != 0 {
			d.file = uint16(sfi)
			decoded.Command = slices.Insert(decoded.Command, 0, decode.Byte("sfi", sfi))
		}
	case "INIT_FOR_DESCRYPT":
		decoded.Command = slices.Insert(decoded.Command, 0, psamUsage("usage", []byte{cmd.P1}), decode.Byte("key_version", cmd.P2))
	case "DES CRYPT":
		decoded.Command = slices.Insert(decoded.Command, 0, psamCryptMode("mode", []byte{cmd.P1}))
	}
	return decoded
}

func (d *psamDecoder) follow(cmd iso7816.Command) {
	const byName = 0x04
	if d.file = 0; cmd.P1 != byName && len(cmd.Data) >= 2 {
		d.file = binary.BigEndian.Uint16(cmd.Data)
	}
}

func (d *psamDecoder) decodeBinary(cmd iso7816.Command, resp iso7816.Response, decoded *decode.Decoded) {
	var place []decode.Node
	offset := cmd.P1P2()
	if cmd.P1&0x80 != 0 {
		offset = uint16(cmd.P2)
		if sfi := cmd.P1 & 0x1F; sfi != 0 {
			d.file, place = uint16(sfi), []decode.Node{decode.Byte("sfi", sfi)}
		}
	}
	fields, known := psamKnownFiles[d.file]
	switch {
	case offset != 0:
		place = append(place, decode.Number("offset", offset))
	case known && cmd.CLA == 0x00:
		decoded.Command, decoded.Response = fields.Decode(cmd.Data), fields.Decode(resp.Data)
	}
	decoded.Command = append(place, decoded.Command...)
}

var psamCryptMode = decode.AsCode(map[uint16]string{
	0x00: "encipher, last part", 0x02: "encipher, more follows",
	0x01: "MAC, last part", 0x03: "MAC, more follows",
	0x05: "MAC, only part, IV first", 0x07: "MAC, first part, IV first",
})

func psamFCI(fci []byte) []decode.Node {
	var nodes []decode.Node
	if name, ok := iso7816.Find(fci, 0x84); ok {
		nodes = append(nodes, AsName("name", name))
	}
	if sfi, ok := iso7816.Find(fci, 0x88); ok {
		nodes = append(nodes, decode.Hex("directory_sfi", sfi))
	}
	if version, ok := iso7816.Find(fci, 0x9F08); ok {
		nodes = append(nodes, decode.Hex("application_version", version))
	}
	if info, ok := iso7816.Find(fci, 0x9F0C); ok {
		nodes = append(nodes, decode.Record{{Key: "file", Size: 2}, {Key: "type", Size: 1, Format: AsFileType}, {Key: "size", Size: 2}}.Decode(info)...)
	}
	return nodes
}

func psamUsage(key string, b []byte) decode.Node {
	return decode.Hex(key, b).Means(KeyTypeOf(b[0]).String())
}

// psamFactorList parts factors by spaces, in the order sent.
func psamFactorList(key string, b []byte) decode.Node {
	var text []byte
	for factor := range slices.Chunk(b, 8) {
		text = fmt.Appendf(text, " %X", factor)
	}
	return decode.Text(key, string(text[1:]))
}

// psamSecret keeps a key or PIN out of the decoded fields.
func psamSecret(key string, b []byte) decode.Node {
	return decode.Text(key, fmt.Sprintf("%d bytes", len(b)))
}
