package layout

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/iso7816"
)

var (
	psamMAC     = Field{"mac", 4, nil}
	psamFactors = Field{"factors", Rest, psamFactorList}
	psamSecured = Record{{"data", Rest, nil}, psamMAC}

	// psamKeyHeader is the long header of WRITE KEY.
	psamKeyHeader = Record{
		{"version", 1, nil}, {"algorithm", 1, psamAlgorithm}, {"usage", 1, psamUsage},
		{"use", 1, PSAMRight}, {"next_state", 1, nil}, {"change", 1, PSAMRight}, {"tries", 1, nil},
	}
	psamAlgorithm = AsCode(map[uint16]string{0x00: "3des", 0x01: "des", 0x04: "sm4"})
)

var psamCommands = Commands{
	{Name: "INIT_SAM_FOR_PURCHASE", Header: "8070", Response: Record{PSAMCounter[0], {"mac1", 4, nil}}, Data: Record{
		{"card_random", 4, nil}, {"card_counter", 2, AsNumber}, {"amount", 4, AsFen}, {"type", 1, nil}, {"time", 7, AsTime},
		{"key_version", 1, nil}, {"key_algorithm", 1, psamAlgorithm}, psamFactors,
	}},
	{Name: "CREDIT_SAM_FOR_PURCHASE", Header: "8072", Data: Record{{"mac2", 4, nil}}},
	{Name: "INIT_FOR_DESCRYPT", Header: "801A", Data: Record{psamFactors}},
	{Name: "DES CRYPT", Header: "80FA00", Data: PSAMData, Response: PSAMData},
	{Name: "DES CRYPT", Header: "80FA02", Data: PSAMData, Response: PSAMData},
	{Name: "DES CRYPT", Header: "80FA", Data: PSAMData, Response: Record{psamMAC}},
	{Name: "SELECT", Header: "00A404", Data: Record{{"name", Rest, PSAMName}}},
	{Name: "SELECT", Header: "00A4", Data: Record{{"file", 2, nil}}},
	{Name: "READ BINARY", Header: "00B0", Response: PSAMData},
	{Name: "READ RECORD", Header: "00B2", Response: PSAMData},
	{Name: "UPDATE BINARY", Header: "00D6", Data: PSAMData},
	{Name: "UPDATE BINARY", Header: "04D6", Data: psamSecured},
	{Name: "APPEND RECORD", Header: "00E2", Data: PSAMData},
	{Name: "APPEND RECORD", Header: "04E2", Data: psamSecured},
	{Name: "UPDATE RECORD", Header: "00DC", Data: PSAMData},
	{Name: "UPDATE RECORD", Header: "04DC", Data: psamSecured},
	{Name: "GET CHALLENGE", Header: "0084", Response: Record{{"challenge", Rest, nil}}},
	{Name: "GET RESPONSE", Header: "xxC0"},
	{Name: "EXTERNAL AUTHENTICATE", Header: "0082", Data: Record{{"cryptogram", 8, nil}, psamFactors}},
	{Name: "INTERNAL AUTHENTICATE", Header: "0088", Data: Record{{"challenge", 8, nil}, psamFactors}, Response: Record{{"cryptogram", 8, nil}}},
	{Name: "CREATE FILE", Header: "80E00000", Data: Record{{"transport_code", 8, nil}, {"create", 1, PSAMRight}, {"directory_sfi", 1, nil}, {"name", Rest, PSAMName}}},
	{Name: "CREATE FILE", Header: "80E00100", Data: Record{{"file", 2, nil}, {"create", 1, PSAMRight}, {"reserved", 1, nil}, {"name", Rest, PSAMName}}},
	{Name: "CREATE FILE", Header: "80E00102", Data: Record{{"further_name", Rest, PSAMName}}},
	{Name: "CREATE FILE", Header: "80E00200", Data: Record{{"file", 2, nil}, {"type", 1, PSAMFileType}, {"right_1", 1, PSAMRight}, {"right_2", 1, PSAMRight}, {"size", 2, nil}}},
	{Name: "CREATE END", Header: "80E0xx01", Data: Record{{"file", 2, nil}}},
	{Name: "CREATE FILE", Header: "80E0"},
	{Name: "ERASE", Header: "800E", Data: Record{{"transport_code", 8, nil}}},
	{Name: "WRITE KEY", Header: "80D4", Data: append(slices.Clone(psamKeyHeader), Field{"value", Rest, psamSecret})},
	{Name: "WRITE KEY", Header: "84D4", Data: Record{{"key_information", Rest, psamSecret}, psamMAC}},
	{Name: "APPLICATION BLOCK", Header: "841E", Data: Record{psamMAC}},
	{Name: "APPLICATION UNBLOCK", Header: "8418", Data: Record{psamMAC}},
	{Name: "CARD BLOCK", Header: "8416", Data: Record{psamMAC}},
	{Name: "VERIFY", Header: "0020", Data: Record{{"pin", Rest, psamSecret}}},
	{Name: "CHANGE PIN", Header: "805E01", Data: Record{{"old_and_new_pin", Rest, psamSecret}}},
	{Name: "RELOAD PIN", Header: "805E", Data: Record{{"new_pin", Rest, psamSecret}, psamMAC}},
	{Name: "PIN UNBLOCK", Header: "8424", Data: Record{{"enciphered_pin", Rest, nil}, psamMAC}},
	{Name: "UNBLOCK", Header: "802C", Data: Record{{"super_and_new_pin", Rest, psamSecret}}},
	{Name: "OUT KEY", Header: "80F68", Data: Record{{"factor", 8, nil}}, Response: Record{{"key", Rest, psamSecret}}},
	{Name: "OUT KEY", Header: "80F6", Response: Record{{"key_information", Rest, nil}, psamMAC},
		Data: Record{{"for_command", 4, nil}, {"header_length", 1, AsNumber}, {"header_iv_and_factors", Rest, nil}}},
}

