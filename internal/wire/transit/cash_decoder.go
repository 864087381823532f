package transit

import (
	"bytes"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// NewCashDecoder returns the decoder to which the user card's delegates while
// electronic cash or a directory is selected. It also sees the SELECT that
// chooses them, and no personalization command.
func NewCashDecoder() decode.Decoder { return new(cashDecoder) }

// cashDecoder learns the card's data object lists from its answers.
type cashDecoder struct {
	lists  emv.Objects
	online bool // the card has given an ARQC, so the next GENERATE AC is the second
}

var (
	cashLists = []iso7816.Tag{emv.PDOL, emv.CDOL1, emv.CDOL2, emv.DDOL, emv.LogEntry, emv.LogFormat, emv.LoadLogEntry, emv.LoadLogFormat}
	// usualLogFormat serves until the terminal reads the card's own (transit terminal specification, table 42).
	usualLogFormat = iso7816.MustHex("9A03 9F2103 9F0206 9F0306 9F1A02 5F2A02 9F4E14 9C01 9F3602")

	onlyMAC      = decode.Record{{Key: "mac", Size: decode.Rest}}
	cashCommands = decode.Commands{
		{Name: "SELECT", Header: "00A4", Data: decode.Record{{Key: "name", Size: decode.Rest, Format: asDFName}}},
		{Name: "GET PROCESSING OPTIONS", Header: "80A8"},
		{Name: "READ RECORD", Header: "00B2"},
		{Name: "READ BINARY", Header: "00B0", Response: decode.Record{{Key: "data", Size: decode.Rest}}},
		{Name: "GET DATA", Header: "80CA"},
		{Name: "INTERNAL AUTHENTICATE", Header: "0088"},
		{Name: "VERIFY", Header: "0020", Data: decode.Record{{Key: "pin_block", Size: 8}}},
		{Name: "GENERATE AC", Header: "80AE"},
		{Name: "EXTERNAL AUTHENTICATE", Header: "0082", Data: issuerAuthData},
		{Name: "PUT DATA", Header: "x4DA"},
		{Name: "UPDATE RECORD", Header: "x4DC"},
		{Name: "APPLICATION BLOCK", Header: "x41E", Data: onlyMAC},
		{Name: "APPLICATION UNBLOCK", Header: "x418", Data: onlyMAC},
		{Name: "CARD BLOCK", Header: "x416", Data: onlyMAC},
		{Name: "PIN CHANGE/UNBLOCK", Header: "x4240000", Data: onlyMAC},
		{Name: "PIN CHANGE/UNBLOCK", Header: "x424", Data: decode.Record{{Key: "enciphered_pin", Size: 16}, {Key: "mac", Size: decode.Rest}}},
		{
			Name: "APPEND RECORD", Header: "04E2",
			Data: decode.Record{{Key: "enciphered_key", Size: 16}, {Key: "record", Size: decode.Rest}, {Key: "mac", Size: 4}},
		},
		{Name: "READ CAPP DATA", Header: "80B4", Data: decode.Record{{Key: "identifier", Size: 2}, {Key: "random", Size: decode.Rest}}},
		{Name: "UPDATE CAPP DATA CACHE", Header: "84DE", Response: decode.Record{{Key: "r_mac", Size: 4}}},
		{
			Name: "GET TRANS PROVE", Header: "805A",
			Data:     decode.Record{{Key: "atc", Size: 2, Format: decode.AsNumber}},
			Response: decode.Record{{Key: "tc", Size: 8}},
		},
	}
)

func (d *cashDecoder) Reset() { *d = cashDecoder{} }

func (d *cashDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	decoded := cashCommands.Decode(cmd, resp)
	sfi := decode.Byte("sfi", cmd.P2>>3)
	switch decoded.Name {
	case "SELECT":
		d.Reset()
		decoded.Response = d.learn(resp.Data)
	case "GET PROCESSING OPTIONS":
		values, _ := iso7816.Find(cmd.Data, emv.CommandData)
		decoded.Command, d.online = TaggedValues(d.list(emv.PDOL, nil), values), false
		decoded.Response = plainAnswer(resp.Data, tagField(emv.AIP, 2), tagField(emv.AFL, decode.Rest))
	case "READ RECORD":
		decoded.Command, decoded.Response = []decode.Node{sfi, decode.Number("record", cmd.P1)}, d.record(cmd, resp.Data)
	case "GET DATA":
		decoded.Command, decoded.Response = []decode.Node{tagName(cmd)}, d.learn(resp.Data)
	case "INTERNAL AUTHENTICATE":
		decoded.Command = TaggedValues(d.list(emv.DDOL, emv.DefaultDDOL.Bytes()), cmd.Data)
		decoded.Response = plainAnswer(resp.Data, tagField(emv.DynamicSignature, decode.Rest))
	case "GENERATE AC":
		decoded.Command, decoded.Response = d.generateAC(cmd, resp.Data)
	case "PUT DATA":
		tag := iso7816.Tag(cmd.P1P2())
		decoded.Command = decode.Record{tagField(tag, emv.Sizes[tag]), {Key: "mac", Size: decode.Rest}}.Decode(cmd.Data)
	case "UPDATE RECORD":
		_, mac, _ := iso7816.CutTLV(cmd.Data)
		decoded.Command = append([]decode.Node{sfi, decode.Number("record", cmd.P1)}, TaggedObjects(cmd.Data[:len(cmd.Data)-len(mac)])...)
		decoded.Command = append(decoded.Command, onlyMAC.Decode(mac)...)
	case "APPEND RECORD":
		decoded.Command = append([]decode.Node{sfi}, decoded.Command...)
	case "READ CAPP DATA":
		macSize := 0
		if len(cmd.Data) > emv.RecordIDSize {
			macSize = emv.ShortMAC
		}
		decoded.Command = append([]decode.Node{sfi}, decoded.Command...)
		decoded.Response = decode.Record{{Key: "record", Size: decode.Rest, Format: asExtendedRecord(cmd.P2 >> 3)}, {Key: "r_mac", Size: macSize}}.Decode(resp.Data)
	case "UPDATE CAPP DATA CACHE":
		decoded.Command = append([]decode.Node{sfi}, decode.Record{{Key: "record", Size: decode.Rest, Format: asExtendedRecord(cmd.P2 >> 3)}, {Key: "mac", Size: emv.ShortMAC}}.Decode(cmd.Data)...)
	}
	return decoded
}

func tagName(cmd iso7816.Command) decode.Node {
	return decode.Hex("tag", []byte{cmd.P1, cmd.P2}).Means(decode.Node{Key: tagDictionary[iso7816.Tag(cmd.P1P2())].name}.Label())
}

func tagField(tag iso7816.Tag, size int) decode.Field {
	return decode.Field{Key: tagKey(tag), Size: size, Format: func(_ string, b []byte) decode.Node { return Tagged(tag, b) }}
}

// learn decodes TLV, and keeps the lists in it.
func (d *cashDecoder) learn(tlv []byte) []decode.Node {
	for _, tag := range cashLists {
		if list, ok := iso7816.Find(tlv, tag); ok {
			d.lists.Set(tag, bytes.Clone(list))
		}
	}
	return TaggedObjects(tlv)
}

func (d *cashDecoder) list(tag iso7816.Tag, usual []byte) iso7816.DOL {
	list, ok := d.lists.Lookup(tag)
	if !ok {
		list = usual
	}
	dol, _ := iso7816.ParseDOL(list)
	return dol
}

// plainAnswer decodes an answer in format 1, tag 80, by its fields, and any other by its tags.
func plainAnswer(answer []byte, fields ...decode.Field) []decode.Node {
	if object, _, err := iso7816.CutTLV(answer); err == nil && object.Tag == emv.PlainAnswer {
		return decode.Record(fields).Decode(object.Value)
	}
	return TaggedObjects(answer)
}

func (d *cashDecoder) generateAC(cmd iso7816.Command, answer []byte) (command, response []decode.Node) {
	list, asked := emv.CDOL1, emv.VerdictOf(cmd.P1).String()
	if d.online {
		list = emv.CDOL2
	}
	if cmd.P1&0x10 != 0 {
		asked += " with CDA"
	}
	if len(answer) > 0 {
		d.online = true // only an ARQC lets a second one come
	}
	return append([]decode.Node{decode.Text("asks_for", asked)}, TaggedValues(d.list(list, nil), cmd.Data)...),
		plainAnswer(answer, tagField(emv.CID, 1), tagField(emv.ATC, 2), tagField(emv.Cryptogram, emv.CryptogramSize), tagField(emv.IssuerData, decode.Rest))
}

func (d *cashDecoder) record(cmd iso7816.Command, record []byte) []decode.Node {
	isLog := func(entry iso7816.Tag) bool { return bytes.HasPrefix(d.lists.Get(entry), []byte{cmd.P2 >> 3}) }
	switch {
	case len(record) == 0:
		return nil
	case cmd.P2>>3 <= emv.LastRecordSFI:
		return d.learn(record)
	case isLog(emv.LogEntry):
		return TaggedValues(d.list(emv.LogFormat, usualLogFormat), record)
	case isLog(emv.LoadLogEntry) && cmd.P1 == 0:
		return decode.Record{tagField(emv.ATC, 2), {Key: "count", Size: 1, Format: decode.AsNumber}, {Key: "loads", Size: decode.Rest, Format: asLoadSummaries}, {Key: "mac", Size: emv.ShortMAC}}.Decode(record)
	case isLog(emv.LoadLogEntry):
		return CashLoadRecord(d.list(emv.LoadLogFormat, usualLogFormat), record)
	}
	return CashExtendedRecord(cmd.P2>>3, record)
}

// CashLoadRecord decodes a record of the load log.
func CashLoadRecord(format iso7816.DOL, record []byte) []decode.Node {
	n := min(len(record), emv.LoadLogHead)
	head := decode.Record{
		{Key: "tag", Size: 2},
		{Key: "old_balance", Size: emv.AmountSize, Format: decode.AsBCDFen},
		{Key: "new_balance", Size: emv.AmountSize, Format: decode.AsBCDFen},
	}
	return append(head.Decode(record[:n]), TaggedValues(format, record[n:])...)
}

func asLoadSummaries(key string, b []byte) decode.Node {
	list := decode.List(key)
	for size := emv.LoadLogHead + emv.LoadLogSummary.Size(); len(b) > 0; b = b[min(size, len(b)):] {
		list.Children = append(list.Children, decode.Group("load", CashLoadRecord(emv.LoadLogSummary, b[:min(size, len(b))])...))
	}
	return list
}

func asExtendedRecord(sfi byte) decode.Format {
	return func(key string, b []byte) decode.Node { return decode.Group(key, CashExtendedRecord(sfi, b)...) }
}

// CashExtendedRecord decodes a record of an extended file: those of the shared
// files by field, and a regional one as far as its header, if it has one.
func CashExtendedRecord(sfi byte, record []byte) []decode.Node {
	if sfi == PurseFaresSFI || sfi == PurseTripsSFI {
		return DecodePurseRecord(sfi, record)
	}
	if len(record) < emv.RecordHeadSize || int(record[emv.RecordLengthAt]) != len(record)-emv.RecordLengthAt-1 {
		return []decode.Node{decode.Hex("data", record)}
	}
	return decode.Record{{Key: "identifier", Size: 2}, {Key: "length", Size: 1, Format: decode.AsNumber}, {Key: "valid", Size: 1}, {Key: "kind", Size: 1}, {Key: "lock", Size: 1}, {Key: "data", Size: decode.Rest}}.Decode(record)
}
