package lock

import (
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

var lockProtected = decode.Record{{Key: "cipher_text", Size: decode.Rest}, {Key: "mac", Size: 8}}

// lockCommand adds to a Command what a Record cannot hold.
type lockCommand struct {
	decode.Command
	p1, p2  decode.Field                 // left out if they have no key
	objects map[iso7816.Tag]decode.Field // the response is BER-TLV
}

var (
	lockIndexParameter = decode.Field{Key: "ca_index", Size: 1, Format: AsCAIndex}
	lockModeParameter  = decode.Field{Key: "mode", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "no session key", 0x80: "session key"})}
	lockPartFormat     = decode.AsBits(decode.Bit{Byte: 1, Mask: 0x80, Want: 0x00, Name: "more follow"}, decode.Bit{Byte: 1, Mask: 0x80, Want: 0x80, Name: "the last"})
)

var lockPublicKeyObjects = map[iso7816.Tag]decode.Field{TagModulus: {Key: "modulus"}, TagPublicExponent: {Key: "exponent"}, TagPoint: {Key: "point"}}

// PublicKeyFields decodes the template 7F49.
func PublicKeyFields(template []byte) []decode.Node {
	return lockObjects(template, lockPublicKeyObjects)
}

var lockCommands = []lockCommand{
	{Command: decode.Command{Name: "SELECT", Header: "00A4", Data: decode.Record{{Key: "name", Size: decode.Rest}}},
		objects: map[iso7816.Tag]decode.Field{
			TagAID: {Key: "aid"}, TagCID: {Key: "cid"}, TagLabel: {Key: "label", Format: decode.AsText},
			TagFlags: {Key: "flags", Format: lockFieldsOf(FlagFields, FlagFields.Size())},
		}},
	{Command: decode.Command{Name: "GET ICC CERTIFICATE", Header: "80B4"}, p1: lockIndexParameter,
		p2: decode.Field{Key: "part", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "certificate", 0x01: "exponent, remainder and CA index"})},
		objects: map[iso7816.Tag]decode.Field{
			TagCertificate:    {Key: "certificate", Format: lockFieldsOf(SM2CertificateFields, SM2CertificateFields.Size())},
			TagCertificateEMV: {Key: "certificate", Format: lockFieldsOf(SM2CertificateFields, SM2CertificateFields.Size())},
			TagExponent:       {Key: "exponent"}, TagRemainder: {Key: "remainder"}, TagCAIndex: lockIndexParameter,
		}},
	{Command: decode.Command{Name: "INTERNAL SIGNATURE", Header: "80B6", Data: decode.Record{{Key: "terminal_random", Size: 4}}}, p1: lockIndexParameter,
		objects: map[iso7816.Tag]decode.Field{TagSignature: {Key: "signed_data", Format: lockFieldsOf(SM2SignatureFields, SM2SignatureFields.Size()+4)}}},
	{Command: decode.Command{Name: "GET RESPONSE", Header: "xxC0"}},
	{Command: decode.Command{Name: "GET CHALLENGE", Header: "0084", Response: decode.Record{{Key: "card_random", Size: 8}}}},
	{Command: decode.Command{Name: "EXTERNAL AUTHENTICATE", Header: "0082", Data: decode.Record{{Key: "cryptogram", Size: 16}, {Key: "terminal_random", Size: 8}}},
		p1: lockModeParameter, p2: decode.Field{Key: "key_id", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "the CCK"})}},
	{Command: decode.Command{Name: "INTERNAL AUTHENTICATE", Header: "0088", Data: decode.Record{{Key: "terminal_random", Size: decode.Rest}},
		Response: decode.Record{{Key: "cryptogram", Size: 16}, {Key: "card_random", Size: 8}}}, p1: lockModeParameter, p2: decode.Field{Key: "key_id", Size: 1}},
	{Command: decode.Command{Name: "WRITE CTK", Header: "80B8", Data: decode.Record{{Key: "enciphered_ctk", Size: decode.Rest}}, Response: decode.Record{{Key: "card_random", Size: 8}}},
		p1: lockIndexParameter, p2: decode.Field{Key: "part", Size: 1, Format: lockPartFormat}},
	{Command: decode.Command{Name: "STORE DATA", Header: "84E2", Data: lockProtected},
		p1: decode.Field{Key: "block", Size: 1, Format: lockPartFormat}, p2: decode.Field{Key: "block_number", Size: 1, Format: decode.AsNumber}},
	{
		Command: decode.Command{Name: "READ BUFFER", Header: "80B0", Response: lockProtected},
		p2:      decode.Field{Key: "offset", Size: 1, Format: decode.AsNumber},
	},
	{
		Command: decode.Command{Name: "WRITE BUFFER", Header: "84D0", Data: lockProtected},
		p2:      decode.Field{Key: "offset", Size: 1, Format: decode.AsNumber},
	},
	{Command: decode.Command{Name: "GENERATE KEY PAIR", Header: "8047"}, p1: lockIndexParameter,
		objects: lockPublicKeyObjects},
	{Command: decode.Command{Name: "PRE-PERSONALIZE", Header: "80E2"},
		p1: decode.Field{Key: "part", Size: 1, Format: lockPartFormat}, p2: decode.Field{Key: "part_number", Size: 1, Format: decode.AsNumber}},
}

// lockFieldsOf decodes a value of exactly that size. RSA's have no fields to show.
func lockFieldsOf(record decode.Record, size int) decode.Format {
	return func(key string, b []byte) decode.Node {
		if len(b) != size {
			return decode.Hex(key, b)
		}
		return decode.Group(key, record.Decode(b)...)
	}
}

// Decoder decodes the lock card's exchanges.
type Decoder struct{}

// Reset does nothing: the card has one application.
func (Decoder) Reset() {}

// Decode implements Decoder.
func (Decoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	for _, command := range lockCommands {
		decoded := decode.Commands{command.Command}.Decode(cmd, resp)
		if decoded.Name == "" {
			continue
		}
		decoded.Command = slices.Concat(decode.Record{command.p1}.Decode([]byte{cmd.P1}[:command.p1.Size]),
			decode.Record{command.p2}.Decode([]byte{cmd.P2}[:command.p2.Size]), decoded.Command)
		if command.objects != nil {
			decoded.Response = lockObjects(resp.Data, command.objects)
		}
		return decoded
	}
	return decode.Decoded{}
}

func lockObjects(data []byte, fields map[iso7816.Tag]decode.Field) []decode.Node {
	objects, _ := iso7816.ParseTLV(data) // the first part of a long answer gives none
	var nodes []decode.Node
	for _, object := range objects {
		if field, ok := fields[object.Tag]; ok {
			nodes = append(nodes, decode.Record{{Key: field.Key, Size: decode.Rest, Format: field.Format}}.Decode(object.Value)...)
		} else if object.Tag.Constructed() {
			nodes = append(nodes, lockObjects(object.Value, fields)...)
		}
	}
	return nodes
}
