package layout

import (
	"fmt"

	"github.com/softcos/softcos/internal/keymgmt"
	"github.com/softcos/softcos/iso7816"
)

// KeyCardAttributes decodes a key's attributes (key management card specification, table 8-2-2).
func KeyCardAttributes(a keymgmt.Attributes) []Node {
	status := Byte("status", a.Status).Means("not usable")
	if a.Status == keymgmt.Usable {
		status.Meaning = "usable"
	}
	nodes := []Node{
		Byte("type", byte(a.Type)).Means(keymgmt.TypeNames[uint16(a.Type)]),
		Byte("version", a.Version),
		Byte("index", a.Index),
		Byte("algorithm", a.Algorithm),
		Byte("transfer", a.Transfer),
		Number("levels", a.Levels),
		Number("usage", a.Usage).Means(keymgmt.UsageNames[a.Usage]),
		status,
	}
	if a.Limited {
		nodes = append(nodes, Number("uses_left", a.Uses))
	}
	return nodes
}

func asKeyCardAttributes(key string, b []byte) Node {
	attributes := keymgmt.AttributesOf(b)
	return Group(key, KeyCardAttributes(attributes)...).Means(keymgmt.NameOf(attributes.Ref()))
}

func asKeyCardRef(key string, b []byte) Node {
	ref := keymgmt.RefOf(b)
	for _, name := range []string{keymgmt.NameOf(ref), keymgmt.TypeNames[uint16(ref.Type)]} {
		if name != "" {
			return Hex(key, b).Means(name)
		}
	}
	return Hex(key, b).Means(ref.String())
}

// KeyCardCopyRequest is the data of COPYEXPORT KEY (table 8-2-15).
var KeyCardCopyRequest = Record{
	{"target_command", 4, nil}, {"protecting_key", 3, asKeyCardRef}, {"key", 3, asKeyCardRef}, {"target_challenge", 4, nil},
}

var (
	keyCardKey        = Record{{"key", keymgmt.AttributesSize, asKeyCardAttributes}}
	keyCardSealed     = Record{{"cipher_text", Rest, nil}, {"mac", 4, nil}}
	keyCardExported   = append(Record{{"length", 1, AsNumber}}, keyCardSealed...)
	keyCardService    = Record{{"challenge", 4, nil}, {"length", 1, AsNumber}, {"data", Rest, nil}}
	keyCardMAC        = Record{{"mac", 4, nil}}
	keyCardExportData = Commands{{"EXPORT DATA", "", Record{{"terminal_random", 4, nil}, {"mac3", 4, nil}}, Record{{"enterprise_id", keymgmt.IDSize, nil}, {"mac4", 4, nil}}}}
	keyCardAuthMAC    = Commands{{"MAC GENERATE", "", keyCardService, keyCardMAC}}
)

var keyCardCommands = Commands{
	{"VERIFY PIN", "x020", Record{{"pin", 8, nil}}, nil},
	{"CHANGE PIN", "x024", Record{{"old_pin", 8, nil}, {"new_pin", 8, nil}}, nil},
	{"RELOAD PIN", "x026", Record{{"new_pin", 8, nil}}, nil},
	{"GET CHALLENGE", "x084", nil, Record{{"challenge", Rest, nil}}},
	{"EXTERNAL AUTHENTICATE", "x082", Record{{"cryptogram", 8, nil}}, nil},
	{"SELECT", "x0A4", Record{{"name", Rest, nil}}, nil},
	{"GET RESPONSE", "00C0", nil, nil},
	{"READ KEYINFO", "00B4", nil, keyCardKey},
	{"UPDATE INFO", "80D80000", keyCardSealed, nil},
	{"IMPORT KEY", "80D8", keyCardSealed, nil},
	{"INIT_FOR_GENERATE", "80E1", Record{{"count", 1, AsNumber}, {"code_value", 16, nil}}, nil},
	{"GENERATE KEY", "80E2", keyCardKey, nil},
	{"EXPORT KEYS&DATA", "80C2", nil, keyCardExported},
	{"COPYEXPORT KEY", "80C4", KeyCardCopyRequest, keyCardSealed},
	{"INST_MAC GENERATE", "8032", nil, keyCardMAC},
	{"ENCRYPT DATA", "8030", keyCardService, Record{{"length", 1, AsNumber}, {"cipher_text", Rest, nil}}},
	{"EXPORT KEY", "80C0",
		Record{{"terminal_random", 4, nil}, {"factor", 8, nil}, {"header_length", 1, AsNumber}, {"header", Rest, nil}, {"mac1", 4, nil}},
		Record{{"length", 1, AsNumber}, {"cipher_text", Rest, nil}, {"mac2", 4, nil}}},
}

