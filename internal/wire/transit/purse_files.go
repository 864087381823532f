package transit

import (
	"bytes"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/keys"
)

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
var PurseType = decode.AsCode(map[uint16]string{0x02: "load", 0x03: "unload", 0x06: "purchase", 0x07: "overdraft update", 0x09: "CAPP purchase"})

var (
	purseTrade = decode.AsCode(map[uint16]string{
		0x01: "metro", 0x02: "bus", 0x03: "water bus", 0x04: "taxi", 0x05: "car hire", 0x06: "bicycle", 0x07: "parking",
		0x08: "coach", 0x09: "ferry", 0x0A: "intercity rail", 0x0B: "air", 0x0C: "toll road", 0x0D: "discounts",
	})
	purseLock = decode.AsCode(map[uint16]string{0x00: "open", 0x01: "locked"})
)

// PursePublicData is file 0015.
var PursePublicData = decode.Record{
	{Key: "issuer", Size: 8}, {Key: "application_type", Size: 1, Format: decode.AsCode(map[uint16]string{0x02: "purse"})}, {Key: "version", Size: 1},
	{Key: "serial", Size: 10},
	{Key: "starts", Size: 4, Format: decode.AsTime},
	{Key: "expires", Size: 4, Format: decode.AsTime},
	{Key: "issuer_data", Size: 2},
}

// PurseFactors returns the bytes of file 0015 by which terminals diversify the
// purse's keys, whatever else the file holds; or nil if it is too short.
func PurseFactors(public []byte) map[keys.Factor][]byte {
	if len(public) < 20 {
		return nil
	}
	return map[keys.Factor][]byte{keys.ByIssuer: public[:8:8], keys.BySerial: public[12:20:20]}
}

// PurseHolder is file 0016.
var PurseHolder = decode.Record{
	{Key: "type", Size: 1},
	{Key: "staff", Size: 1},
	{Key: "name", Size: 20, Format: decode.AsText},
	{Key: "id_number", Size: 32, Format: decode.AsText},
	{Key: "id_type", Size: 1},
}

// PurseManagement is file 0017.
var PurseManagement = decode.Record{
	{Key: "country", Size: 4}, {Key: "province", Size: 2}, {Key: "city", Size: 2},
	{Key: "interoperability", Size: 2, Format: decode.AsCode(map[uint16]string{0x0001: "valid nationwide"})},
	{Key: "kind", Size: 1, Format: decode.AsCode(map[uint16]string{0x01: "ordinary", 0x02: "student", 0x03: "senior", 0x04: "test", 0x05: "military"})},
	{Key: "spare", Size: 49},
}

// PurseLog is a record of file 0018.
var PurseLog = decode.Record{
	{Key: "counter", Size: 2, Format: decode.AsNumber},
	{Key: "overdraft", Size: 3, Format: decode.AsFen},
	{Key: "amount", Size: 4, Format: decode.AsFen},
	{Key: "type", Size: 1, Format: PurseType},
	{Key: "terminal", Size: 6},
	{Key: "time", Size: 7, Format: decode.AsTime},
}

// PurseTrip is a record of file 001E.
var PurseTrip = decode.Record{
	{Key: "kind", Size: 1, Format: decode.AsCode(map[uint16]string{0x02: "single fare", 0x03: "entry", 0x04: "exit", 0x06: "single fare"})},
	{Key: "terminal", Size: 8},
	{Key: "trade", Size: 1, Format: purseTrade},
	{Key: "line", Size: 2},
	{Key: "station", Size: 2},
	{Key: "operator", Size: 2},
	{Key: "spare", Size: 1},
	{Key: "amount", Size: 4, Format: decode.AsFen},
	{Key: "balance", Size: 4, Format: decode.AsFen},
	{Key: "time", Size: 7, Format: decode.AsTime},
	{Key: "city", Size: 2},
	{Key: "acquirer", Size: 8},
	{Key: "reserved", Size: 6},
}

var purseLocalRecord = decode.Record{
	{Key: "id", Size: 1},
	{Key: "length", Size: 1, Format: decode.AsNumber},
	{Key: "lock", Size: 1, Format: purseLock},
	{Key: "data", Size: decode.Rest},
}

// PurseFareHeader starts every record of file 001A.
var PurseFareHeader = decode.Record{
	{Key: "tag", Size: 1},
	{Key: "id", Size: 1, Format: purseTrade},
	{Key: "length", Size: 1, Format: decode.AsNumber},
	{Key: "valid", Size: 1},
	{Key: "interoperable", Size: 1},
	{Key: "lock", Size: 1, Format: purseLock},
}

// IsEmptySlot reports whether a record of a cyclic file was never written. Issued cards answer zeros for one.
func IsEmptySlot(record []byte) bool {
	return len(record) > 0 && len(bytes.TrimLeft(record, "\x00")) == 0
}

