package imitate

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/core/decode"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

var (
	purseFileKeys = map[byte]string{
		transitwire.PursePublicSFI: "public_data", transitwire.PurseHolderSFI: "holder", transitwire.PurseManagementSFI: "management",
		transitwire.PurseLogSFI: "log", transitwire.PurseLocalSFI: "local_records", transitwire.PurseTripsSFI: "trips", transitwire.PurseFaresSFI: "fares",
	}
	psamLayouts = map[byte]decode.Record{0x15: psamwire.CardInfo, 0x16: psamwire.Terminal, 0x17: psamwire.ApplicationInfo, 0x18: psamwire.Counter}
)

// interfaceOf returns the interface that the ATR or the answers show, or "".
func (c *Contents) interfaceOf() iso7816.Interface {
	const hasTD1 = 0x80
	isATR := len(c.ATR) >= 4 && iso7816.CheckATR(c.ATR) == nil
	switch atr := c.ATR; {
	case len(atr) > 4 && atr[1]&0xF0 == 0x80 && atr[2] == 0x80 && atr[3] == 0x01:
		return iso7816.Contactless
	case c.speaksT0, isATR && atr[1]&hasTD1 == 0:
		return iso7816.T0
	case isATR:
		td1 := 2
		for _, present := range []byte{0x10, 0x20, 0x40} {
			if atr[1]&present != 0 {
				td1++
			}
		}
		return [2]iso7816.Interface{iso7816.T0, iso7816.T1}[min(atr[td1]&0x0F, 1)]
	}
	return ""
}

// Describe decodes what was read of the card, under the names that an image's parts have.
func (c *Contents) Describe() []decode.Node {
	nodes := []decode.Node{decode.Text("type", c.Type)}
	if found := c.interfaceOf(); found != "" {
		nodes = append(nodes, decode.Text("interface", string(found)))
	}
	for _, known := range []decode.Node{decode.Hex("atr", c.ATR), decode.Hex("uid", c.UID)} {
		if known.Value != "" {
			nodes = append(nodes, known)
		}
	}
	purse, cash, mf := c.purse(), c.find((*directory).isCash), c.directories[0]
	var last []decode.Node
	switch {
	case c.Type != logs.Transit:
		purse, cash = nil, nil
		if terminal := mf.files[0x16]; c.Type == logs.PSAM && terminal.exists() {
			nodes = append(nodes, decode.Hex("number", terminal.data).Means("terminal number"))
		}
	case purse != nil:
		nodes, last = describePurse(nodes, purse)
	case cash != nil:
		number, _ := cash.objects.CardNumber()
		balance, _ := cash.objects.Fen(emv.Balance)
		nodes = append(nodes, decode.Text("number", number), decode.Money("balance", balance))
	}
	others := decode.List("applications")
	for _, d := range c.directories[1:] {
		switch {
		case d == purse:
		case d == cash:
			nodes = append(nodes, decode.Group("cash", append(d.identity(), describeObjects(d.objects)...)...))
		case d.hasName(cps.NamePPSE):
			nodes = append(nodes, decode.Group("ppse", append(d.identity(), transitwire.TaggedObjects(d.fci)...)...))
		default:
			others.Children = append(others.Children, decode.Group("application", append(d.identity(), c.describeFiles(d)...)...))
		}
	}
	if len(others.Children) > 0 {
		nodes = append(nodes, others)
	}
	if fields := append(mf.identity(), c.describeFiles(mf)...); len(fields) > 0 {
		nodes = append(nodes, decode.Group("mf", fields...))
	}
	return append(nodes, last...)
}

func describeObjects(objects emv.Objects) (nodes []decode.Node) {
	for _, object := range objects {
		nodes = append(nodes, transitwire.Tagged(object.Tag, object.Value))
	}
	return nodes
}

func (d *directory) identity() (nodes []decode.Node) {
	if len(d.names) > 0 {
		nodes = append(nodes, decode.Hex("aid", d.names[0]))
	}
	if d.id != nil {
		nodes = append(nodes, decode.Hex("id", d.id))
	}
	if len(d.fci) > 0 {
		nodes = append(nodes, decode.Hex("fci", d.fci))
	}
	return nodes
}

// describePurse returns file 001A apart, since it is long and mostly unused.
func describePurse(nodes []decode.Node, purse *directory) (all, last []decode.Node) {
	public := purse.public()
	if len(public.data) >= 20 {
		serial := iso7816.Hex(transitwire.PursePublicData.Cut(public.data, "serial")).String()
		nodes = append(nodes, decode.Text("number", strings.TrimPrefix(serial, "0")))
	}
	state, money := "active", purse.money()
	if purse.blocked {
		state = "blocked"
	}
	nodes = append(nodes, decode.Text("state", state))
	for _, name := range []string{"balance", "balance_limit", "overdraft", "overdrawn", "available"} {
		if amount, known := money[name]; known {
			nodes = append(nodes, decode.Money(name, amount))
		}
	}
	fields, files := purse.identity(), maps.Clone(purse.files)
	files[transitwire.PursePublicSFI] = public
	for _, sfi := range slices.Sorted(maps.Keys(files)) {
		if !files[sfi].exists() {
			continue
		}
		node := files[sfi].describe(cmp.Or(purseFileKeys[sfi], fmt.Sprintf("file_00%02X", sfi)), purseFields(sfi))
		switch sfi {
		case transitwire.PurseTripsSFI:
			nodes = append(nodes, node)
		case transitwire.PurseFaresSFI:
			last = append(last, node)
		default:
			fields = append(fields, node)
		}
	}
	return append(nodes, decode.Group("purse", fields...)), last
}

// purseFields decodes a file or record by field only if it has the standard's shape.
func purseFields(sfi byte) func([]byte, bool) []decode.Node {
	standard, known := transitwire.StandardPurseFile(sfi)
	return func(b []byte, isRecord bool) []decode.Node {
		switch {
		case known && !isRecord && len(b) <= len(standard.Data):
			return transitwire.PurseFileLayout(sfi).Decode(b)
		case known && isRecord && len(standard.Data) == 0 && (standard.RecordSize == 0 || standard.RecordSize == len(b)):
			return transitwire.DecodePurseRecord(sfi, b)
		}
		return psamwire.Data.Decode(b)
	}
}

func (c *Contents) describeFiles(d *directory) (nodes []decode.Node) {
	for _, sfi := range slices.Sorted(maps.Keys(d.files)) {
		fields := func(b []byte, _ bool) []decode.Node {
			if layout := psamLayouts[sfi]; c.Type == logs.PSAM && layout.Size() == len(b) {
				return layout.Decode(b)
			}
			return psamwire.Data.Decode(b)
		}
		if d.files[sfi].exists() {
			nodes = append(nodes, d.files[sfi].describe(fmt.Sprintf("file_00%02X", sfi), fields))
		}
	}
	return nodes
}

func isZeros(b []byte) bool { return len(bytes.Trim(b, "\x00")) == 0 }

func (f *file) describe(key string, fields func(b []byte, isRecord bool) []decode.Node) decode.Node {
	if read := slices.Index(append(slices.Clone(f.known), false), false); read > 0 {
		return decode.Group(key, fields(f.data[:read], false)...)
	}
	if f.guarded && len(f.records) == 0 {
		return decode.Text(key, "not read: it needs a PIN or a key")
	}
	list := decode.List(key)
	for _, number := range slices.Sorted(maps.Keys(f.records)) {
		if !isZeros(f.records[number]) { // an unwritten slot
			list.Children = append(list.Children, decode.Group("record", fields(f.records[number], true)...))
		}
	}
	return list
}
