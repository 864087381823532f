// Package imitate learns what a card holds, from a log (Gather) or from the card itself (Survey).
// It describes that, and makes the profile of a card like it.
package imitate

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/replay"
	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// Contents is what a log, dump or survey shows of one card, as it was before anything changed it.
type Contents struct {
	// Type is the card type: "transit" unless the card shows that it is another.
	Type     string
	ATR, UID []byte

	speaksT0    bool
	directories []*directory // the MF first
	missing     []string     // the names that SELECT did not find
	current     *directory
	file        byte           // the current file's SFI
	reads       []*replay.Turn // the commands that change nothing, to try a profile with
	changed     bool           // a command has changed the card, so later reads are left out
	newLimit    bool           // a command has changed the overdraft limit
	another     int            // the line at which another card comes, if one does
}

func newContents(cardType string) *Contents {
	c := &Contents{Type: cardType}
	c.current = c.newDirectory()
	return c
}

func (c *Contents) newDirectory() *directory {
	added := &directory{files: map[byte]*file{}, amounts: map[string]value.Fen{}}
	c.directories = append(c.directories, added)
	return added
}

// Gather returns what a log or dump shows of its first user card, or else of its first card.
func Gather(log io.Reader) (*Contents, logs.Reading, error) {
	var first *Contents
	var user struct {
		*Contents
		name string
	}
	firstName := ""
	all := replay.Turns{Each: func(t *replay.Turn) error {
		record := t.Records[0]
		if record.Type == logs.Transit && user.Contents == nil {
			user.Contents, user.name = newContents(logs.Transit), record.Card
		} else if first == nil && user.Contents == nil {
			first, firstName = newContents(record.Type), record.Card
		}
		if record.Type == logs.Transit && record.Card == user.name {
			user.take(t)
		} else if first != nil && record.Card == firstName && record.Type == first.Type {
			first.take(t)
		}
		return nil
	}}
	reading, err := logs.Read(log, all.Add)
	_ = all.Close() // Each cannot fail
	found := cmp.Or(user.Contents, first)
	if err == nil && found.another > 0 {
		reading.Warnings = append(reading.Warnings, fmt.Sprintf("another card comes at line %d; only the first was taken", found.another))
	}
	return found, reading, err
}

func (c *Contents) take(t *replay.Turn) {
	const mostReads, mostDirectories = 4096, 64
	record, w := t.Records[0], t.Whole
	if c.another > 0 || len(c.reads) >= mostReads || len(c.directories) >= mostDirectories {
		return
	}
	if record.Kind != trace.Exchange {
		c.ATR, c.UID, c.current = firstOf(c.ATR, record.ATR), firstOf(c.UID, record.UID), c.directories[0]
		c.reads = append(c.reads, t)
		return
	}
	if first, _ := iso7816.ParseResponse(record.Response); len(first.Data) == 0 &&
		(first.Status.SW1() == 0x61 || first.Status.SW1() == 0x6C && w.INS == transitwire.InsGetBalance) {
		c.speaksT0 = true
	}
	if _, err := iso7816.ParseCommand(record.Command); w.Answer.Status != 0 && err == nil && c.learn(t) {
		c.reads = append(c.reads, t)
	}
}

func firstOf(known, other []byte) []byte {
	if known == nil {
		return other
	}
	return known
}

// learn takes what an exchange tells, and reports whether a like card would answer it the same.
func (c *Contents) learn(t *replay.Turn) bool {
	const changing, harmless = "\x16\x18\x1E\x24\x52\x54\x58\x5E\x72\xAE\xD4\xD6\xDA\xDC\xE0\xE2\x0E", "\x1A\x20\x5A\x70\x82\x84\x88\xB4\xDE\xFA"
	w := t.Whole
	switch {
	case w.Is(0xFF, iso7816.InsGetData):
		if w.Done() && w.P1 == 0 {
			c.UID = firstOf(c.UID, w.Answer.Data)
		}
		return w.Done()
	case w.Is(0x00, iso7816.InsSelect):
		c.selects(w, t.Records[0].Line)
		return c.another == 0
	case w.Is(0x80, transitwire.InsInitialize):
		c.opens(w)
	case w.Is(0x80, transitwire.InsGetProcessingOptions):
		c.beginsPayment(w)
	case strings.IndexByte(changing, w.INS) >= 0:
		c.changed = c.changed || (w.Done() && !w.Is(0x80, transitwire.InsUpdateCAPPCache))
		c.newLimit = c.newLimit || setsOverdraft(w)
	case w.IsSAMRequest() && len(w.Answer.Data) == 8 && !c.changed:
		c.current.fileAt(transitwire.PurseLogSFI).put(0, w.Answer.Data[:4], true)
	case strings.IndexByte(harmless, w.INS) >= 0, trace.Fetches(w.Command):
	default:
		return c.learnRead(w)
	}
	return false
}

