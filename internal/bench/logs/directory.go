package logs

import (
	"slices"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

type directory struct {
	names    [][]byte
	id, fci  []byte
	blocked  bool
	files    map[byte]*file
	refused  []byte // the files that SELECT did not find by identifier
	amounts  map[string]value.Fen
	openings []opened
	objects  emv.Objects // of electronic cash
}

// opened is an INITIALIZE that succeeded.
type opened struct {
	*trace.Opening
	index byte
}

type file struct {
	data    []byte
	known   []bool // which bytes of data were read
	whole   bool   // data ends where the file does
	records map[byte][]byte
	byID    [][]byte // records that were found by their identifiers
	end     byte     // the first record that is not there, or 0
	// The card said that the file is not there, that it needs a PIN or key, or of which structure it is not.
	absent, guarded, notTransparent bool
}

func (d *directory) fileAt(sfi byte) *file {
	if d.files[sfi] == nil {
		d.files[sfi] = &file{records: map[byte][]byte{}}
	}
	return d.files[sfi]
}

func (d *directory) hasName(name string) bool {
	return slices.ContainsFunc(d.names, func(own []byte) bool { return string(own) == name })
}

func (d *directory) isCash() bool { return d.hasName(cps.NameCash) || d.objects.Has(emv.PDOL) }

// offersSM reports whether a purse opened a transaction in SM4, or electronic cash asks if the terminal has it.
func (d *directory) offersSM() bool {
	pdol, _ := iso7816.ParseDOL(d.objects.Get(emv.PDOL))
	return slices.ContainsFunc(d.openings, opened.isSM4) || slices.ContainsFunc(pdol, func(e iso7816.DOLEntry) bool { return e.Tag == emv.OffersSM })
}

// amountNames is what GET BALANCE gives for each P1.
var amountNames = [][]string{
	{"available"}, {"overdraft"}, {"overdrawn"}, {"balance"}, {"balance_limit"}, {"balance", "balance_limit", "overdrawn", "overdraft"},
}

func (d *directory) putAmounts(p1 byte, data []byte) {
	if int(p1) >= len(amountNames) || len(data) != 4*len(amountNames[p1]) {
		return
	}
	for i, name := range amountNames[p1] {
		if _, known := d.amounts[name]; !known {
			d.amounts[name] = fenOf(data[4*i:][:4])
		}
	}
}

// put keeps the bytes that were not known yet.
func (f *file) put(offset int, data []byte, ends bool) {
	if more := offset + len(data) - len(f.data); more > 0 {
		f.data, f.known = append(f.data, make([]byte, more)...), append(f.known, make([]bool, more)...)
	}
	for i, v := range data {
		if !f.known[offset+i] {
			f.data[offset+i], f.known[offset+i] = v, true
		}
	}
	f.whole = f.whole || ends
}

func (f *file) hasRecords() bool { return f.notTransparent || len(f.records)+len(f.byID) > 0 }
func (f *file) exists() bool     { return f != nil && (len(f.data) > 0 || f.guarded || f.hasRecords()) }