// KeyCardDecoder decodes the exchanges of all three key cards. Where two
// commands share a header, the form of the data tells them apart.
type KeyCardDecoder struct{}

// Reset does nothing.
func (KeyCardDecoder) Reset() {}

// Decode implements Decoder.
func (KeyCardDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
	decoded := keyCardCommands.Decode(cmd, resp)
	if decoded.Name == "" {
		return decoded
	}
	switch cmd.INS {
	case keymgmt.InsSelect:
		decoded.Response = keyCardFCI(resp.Data)
	case keymgmt.InsExportToTerminal:
		if len(cmd.Data) == keyCardExportData[0].Data.Size() {
			return keyCardExportData.Decode(cmd, resp)
		}
	case keymgmt.InsExportKeysAndData:
		if request, _, err := keymgmt.ParseExport(cmd.P1, cmd.Data); err == nil {
			decoded.Command = keyCardExport(request)
		}
	case keymgmt.InsMAC:
		isCounted := len(cmd.Data) > 4 && int(cmd.Data[4]) == len(cmd.Data)-5
		if protection, input, err := keymgmt.ParseMAC(cmd.P1, cmd.Data); err == nil {
			decoded.Command = append(keyCardProtection(protection), Hex("data", input))
		} else if isCounted {
			return keyCardAuthMAC.Decode(cmd, resp)
		}
	}
	return decoded
}

func keyCardFCI(fci []byte) []Node {
	card, err := keymgmt.ParseFCI(fci)
	if err != nil {
		return nil
	}
	nodes := []Node{Hex("name", card.AID), Text("role", string(card.Role)).Means(keymgmt.Kinds[card.Role].Title)}
	if card.Role == keymgmt.Working {
		nodes = append(nodes, Hex("card_random", card.Random))
	}
	return nodes
}

func keyCardDerived(key string, derived keymgmt.Derived) []Node {
	nodes := []Node{asKeyCardRef(key, keymgmt.AppendRef(nil, derived.Key))}
	for i, factor := range derived.Factors {
		nodes = append(nodes, Hex(fmt.Sprintf("factor_%d", i+1), factor))
	}
	return nodes
}

func keyCardProtection(p keymgmt.Protection) []Node {
	return append([]Node{
		Flag("session_key", !p.Static), Flag("single_des_mac", p.SingleDES),
		Hex("target_command", p.Command[:]), Hex("target_challenge", p.Challenge[:]),
	}, keyCardDerived("protecting_key", p.Under)...)
}

func keyCardExport(request keymgmt.Export) []Node {
	exported := make([]Node, len(request.Keys))
	for i, key := range request.Keys {
		exported[i] = Group("key", append(keyCardDerived("key", key.Derived), Hex("header", key.Header))...)
	}
	nodes := append(keyCardProtection(request.Protection), List("keys", exported...))
	if len(request.Prefix) > 0 {
		nodes = append(nodes, Hex("prefix", request.Prefix))
	}
	if len(request.Suffix) > 0 {
		nodes = append(nodes, Hex("suffix", request.Suffix))
	}
	return nodes
}
