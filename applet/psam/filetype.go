package psam

import (
	"fmt"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// fileType is the type byte of CREATE FILE: a structure, and above it the write mode (2.2.2).
type fileType byte

const (
	binaryStructure   = 0x0
	linearStructure   = 0x1
	variableStructure = 0x2
	cyclicStructure   = 0x3
	atrStructure      = 0x4
	keyStructure      = 0x5
	internalStructure = 0x7

	binaryWithMAC fileType = 0x08 // 2.3's name for type 40
)

// typeOf returns the type that a file was created with.
func typeOf(file *fs.File) fileType { return fileType(file.Proprietary[0]) }

func (t fileType) structure() byte {
	if t == binaryWithMAC {
		return binaryStructure
	}
	return byte(t & 0x0F)
}

func (t fileType) writeAccess(right fs.Right) fs.Access {
	return fs.Access{Right: right, MAC: t&0x40 != 0 || t == binaryWithMAC, Enciphered: t&0x80 != 0}
}

// fileInfo is the data of CREATE FILE for an elementary file.
type fileInfo struct {
	id             fs.ID
	kind           fileType
	right1, right2 fs.Right
	len1, len2     byte
}

const fileInfoSize = 7

func parseFileInfo(data []byte) fileInfo {
	return fileInfo{fs.IDOf(data), fileType(data[2]), fs.Right(data[3]), fs.Right(data[4]), data[5], data[6]}
}

func infoOf(file *fs.File) fileInfo {
	info := fileInfo{id: file.ID, kind: typeOf(file), right1: file.Read.Right, right2: file.Write.Right}
	if size := bodySize(file); file.RecordSize == 0 {
		info.len1, info.len2 = byte(size>>8), byte(size)
	} else {
		info.len1, info.len2 = byte(file.Capacity), byte(file.RecordSize)
	}
	return info
}

func bodySize(file *fs.File) int { return len(file.Data) + file.Capacity*max(file.RecordSize, 1) }

// newFile returns the empty working file that the info describes.
func (info fileInfo) newFile() (*fs.File, error) {
	const maxFileSize, maxATRSize, maxSFI = 0x7FFF, 11, 31
	file := &fs.File{
		ID: info.id, Proprietary: iso7816.Hex{byte(info.kind)},
		Read: fs.Access{Right: info.right1}, Write: info.kind.writeAccess(info.right2),
	}
	if info.id <= maxSFI {
		file.SFI = byte(info.id)
	}
	size, limit := int(info.len1)<<8|int(info.len2), maxFileSize
	switch structure := info.kind.structure(); structure {
	case atrStructure:
		file.Kind, limit = fs.Transparent, maxATRSize
	case binaryStructure, internalStructure:
		file.Kind = fs.Transparent
	case variableStructure:
		file.Kind, file.Capacity = fs.Variable, size
	case linearStructure, cyclicStructure:
		if info.len1 == 0 || info.len2 == 0 {
			return nil, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"7.1", "a file of %d records of %d bytes is empty", info.len1, info.len2)
		}
		file.Kind, file.Capacity, file.RecordSize = fs.Linear, int(info.len1), int(info.len2)
		if structure == cyclicStructure {
			file.Kind = fs.Cyclic
		}
		return file, nil
	default:
		return nil, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"7.1", "the file type is %02X, but its low digit must be 0 to 5, or 7", byte(info.kind))
	}
	if size == 0 || size > limit {
		return nil, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"7.1", "a file of type %02X holds 1 to %d bytes, not %d", byte(info.kind), limit, size)
	}
	if file.Kind == fs.Transparent {
		file.Data = make([]byte, size)
	}
	return file, nil
}

// validateFile refuses a file from an image that CREATE FILE could not have made.
func validateFile(file *fs.File) error {
	if len(file.Proprietary) != 1 {
		return fmt.Errorf("file %v has no type byte", file.ID)
	}
	fresh, err := infoOf(file).newFile()
	if err != nil || fresh.Kind != file.Kind || fresh.Write != file.Write || fresh.SFI != file.SFI || bodySize(fresh) != bodySize(file) {
		return fmt.Errorf("file %v does not fit its type, %v", file.ID, file.Proprietary)
	}
	return nil
}
