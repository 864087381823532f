package imitate

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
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

func (o opened) isSM4() bool { return keys.SuiteOf(o.Field("algorithm")[0]) == keys.SM4 }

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
			d.amounts[name] = value.Fen(binary.BigEndian.Uint32(data[4*i:]))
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

// public returns file 0015, as far as it was read or the FCI holds it.
func (d *directory) public() *file {
	public := new(file)
	if read := d.files[transitwire.PursePublicSFI]; read != nil {
		*public = *read
		public.data, public.known = slices.Clone(read.data), slices.Clone(read.known)
	}
	if inFCI := publicIn(d.fci); len(inFCI) >= 20 && !public.whole && !public.absent && !public.hasRecords() {
		public.put(0, inFCI, false)
	}
	return public
}

// money returns the amounts that were read, and those that follow from them.
func (d *directory) money() map[string]value.Fen {
	amounts := maps.Clone(d.amounts)
	available, known := amounts["available"]
	balance, hasBalance := amounts["balance"]
	_, hasOverdraft := amounts["overdraft"]
	switch own := available - amounts["overdraft"] + amounts["overdrawn"]; {
	case !known:
	case !hasBalance && own >= 0:
		amounts["balance"] = own
	case own < 0 && amounts["overdrawn"] == 0:
		amounts["balance"], amounts["overdrawn"] = 0, -own
	case !hasOverdraft && own > balance:
		amounts["overdraft"] = own - balance
	}
	return amounts
}
