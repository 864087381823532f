package keycard

import (
	"fmt"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// DescribeAttributes decodes a key's attributes (key management card specification, table 8-2-2).
func DescribeAttributes(a Attributes) []decode.Node {
	status := decode.Byte("status", a.Status).Means("not usable")
	if a.Status == Usable {
		status.Meaning = "usable"
	}
	nodes := []decode.Node{
		decode.Byte("type", byte(a.Type)).Means(TypeNames[uint16(a.Type)]),
		decode.Byte("version", a.Version),
		decode.Byte("index", a.Index),
		decode.Byte("algorithm", a.Algorithm),
		decode.Byte("transfer", a.Transfer),
		decode.Number("levels", a.Levels),
		decode.Number("usage", a.Usage).Means(UsageNames[a.Usage]),
		status,
	}
	if a.Limited {
		nodes = append(nodes, decode.Number("uses_left", a.Uses))
	}
	return nodes
}

func asKeyCardAttributes(key string, b []byte) decode.Node {
	attributes := AttributesOf(b)
	return decode.Group(key, DescribeAttributes(attributes)...).Means(NameOf(attributes.Ref()))
}

func asKeyCardRef(key string, b []byte) decode.Node {
	ref := RefOf(b)
	for _, name := range []string{NameOf(ref), TypeNames[uint16(ref.Type)]} {
		if name != "" {
			return decode.Hex(key, b).Means(name)
		}
	}
	return decode.Hex(key, b).Means(ref.String())
}

// CopyRequestFields is the data of COPYEXPORT KEY (table 8-2-15).
var CopyRequestFields = decode.Record{
	{Key: "target_command", Size: 4},
	{Key: "protecting_key", Size: 3, Format: asKeyCardRef},
	{Key: "key", Size: 3, Format: asKeyCardRef},
	{Key: "target_challenge", Size: 4},
}

var (
	keyCardKey        = decode.Record{{Key: "key", Size: AttributesSize, Format: asKeyCardAttributes}}
	keyCardSealed     = decode.Record{{Key: "cipher_text", Size: decode.Rest}, {Key: "mac", Size: 4}}
	keyCardExported   = append(decode.Record{{Key: "length", Size: 1, Format: decode.AsNumber}}, keyCardSealed...)
	keyCardService    = decode.Record{{Key: "challenge", Size: 4}, {Key: "length", Size: 1, Format: decode.AsNumber}, {Key: "data", Size: decode.Rest}}
	keyCardMAC        = decode.Record{{Key: "mac", Size: 4}}
	keyCardExportData = decode.Commands{{Name: "EXPORT DATA", Header: "", Data: decode.Record{{Key: "terminal_random", Size: 4}, {Key: "mac3", Size: 4}}, Response: decode.Record{{Key: "enterprise_id", Size: IDSize}, {Key: "mac4", Size: 4}}}}
	keyCardAuthMAC    = decode.Commands{{Name: "MAC GENERATE", Header: "", Data: keyCardService, Response: keyCardMAC}}
)

var keyCardCommands = decode.Commands{
	{Name: "VERIFY PIN", Header: "x020", Data: decode.Record{{Key: "pin", Size: 8}}},
	{Name: "CHANGE PIN", Header: "x024", Data: decode.Record{{Key: "old_pin", Size: 8}, {Key: "new_pin", Size: 8}}},
	{Name: "RELOAD PIN", Header: "x026", Data: decode.Record{{Key: "new_pin", Size: 8}}},
	{Name: "GET CHALLENGE", Header: "x084", Response: decode.Record{{Key: "challenge", Size: decode.Rest}}},
	{Name: "EXTERNAL AUTHENTICATE", Header: "x082", Data: decode.Record{{Key: "cryptogram", Size: 8}}},
	{Name: "SELECT", Header: "x0A4", Data: decode.Record{{Key: "name", Size: decode.Rest}}},
	{Name: "GET RESPONSE", Header: "00C0"},
	{Name: "READ KEYINFO", Header: "00B4", Response: keyCardKey},
	{Name: "UPDATE INFO", Header: "80D80000", Data: keyCardSealed},
	{Name: "IMPORT KEY", Header: "80D8", Data: keyCardSealed},
	{Name: "INIT_FOR_GENERATE", Header: "80E1", Data: decode.Record{{Key: "count", Size: 1, Format: decode.AsNumber}, {Key: "code_value", Size: 16}}},
	{Name: "GENERATE KEY", Header: "80E2", Data: keyCardKey},
	{Name: "EXPORT KEYS&DATA", Header: "80C2", Response: keyCardExported},
	{Name: "COPYEXPORT KEY", Header: "80C4", Data: CopyRequestFields, Response: keyCardSealed},
	{Name: "INST_MAC GENERATE", Header: "8032", Response: keyCardMAC},
	{
		Name: "ENCRYPT DATA", Header: "8030",
		Data:     keyCardService,
		Response: decode.Record{{Key: "length", Size: 1, Format: decode.AsNumber}, {Key: "cipher_text", Size: decode.Rest}},
	},
	{Name: "EXPORT KEY", Header: "80C0",
		Data: decode.Record{
			{Key: "terminal_random", Size: 4},
			{Key: "factor", Size: 8},
			{Key: "header_length", Size: 1, Format: decode.AsNumber},
			{Key: "header", Size: decode.Rest},
			{Key: "mac1", Size: 4},
		},
		Response: decode.Record{{Key: "length", Size: 1, Format: decode.AsNumber}, {Key: "cipher_text", Size: decode.Rest}, {Key: "mac2", Size: 4}}},
}

// Decoder decodes the exchanges of all three key cards. Where two
// commands share a header, the form of the data tells them apart.
type Decoder struct{}

// Reset does nothing.
func (Decoder) Reset() {}

// Decode implements Decoder.
func (Decoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	decoded := keyCardCommands.Decode(cmd, resp)
	if decoded.Name == "" {
		return decoded
	}
	switch cmd.INS {
	case iso7816.InsSelect:
		decoded.Response = keyCardFCI(resp.Data)
	case InsExportToTerminal:
		if len(cmd.Data) == keyCardExportData[0].Data.Size() {
			return keyCardExportData.Decode(cmd, resp)
		}
	case InsExportKeysAndData:
		if request, _, err := ParseExport(cmd.P1, cmd.Data); err == nil {
			decoded.Command = keyCardExport(request)
		}
	case InsMAC:
		isCounted := len(cmd.Data) > 4 && int(cmd.Data[4]) == len(cmd.Data)-5
		if protection, input, err := ParseMAC(cmd.P1, cmd.Data); err == nil {
			decoded.Command = append(keyCardProtection(protection), decode.Hex("data", input))
		} else if isCounted {
			return keyCardAuthMAC.Decode(cmd, resp)
		}
	}
	return decoded
}

func keyCardFCI(fci []byte) []decode.Node {
	card, err := ParseFCI(fci)
	if err != nil {
		return nil
	}
	nodes := []decode.Node{decode.Hex("name", card.AID), decode.Text("role", string(card.Role)).Means(Kinds[card.Role].Title)}
	if card.Role == Working {
		nodes = append(nodes, decode.Hex("card_random", card.Random))
	}
	return nodes
}

func keyCardDerived(key string, derived Derived) []decode.Node {
	nodes := []decode.Node{asKeyCardRef(key, AppendRef(nil, derived.Key))}
	for i, factor := range derived.Factors {
		nodes = append(nodes, decode.Hex(fmt.Sprintf("factor_%d", i+1), factor))
	}
	return nodes
}

func keyCardProtection(p Protection) []decode.Node {
	return append([]decode.Node{
		decode.Flag("session_key", !p.Static), decode.Flag("single_des_mac", p.SingleDES),
		decode.Hex("target_command", p.Command[:]), decode.Hex("target_challenge", p.Challenge[:]),
	}, keyCardDerived("protecting_key", p.Under)...)
}

func keyCardExport(request Export) []decode.Node {
	exported := make([]decode.Node, len(request.Keys))
	for i, key := range request.Keys {
		exported[i] = decode.Group("key", append(keyCardDerived("key", key.Derived), decode.Hex("header", key.Header))...)
	}
	nodes := append(keyCardProtection(request.Protection), decode.List("keys", exported...))
	if len(request.Prefix) > 0 {
		nodes = append(nodes, decode.Hex("prefix", request.Prefix))
	}
	if len(request.Suffix) > 0 {
		nodes = append(nodes, decode.Hex("suffix", request.Suffix))
	}
	return nodes
}