func setsOverdraft(w trace.Whole) bool {
	return w.Done() && (w.INS == transitwire.InsUpdateOverdraft || (w.INS == iso7816.InsPutData && iso7816.Tag(w.P1P2()) == emv.DepositLimit))
}

// learnRead takes a command that reads. After a change only the files that no transaction writes still count.
func (c *Contents) learnRead(w trace.Whole) bool {
	switch {
	case w.Is(0x00, iso7816.InsReadBinary) && (!c.changed || c.Type == logs.Transit):
		c.readsBinary(w)
	case w.Is(0x00, iso7816.InsReadRecord) && c.current.isCash() && w.P2>>3 <= emv.LastRecordSFI:
		if isOfOnePayment(w.Answer.Data) {
			return false
		}
		c.readsRecord(w)
	case c.changed:
		return false
	case w.Is(0x00, iso7816.InsReadRecord):
		c.readsRecord(w)
	case w.Is(0x80, transitwire.InsGetBalance) && w.Done() && w.P2 == 0x02:
		c.enterPurse()
		c.current.putAmounts(w.P1, w.Answer.Data)
	case w.Is(0x80, iso7816.InsGetData) && w.Done() && c.current.isCash():
		_ = c.current.objects.Read(w.Answer.Data) // what is whole is kept
	}
	return true
}

// beginsPayment takes GET PROCESSING OPTIONS, which counts a transaction and may be all of a quick payment.
func (c *Contents) beginsPayment(w trace.Whole) {
	var answer emv.Objects
	if _ = answer.Read(w.Answer.Data); !c.changed && answer.Number(emv.ATC) > 0 && !c.current.objects.Has(emv.ATC) {
		c.current.objects.Set(emv.ATC, binary.BigEndian.AppendUint16(nil, uint16(answer.Number(emv.ATC)-1)))
	}
	c.changed = c.changed || w.Done()
}

// isOfOnePayment tells a record that the card makes anew for each transaction.
func isOfOnePayment(record []byte) bool {
	var objects emv.Objects
	_ = objects.Read(record)
	return objects.Has(emv.CardAuthData) || objects.Has(emv.DynamicSignature) || objects.Has(emv.Available)
}

func (c *Contents) selects(w trace.Whole, line int) {
	const byName = 0x04
	found, isEF := w.Done() || w.Answer.Status == iso7816.FileDeactivated, w.P1 != byName && len(w.Data) == 2 && w.Data[0] == 0
	switch {
	case isEF && found:
		c.file = w.Data[1]
	case isEF && w.Answer.Status == iso7816.FileNotFound:
		c.current.refused = append(c.current.refused, w.Data[1])
	case !found:
		if w.P1 == byName && w.P2 == 0 && w.Answer.Status == iso7816.FileNotFound {
			c.missing = append(c.missing, string(w.Data))
		}
	case w.P1 != byName && (len(w.Data) == 0 || bytes.Equal(w.Data, []byte{0x3F, 0x00})):
		c.current, c.file = c.directories[0], 0
		c.current.fci = firstOf(c.current.fci, w.Answer.Data)
	default:
		c.enter(w, line)
	}
}

func publicIn(fci []byte) []byte {
	public, _ := iso7816.Find(fci, 0x9F0C)
	return public
}

func (c *Contents) enter(w trace.Whole, line int) {
	fci, name, id := w.Answer.Data, w.Data, []byte(nil)
	stated, _ := iso7816.Find(fci, 0x84)
	if w.P1 != 0x04 {
		name, id = stated, w.Data
	} else if bytes.HasPrefix(stated, name) {
		name = stated
	}
	if mfName, _ := iso7816.Find(c.directories[0].fci, 0x84); name != nil && bytes.Equal(name, mfName) && string(name) != cps.NamePSE {
		c.current, c.file = c.directories[0], 0
		return
	}
	i := slices.IndexFunc(c.directories[1:], func(d *directory) bool {
		return d.hasName(string(name)) || (id != nil && bytes.Equal(id, d.id)) || (len(fci) > 0 && bytes.Equal(fci, d.fci)) ||
			(len(publicIn(fci)) >= 20 && bytes.Equal(publicIn(fci), publicIn(d.fci)))
	})
	if c.file = 0; i < 0 {
		c.current = c.newDirectory()
		c.current.fci, c.current.blocked = fci, !w.Done()
		_ = c.current.objects.Read(fci)
	} else if c.current = c.directories[1+i]; len(publicIn(fci)) >= 20 && len(publicIn(c.current.fci)) >= 20 &&
		!bytes.Equal(publicIn(fci)[:20], publicIn(c.current.fci)[:20]) {
		c.another = max(line, 1)
	}
	if c.current.id = firstOf(c.current.id, id); len(name) > 0 && !c.current.hasName(string(name)) {
		c.current.names = append(c.current.names, name)
	}
}

