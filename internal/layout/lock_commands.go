package layout

import (
	"slices"

	"github.com/softcos/softcos/iso7816"
)

var lockProtected = Record{{"cipher_text", Rest, nil}, {"mac", 8, nil}}

// lockCommand adds to a Command what a Record cannot hold.
type lockCommand struct {
	Command
	p1, p2  Field                 // left out if they have no key
	objects map[iso7816.Tag]Field // the response is BER-TLV
}

var (
	lockIndexParameter = Field{"ca_index", 1, AsLockCAIndex}
	lockModeParameter  = Field{"mode", 1, AsCode(map[uint16]string{0x00: "no session key", 0x80: "session key"})}
	lockPartFormat     = AsBits(Bit{1, 0x80, 0x00, "more follow"}, Bit{1, 0x80, 0x80, "the last"})
)

var lockPublicKeyObjects = map[iso7816.Tag]Field{LockModulus: {Key: "modulus"}, LockPublicExponent: {Key: "exponent"}, LockPoint: {Key: "point"}}

// LockPublicKeyFields decodes the template 7F49.
func LockPublicKeyFields(template []byte) []Node { return lockObjects(template, lockPublicKeyObjects) }

var lockCommands = []lockCommand{
	{Command: Command{Name: "SELECT", Header: "00A4", Data: Record{{"name", Rest, nil}}},
		objects: map[iso7816.Tag]Field{
			LockAID: {Key: "aid"}, LockCID: {Key: "cid"}, LockLabel: {Key: "label", Format: AsText},
			LockFlags: {Key: "flags", Format: lockFieldsOf(LockFlagFields, LockFlagFields.Size())},
		}},
	{Command: Command{Name: "GET ICC CERTIFICATE", Header: "80B4"}, p1: lockIndexParameter,
		p2: Field{"part", 1, AsCode(map[uint16]string{0x00: "certificate", 0x01: "exponent, remainder and CA index"})},
		objects: map[iso7816.Tag]Field{
			LockCertificate:    {Key: "certificate", Format: lockFieldsOf(LockSM2Certificate, LockSM2Certificate.Size())},
			LockCertificateEMV: {Key: "certificate", Format: lockFieldsOf(LockSM2Certificate, LockSM2Certificate.Size())},
			LockExponent:       {Key: "exponent"}, LockRemainder: {Key: "remainder"}, LockCAIndex: lockIndexParameter,
		}},
	{Command: Command{Name: "INTERNAL SIGNATURE", Header: "80B6", Data: Record{{"terminal_random", 4, nil}}}, p1: lockIndexParameter,
		objects: map[iso7816.Tag]Field{LockSignature: {Key: "signed_data", Format: lockFieldsOf(LockSM2Signature, LockSM2Signature.Size()+4)}}},
	{Command: Command{Name: "GET RESPONSE", Header: "xxC0"}},
	{Command: Command{Name: "GET CHALLENGE", Header: "0084", Response: Record{{"card_random", 8, nil}}}},
	{Command: Command{Name: "EXTERNAL AUTHENTICATE", Header: "0082", Data: Record{{"cryptogram", 16, nil}, {"terminal_random", 8, nil}}},
		p1: lockModeParameter, p2: Field{"key_id", 1, AsCode(map[uint16]string{0x00: "the CCK"})}},
	{Command: Command{Name: "INTERNAL AUTHENTICATE", Header: "0088", Data: Record{{"terminal_random", Rest, nil}},
		Response: Record{{"cryptogram", 16, nil}, {"card_random", 8, nil}}}, p1: lockModeParameter, p2: Field{"key_id", 1, nil}},
	{Command: Command{Name: "WRITE CTK", Header: "80B8", Data: Record{{"enciphered_ctk", Rest, nil}}, Response: Record{{"card_random", 8, nil}}},
		p1: lockIndexParameter, p2: Field{"part", 1, lockPartFormat}},
	{Command: Command{Name: "STORE DATA", Header: "84E2", Data: lockProtected},
		p1: Field{"block", 1, lockPartFormat}, p2: Field{"block_number", 1, AsNumber}},
	{Command: Command{Name: "READ BUFFER", Header: "80B0", Response: lockProtected}, p2: Field{"offset", 1, AsNumber}},
	{Command: Command{Name: "WRITE BUFFER", Header: "84D0", Data: lockProtected}, p2: Field{"offset", 1, AsNumber}},
	{Command: Command{Name: "GENERATE KEY PAIR", Header: "8047"}, p1: lockIndexParameter,
		objects: lockPublicKeyObjects},
	{Command: Command{Name: "PRE-PERSONALIZE", Header: "80E2"},
		p1: Field{"part", 1, lockPartFormat}, p2: Field{"part_number", 1, AsNumber}},
}

// lockFieldsOf decodes a value of exactly that size. RSA's have no fields to show.
func lockFieldsOf(record Record, size int) Format {
	return func(key string, b []byte) Node {
		if len(b) != size {
			return Hex(key, b)
		}
		return Group(key, record.Decode(b)...)
	}
}

// LockDecoder decodes the lock card's exchanges.
type LockDecoder struct{}

// Reset does nothing: the card has one application.
func (LockDecoder) Reset() {}

// Decode implements Decoder.
func (LockDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
	for _, command := range lockCommands {
		decoded := Commands{command.Command}.Decode(cmd, resp)
		if decoded.Name == "" {
			continue
		}
		decoded.Command = slices.Concat(Record{command.p1}.Decode([]byte{cmd.P1}[:command.p1.Size]),
			Record{command.p2}.Decode([]byte{cmd.P2}[:command.p2.Size]), decoded.Command)
		if command.objects != nil {
			decoded.Response = lockObjects(resp.Data, command.objects)
		}
		return decoded
	}
	return Decoded{}
}

func lockObjects(data []byte, fields map[iso7816.Tag]Field) []Node {
	objects, _ := iso7816.ParseTLV(data) // the first part of a long answer gives none
	var nodes []Node
	for _, object := range objects {
		if field, ok := fields[object.Tag]; ok {
			nodes = append(nodes, Record{{field.Key, Rest, field.Format}}.Decode(object.Value)...)
		} else if object.Tag.Constructed() {
			nodes = append(nodes, lockObjects(object.Value, fields)...)
		}
	}
	return nodes
}