func purseFareRecord(body ...decode.Field) decode.Record {
	trip := decode.Record{
		{Key: "trip_number", Size: 8},
		{Key: "status", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "outside", 0x01: "entered"})},
	}
	return append(append(append(decode.Record{}, PurseFareHeader...), trip...), body...)
}

// PurseMetro is record 01 of file 001A.
var PurseMetro = purseFareRecord(decode.Record{
	{Key: "entry_city", Size: 2}, {Key: "exit_city", Size: 2}, {Key: "entry_acquirer", Size: 8}, {Key: "exit_acquirer", Size: 8},
	{Key: "entry_station", Size: 8}, {Key: "exit_station", Size: 8}, {Key: "entry_terminal", Size: 8}, {Key: "exit_terminal", Size: 8},
	{Key: "entry_time", Size: 7, Format: decode.AsTime},
	{Key: "exit_time", Size: 7, Format: decode.AsTime},
	{Key: "maximum_fare", Size: 4, Format: decode.AsFen},
	{Key: "entry_line", Size: 1},
	{Key: "exit_line", Size: 1},
	{Key: "entry_amount", Size: 4, Format: decode.AsFen},
	{Key: "entry_balance", Size: 4, Format: decode.AsFen},
	{Key: "exit_amount", Size: 4, Format: decode.AsFen},
	{Key: "issuer_data", Size: 29},
}...)

var purseBus = purseFareRecord(decode.Record{
	{Key: "entry_city", Size: 2},
	{Key: "entry_acquirer", Size: 8},
	{Key: "entry_operator", Size: 2},
	{Key: "entry_line", Size: 2},
	{Key: "entry_stop", Size: 1},
	{Key: "entry_vehicle", Size: 8},
	{Key: "entry_terminal", Size: 8},
	{Key: "entry_time", Size: 7, Format: decode.AsTime},
	{Key: "maximum_fare", Size: 4, Format: decode.AsFen},
	{Key: "direction", Size: 1},
	{Key: "exit_city", Size: 2},
	{Key: "exit_acquirer", Size: 8},
	{Key: "exit_operator", Size: 2},
	{Key: "exit_line", Size: 2},
	{Key: "exit_stop", Size: 1},
	{Key: "exit_vehicle", Size: 8},
	{Key: "exit_terminal", Size: 8},
	{Key: "exit_time", Size: 7, Format: decode.AsTime},
	{Key: "amount", Size: 4, Format: decode.AsFen},
	{Key: "distance", Size: 2, Format: decode.AsNumber},
	{Key: "issuer_data", Size: 26},
}...)

var purseData = decode.Record{{Key: "data", Size: decode.Rest}}

// PurseFill lays out a file or record by the keys of its fields. What is short or missing stays zero.
func PurseFill(fields decode.Record, values map[string][]byte) []byte {
	content := make([]byte, fields.Size())
	for key, b := range values {
		copy(fields.Cut(content, key), b)
	}
	return content
}

// PurseFileLayout returns the standard's fields for a transparent file of the purse, or nil.
func PurseFileLayout(sfi byte) decode.Record {
	switch sfi {
	case PursePublicSFI:
		return PursePublicData
	case PurseHolderSFI:
		return PurseHolder
	case PurseManagementSFI:
		return PurseManagement
	}
	return nil
}

// DecodePurseRecord decodes a record of the purse, or gives its bytes if it
// does not fit the standard. A variable record may be cut short, as a terminal may send it.
func DecodePurseRecord(sfi byte, record []byte) []decode.Node {
	switch size := len(record); {
	case (sfi == PurseLogSFI || sfi == PurseTripsSFI) && IsEmptySlot(record):
		return []decode.Node{decode.Text("slot", "never written")}
	case sfi == PurseLogSFI && size == PurseLog.Size():
		return PurseLog.Decode(record)
	case sfi == PurseTripsSFI && size == PurseTrip.Size():
		return PurseTrip.Decode(record)
	case sfi == PurseLocalSFI && size >= 2 && size <= 2+int(record[1]):
		return purseLocalRecord.Decode(record)
	case sfi == PurseFaresSFI && size >= 3 && record[0] == purseFareTag && size <= 3+int(record[2]):
		return decodePurseFare(record)
	}
	return purseData.Decode(record)
}

// decodePurseFare gives the header alone of an unused record whose layout is unknown.
func decodePurseFare(record []byte) []decode.Node {
	const metro, bus = 0x01, 0x02
	header, size := PurseFareHeader.Size(), 3+int(record[2])
	switch {
	case len(record) <= header:
		return PurseFareHeader.Decode(record)
	case record[1] == metro && size == PurseMetro.Size():
		return PurseMetro.Decode(record)
	case record[1] == bus && size == purseBus.Size():
		return purseBus.Decode(record)
	case IsEmptySlot(record[header:]):
		return PurseFareHeader.Decode(record[:header])
	}
	return append(PurseFareHeader.Decode(record[:header]), decode.Hex("data", record[header:]))
}
