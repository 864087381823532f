package issuing

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/big"
)

// Batch is what an issuer knows of the batch that its card belongs to. A single card has none.
type Batch struct {
	// RowSets reports whether the card's own row gave the field at that dotted path.
	RowSets func(path string) bool
	// Note tells the user something about the whole batch. Equal notes are said once.
	Note func(text string)
}

// SeedApart gives a seeded card of a batch a random stream of its own for the
// rest of its issuing, so that the key pairs which it generates are its own.
func (j *Job) SeedApart(number string) {
	if j.Batch != nil && j.Seed != nil {
		digest := sha256.Sum256(append(binary.BigEndian.AppendUint64(nil, *j.Seed), number...))
		j.Card.Seed(binary.BigEndian.Uint64(digest[:]), 0)
	}
}

// OwnSerial returns the serial number in the field at path. In a batch whose
// row does not set the field, the card's decimal number is added to it, modulo the field's size.
func (j *Job) OwnSerial(path string, serial []byte, number string) []byte {
	if j.Batch == nil || j.Batch.RowSets(path) {
		return serial
	}
	sum, ok := new(big.Int).SetString(number, 10)
	if !ok {
		return serial
	}
	sum.Add(sum, new(big.Int).SetBytes(serial))
	return sum.Mod(sum, new(big.Int).Lsh(big.NewInt(1), uint(8*len(serial)))).FillBytes(make([]byte, len(serial)))
}

// NoteSharedPair reports that the card got the fixed test pair. cure is the setting that would give it its own.
func (j *Job) NoteSharedPair(cure string) {
	if j.Batch != nil {
		j.Batch.Note(fmt.Sprintf("The cards share a fixed test key pair; --set %s gives each its own.", cure))
	}
}
