package app

import (
	"strings"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
)

// DescribeFile decodes a shared file or one of the purse's under key, with each
// record under recordKey. Of one that is not the standard's it gives the bytes.
func DescribeFile(file *fs.File, key, recordKey string) decode.Node {
	switch {
	case !transitwire.IsStandardPurseFile(file):
		return DescribeBytes(file)
	case file.Kind == fs.Transparent:
		return decode.Group(key, transitwire.PurseFileLayout(file.SFI).Decode(file.Data)...)
	}
	list := decode.List(key)
	for _, record := range file.Records {
		if file.Kind != fs.Cyclic || !transitwire.IsEmptySlot(record) { // a profile may give zeros as records
			list.Children = append(list.Children, decode.Group(recordKey, transitwire.DecodePurseRecord(file.SFI, record)...))
		}
	}
	return list
}

// DescribeBytes gives a file's content under its identifier.
func DescribeBytes(file *fs.File) decode.Node {
	key := "file_" + strings.ToLower(file.ID.String())
	if file.Kind == fs.Transparent {
		return decode.Group(key, decode.Hex("data", file.Data))
	}
	list := decode.List(key)
	for _, record := range file.Records {
		list.Children = append(list.Children, decode.Group("record", decode.Hex("data", record)))
	}
	return list
}

// DescribeGuards lists the files that ask for the PIN or for enciphered writes, if there are any.
func (e *Env) DescribeGuards() []decode.Node {
	const lastSFI = 0x1E
	list := decode.List("guards")
	for sfi := byte(1); sfi <= lastSFI; sfi++ {
		file := e.File(sfi)
		if file == nil || (file.Read.Right != AfterPIN && !file.Write.Enciphered) {
			continue
		}
		read, write := "free", "mac"
		if file.Read.Right == AfterPIN {
			read = "pin"
		}
		if file.Write.Enciphered {
			write = "enciphered"
		}
		list.Children = append(list.Children, decode.Group("guard", decode.Byte("sfi", sfi), decode.Text("read", read), decode.Text("write", write)))
	}
	if len(list.Children) == 0 {
		return nil
	}
	return []decode.Node{list}
}