// enterPurse takes it that the purse is selected, in a log that begins after its SELECT.
func (c *Contents) enterPurse() {
	if c.Type != logs.Transit || c.current != c.directories[0] || len(c.directories) > 1 || c.current.fci != nil {
		return
	}
	c.current = c.newDirectory()
	c.current.names = [][]byte{[]byte(cps.NamePurse)}
	unseen := replay.TurnOf(logs.Record{Kind: trace.Exchange, Command: selectName(cps.NamePurse).Bytes(), Response: []byte{0x90, 0x00}, StatusOnly: true})
	c.reads = append(c.reads, unseen)
}

func (c *Contents) opens(w trace.Whole) {
	opening := trace.OpeningOf(w)
	if opening == nil || opening.Answer == nil || len(c.current.openings) > 16 {
		return
	}
	if c.enterPurse(); !c.changed {
		c.current.openings = append(c.current.openings, opened{opening, w.Data[0]})
		c.current.putAmounts(0, opening.Field("balance"))
	}
	if !c.newLimit && (opening.IsPurchase() || opening.Type == transitwire.PurseUpdate) { // no payment or load moves the limit
		c.current.putAmounts(1, append([]byte{0}, opening.Field("overdraft")...))
	}
}

// addressed returns the file that a command names, with what its status word says of it. It may be nil.
func (c *Contents) addressed(sfi byte, w trace.Whole) *file {
	if sfi >= transitwire.PursePublicSFI && w.Done() {
		c.enterPurse()
	}
	target := cmp.Or(sfi, c.file)
	if target == 0 || target > 0x1E {
		return nil
	}
	f := c.current.fileAt(target)
	if f.absent = w.Answer.Status == iso7816.FileNotFound && !f.exists(); !f.absent {
		c.file = target
	}
	f.guarded = f.guarded || w.Answer.Status == iso7816.SecurityNotSatisfied
	return f
}

func (c *Contents) readsBinary(w trace.Whole) {
	sfi, offset := byte(0), int(w.P1P2())
	if w.P1&0x80 != 0 {
		sfi, offset = w.P1&0x1F, int(w.P2)
	}
	switch f, data := c.addressed(sfi, w), w.Answer.Data; {
	case f == nil:
	case w.Done():
		f.put(offset, data, w.WantsAll() && len(data) < 256)
	case w.Answer.Status.SW1() == 0x6C:
		f.put(offset+int(w.Answer.Status.SW2()), nil, true)
	case w.Answer.Status == iso7816.WrongFileStructure:
		f.notTransparent = true
	}
}

func (c *Contents) readsRecord(w trace.Whole) {
	const byNumber = 4
	switch f, numbered := c.addressed(w.P2>>3, w), w.P2&7 == byNumber && w.P1 > 0; {
	case f == nil:
	case w.Done() && numbered:
		if f.records[w.P1] = firstOf(f.records[w.P1], w.Answer.Data); c.current.isCash() && w.P2>>3 <= emv.LastRecordSFI {
			_ = c.current.objects.Read(w.Answer.Data)
		}
	case w.Done() && len(w.Answer.Data) > 1:
		f.byID = append(f.byID, w.Answer.Data)
	case w.Answer.Status == iso7816.RecordNotFound && numbered:
		f.end, f.notTransparent = min(cmp.Or(f.end, w.P1), w.P1), true
	}
}

func (c *Contents) find(fits func(*directory) bool) *directory {
	if i := slices.IndexFunc(c.directories[1:], fits); i >= 0 {
		return c.directories[1+i]
	}
	return nil
}

// purse returns T-Union's purse, or else the first directory that acts as one, or nil.
func (c *Contents) purse() *directory {
	return cmp.Or(c.find(func(d *directory) bool { return d.hasName(cps.NamePurse) }), c.find(func(d *directory) bool {
		return !d.isCash() && (len(d.amounts) > 0 || len(publicIn(d.fci)) >= 20 || d.files[transitwire.PursePublicSFI].exists())
	}))
}