// psamKnownFiles is by identifier, which is also the SFI.
var psamKnownFiles = map[uint16]Record{0x15: PSAMCardInfo, 0x16: PSAMTerminal, 0x17: PSAMApplicationInfo, 0x18: PSAMCounter}

// psamDecoder follows the current file, so that it can decode reads and writes by field.
type psamDecoder struct{ file uint16 }

// NewPSAMDecoder returns the decoder of a PSAM's exchanges.
func NewPSAMDecoder() Decoder { return new(psamDecoder) }

func (d *psamDecoder) Reset() { d.file = 0 }

func (d *psamDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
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
			decoded.Command = slices.Insert(decoded.Command, 0, Byte("sfi", sfi))
		}
	case "INIT_FOR_DESCRYPT":
		decoded.Command = slices.Insert(decoded.Command, 0, psamUsage("usage", []byte{cmd.P1}), Byte("key_version", cmd.P2))
	case "DES CRYPT":
		decoded.Command = slices.Insert(decoded.Command, 0, psamCryptMode("mode", []byte{cmd.P1}))
	}
	return decoded
}

func (d *psamDecoder) follow(cmd iso7816.Command) {
	const byName = 0x04
	if d.file = 0; cmd.P1 != byName && len(cmd.Data) >= 2 {
		d.file = uint16(unsigned(cmd.Data[:2]))
	}
}

func (d *psamDecoder) decodeBinary(cmd iso7816.Command, resp iso7816.Response, decoded *Decoded) {
	var place []Node
	offset := cmd.P1P2()
	if cmd.P1&0x80 != 0 {
		offset = uint16(cmd.P2)
		if sfi := cmd.P1 & 0x1F; sfi != 0 {
			d.file, place = uint16(sfi), []Node{Byte("sfi", sfi)}
		}
	}
	fields, known := psamKnownFiles[d.file]
	switch {
	case offset != 0:
		place = append(place, Number("offset", offset))
	case known && cmd.CLA == 0x00:
		decoded.Command, decoded.Response = fields.Decode(cmd.Data), fields.Decode(resp.Data)
	}
	decoded.Command = append(place, decoded.Command...)
}

var psamCryptMode = AsCode(map[uint16]string{
	0x00: "encipher, last part", 0x02: "encipher, more follows",
	0x01: "MAC, last part", 0x03: "MAC, more follows",
	0x05: "MAC, only part, IV first", 0x07: "MAC, first part, IV first",
})

func psamFCI(fci []byte) []Node {
	var nodes []Node
	if name, ok := iso7816.Find(fci, 0x84); ok {
		nodes = append(nodes, PSAMName("name", name))
	}
	if sfi, ok := iso7816.Find(fci, 0x88); ok {
		nodes = append(nodes, Hex("directory_sfi", sfi))
	}
	if version, ok := iso7816.Find(fci, 0x9F08); ok {
		nodes = append(nodes, Hex("application_version", version))
	}
	if info, ok := iso7816.Find(fci, 0x9F0C); ok {
		nodes = append(nodes, Record{{"file", 2, nil}, {"type", 1, PSAMFileType}, {"size", 2, nil}}.Decode(info)...)
	}
	return nodes
}

func psamUsage(key string, b []byte) Node { return Hex(key, b).Means(PSAMKeyTypeOf(b[0]).String()) }

// psamFactorList parts factors by spaces, in the order sent.
func psamFactorList(key string, b []byte) Node {
	var text []byte
	for factor := range slices.Chunk(b, 8) {
		text = fmt.Appendf(text, " %X", factor)
	}
	return Text(key, string(text[1:]))
}

// psamSecret keeps a key or PIN out of the decoded fields.
func psamSecret(key string, b []byte) Node { return Text(key, fmt.Sprintf("%d bytes", len(b))) }
