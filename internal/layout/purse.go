package layout

import "bytes"

// The short identifiers of the purse's files. Their file identifiers are 00 and the same byte.
const (
	PursePublicSFI     = 0x15
	PurseHolderSFI     = 0x16
	PurseManagementSFI = 0x17
	PurseLogSFI        = 0x18
	PurseLocalSFI      = 0x19
	PurseFaresSFI      = 0x1A
	PurseTripsSFI      = 0x1E
)

// PurseType reads a transaction type (transit terminal specification, 6.1.2).
var PurseType = AsCode(map[uint16]string{0x02: "load", 0x03: "unload", 0x06: "purchase", 0x07: "overdraft update", 0x09: "CAPP purchase"})

var (
	purseTrade = AsCode(map[uint16]string{
		0x01: "metro", 0x02: "bus", 0x03: "water bus", 0x04: "taxi", 0x05: "car hire", 0x06: "bicycle", 0x07: "parking",
		0x08: "coach", 0x09: "ferry", 0x0A: "intercity rail", 0x0B: "air", 0x0C: "toll road", 0x0D: "discounts",
	})
	purseLock = AsCode(map[uint16]string{0x00: "open", 0x01: "locked"})
)

// PursePublicData is file 0015.
var PursePublicData = Record{
	{"issuer", 8, nil}, {"application_type", 1, AsCode(map[uint16]string{0x02: "purse"})}, {"version", 1, nil},
	{"serial", 10, nil}, {"starts", 4, AsTime}, {"expires", 4, AsTime}, {"issuer_data", 2, nil},
}

// PurseHolder is file 0016.
var PurseHolder = Record{{"type", 1, nil}, {"staff", 1, nil}, {"name", 20, AsText}, {"id_number", 32, AsText}, {"id_type", 1, nil}}

// PurseManagement is file 0017.
var PurseManagement = Record{
	{"country", 4, nil}, {"province", 2, nil}, {"city", 2, nil},
	{"interoperability", 2, AsCode(map[uint16]string{0x0001: "valid nationwide"})},
	{"kind", 1, AsCode(map[uint16]string{0x01: "ordinary", 0x02: "student", 0x03: "senior", 0x04: "test", 0x05: "military"})},
	{"spare", 49, nil},
}

// PurseLog is a record of file 0018.
var PurseLog = Record{
	{"counter", 2, AsNumber}, {"overdraft", 3, AsFen}, {"amount", 4, AsFen}, {"type", 1, PurseType}, {"terminal", 6, nil}, {"time", 7, AsTime},
}

// PurseTrip is a record of file 001E.
var PurseTrip = Record{
	{"kind", 1, AsCode(map[uint16]string{0x02: "single fare", 0x03: "entry", 0x04: "exit", 0x06: "single fare"})},
	{"terminal", 8, nil}, {"trade", 1, purseTrade}, {"line", 2, nil}, {"station", 2, nil}, {"operator", 2, nil}, {"spare", 1, nil},
	{"amount", 4, AsFen}, {"balance", 4, AsFen}, {"time", 7, AsTime}, {"city", 2, nil}, {"acquirer", 8, nil}, {"reserved", 6, nil},
}

var purseLocalRecord = Record{{"id", 1, nil}, {"length", 1, AsNumber}, {"lock", 1, purseLock}, {"data", Rest, nil}}

// PurseFareHeader starts every record of file 001A.
var PurseFareHeader = Record{
	{"tag", 1, nil}, {"id", 1, purseTrade}, {"length", 1, AsNumber}, {"valid", 1, nil}, {"interoperable", 1, nil}, {"lock", 1, purseLock},
}

func purseFareRecord(body ...Field) Record {
	trip := Record{{"trip_number", 8, nil}, {"status", 1, AsCode(map[uint16]string{0x00: "outside", 0x01: "entered"})}}
	return append(append(append(Record{}, PurseFareHeader...), trip...), body...)
}

// PurseMetro is record 01 of file 001A.
var PurseMetro = purseFareRecord(Record{
	{"entry_city", 2, nil}, {"exit_city", 2, nil}, {"entry_acquirer", 8, nil}, {"exit_acquirer", 8, nil},
	{"entry_station", 8, nil}, {"exit_station", 8, nil}, {"entry_terminal", 8, nil}, {"exit_terminal", 8, nil},
	{"entry_time", 7, AsTime}, {"exit_time", 7, AsTime}, {"maximum_fare", 4, AsFen}, {"entry_line", 1, nil}, {"exit_line", 1, nil},
	{"entry_amount", 4, AsFen}, {"entry_balance", 4, AsFen}, {"exit_amount", 4, AsFen}, {"issuer_data", 29, nil},
}...)

var purseBus = purseFareRecord(Record{
	{"entry_city", 2, nil}, {"entry_acquirer", 8, nil}, {"entry_operator", 2, nil}, {"entry_line", 2, nil}, {"entry_stop", 1, nil},
	{"entry_vehicle", 8, nil}, {"entry_terminal", 8, nil}, {"entry_time", 7, AsTime}, {"maximum_fare", 4, AsFen}, {"direction", 1, nil},
	{"exit_city", 2, nil}, {"exit_acquirer", 8, nil}, {"exit_operator", 2, nil}, {"exit_line", 2, nil}, {"exit_stop", 1, nil},
	{"exit_vehicle", 8, nil}, {"exit_terminal", 8, nil}, {"exit_time", 7, AsTime}, {"amount", 4, AsFen}, {"distance", 2, AsNumber},
	{"issuer_data", 26, nil},
}...)

var purseData = Record{{"data", Rest, nil}}

// PurseFill lays out a file or record by the keys of its fields. What is short or missing stays zero.
func PurseFill(fields Record, values map[string][]byte) []byte {
	content := make([]byte, fields.Size())
	for key, b := range values {
		copy(fields.Cut(content, key), b)
	}
	return content
}

// DecodePurseFile decodes a transparent file of the purse, from its start.
func DecodePurseFile(sfi byte, content []byte) []Node {
	switch sfi {
	case PursePublicSFI:
		return PursePublicData.Decode(content)
	case PurseHolderSFI:
		return PurseHolder.Decode(content)
	case PurseManagementSFI:
		return PurseManagement.Decode(content)
	}
	return purseData.Decode(content)
}

// DecodePurseRecord decodes a record of the purse. Of an unused record of a
// trade whose layout is unknown, it gives the header alone.
func DecodePurseRecord(sfi byte, record []byte) []Node {
	switch sfi {
	case PurseLogSFI:
		return PurseLog.Decode(record)
	case PurseLocalSFI:
		return purseLocalRecord.Decode(record)
	case PurseTripsSFI:
		return PurseTrip.Decode(record)
	case PurseFaresSFI:
		return decodePurseFare(record)
	}
	return purseData.Decode(record)
}

func decodePurseFare(record []byte) []Node {
	const metro, bus = 0x01, 0x02
	header := PurseFareHeader.Size()
	switch {
	case len(record) <= header:
		return PurseFareHeader.Decode(record)
	case record[1] == metro:
		return PurseMetro.Decode(record)
	case record[1] == bus:
		return purseBus.Decode(record)
	case len(bytes.TrimRight(record[header:], "\x00")) == 0:
		return PurseFareHeader.Decode(record[:header])
	}
	return append(PurseFareHeader.Decode(record[:header]), Hex("data", record[header:]))
}
