package transit

import (
	"slices"
	"strings"

	"github.com/softcos/softcos/personalize/internal/issuing"
)

// setApart gives a card of a batch what must be its own: the chip serial number
// in KEYDATA, and so its channel keys, and its certificates' serial (transit
// security specification, 13.2 and 13.4.1.2). What its row sets stays.
func (p *Profile) setApart(job *issuing.Job) {
	if job.Batch == nil {
		return
	}
	const kmcIDSize, csnSize = 6, 4
	kmcID := p.keyData()[:kmcIDSize]
	switch {
	case job.Batch.RowSets("keydata"):
	case job.Batch.RowSets("uid") && len(p.UID) > 0:
		p.KeyData = slices.Concat(kmcID, p.UID[len(p.UID)-csnSize:])
	case bool(p.LeftBlank):
		job.Batch.Note("The blank cards share their KEYDATA, and so their channel keys; a column uid or keydata gives each its own.")
	default: // the UID that the card takes from its number
		serial := p.Number.BCD()
		p.KeyData = slices.Concat(kmcID, []byte{0x5C}, serial[len(serial)-(csnSize-1):])
	}
	if !bool(p.LeftBlank) && bool(p.Applications.Cash) {
		subject := &p.Cash.Certificates.Card
		subject.Serial = job.OwnSerial("cash.certificates.card.serial", subject.Serial, string(p.Number))
		p.noteSharedPairs(job)
	}
}

func (p *Profile) noteSharedPairs(job *issuing.Job) {
	var cures []string
	if card := p.Cash.RSA.fitted().Card; bool(p.Algorithms.TripleDES) && !card.given() && !card.generated() {
		cures = append(cures, "cash.rsa.card.bits=1024")
	}
	if card := p.Cash.SM2.Card; bool(p.Algorithms.SM4) && len(card.private()) == 0 && !bool(card.Generate) {
		cures = append(cures, "cash.sm2.card.generate=true")
	}
	if cures != nil {
		job.NoteSharedPair(strings.Join(cures, " --set "))
	}
}
