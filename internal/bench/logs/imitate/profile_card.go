package imitate

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/replay"
	"github.com/softcos/softcos/internal/text/value"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

func (d *draft) fitUserCard() {
	purse, cash := d.seen.purse(), d.seen.find((*directory).isCash)
	d.fitApplications(purse, cash)
	if purse == nil && cash != nil {
		if number, err := cash.objects.CardNumber(); err == nil && number != d.usualNumber() {
			d.attempt("number", number)
		}
	}
	if purse == nil && cash == nil {
		d.unread = append(d.unread, "the purse, with its number, balance and files")
	} else {
		d.fitPurse(withShared(purse, cash))
	}
	if cash != nil && cash.objects.Number(emv.ATC) > 0 {
		d.set("atc", strconv.Itoa(cash.objects.Number(emv.ATC)))
	}
	if cash == nil && !slices.Contains(d.names(), "applications.cash") {
		d.unread = append(d.unread, "electronic cash")
	}
	mf := d.seen.directories[0]
	for _, sfi := range slices.Sorted(maps.Keys(mf.files)) {
		if listsApplications := sfi == 1 && !slices.Contains(d.seen.missing, cps.NamePSE); mf.files[sfi].exists() && !listsApplications {
			d.add("mf-files", newFile(sfi, mf.files[sfi]))
		}
	}
	if d.seen.UID != nil && !bytes.Equal(d.seen.UID, d.usualUID()) {
		d.set("uid", hexOf(d.seen.UID))
	}
}

// withShared adds to the purse, which may be nil, the money and files that only electronic cash has shown.
func withShared(purse, cash *directory) *directory {
	merged := *cmp.Or(purse, &directory{files: map[byte]*file{}, amounts: map[string]value.Fen{}})
	if merged.files, merged.amounts = maps.Clone(merged.files), merged.money(); cash == nil {
		return &merged
	}
	for name, tag := range map[string]iso7816.Tag{"balance": emv.Balance, "balance_limit": emv.BalanceLimit} {
		_, known := merged.amounts[name]
		if amount, read := cash.objects.Fen(tag); read && !known {
			merged.amounts[name] = amount
		}
	}
	for _, sfi := range []byte{transitwire.PurseFaresSFI, transitwire.PurseTripsSFI} {
		if own := merged.files[sfi]; !own.exists() && (own == nil || !own.absent) && cash.files[sfi].exists() {
			merged.files[sfi] = cash.files[sfi]
		}
	}
	return &merged
}

func (d *draft) names() (names []string) {
	for _, s := range d.settings {
		names = append(names, s.name)
	}
	return names
}

func (d *draft) usualNumber() string {
	number, _ := d.usual.find((*directory).isCash).objects.CardNumber() // every base has electronic cash
	return number
}

// usualUID is the UID that follows from the draft's number, or nil if its card cannot be made.
func (d *draft) usualUID() []byte {
	issued, err := d.issue()
	if err != nil {
		return nil
	}
	return issued.Exchange([]byte{0xFF, iso7816.InsGetData, 0, 0, 0}).Data
}

func (d *draft) fitApplications(purse, cash *directory) {
	lacks := func(name string) bool { return slices.Contains(d.seen.missing, name) }
	ppse := d.seen.find(func(dir *directory) bool { return dir.hasName(cps.NamePPSE) })
	unlisted := ppse != nil && len(ppse.fci) > 0 && len(namesIn(ppse.fci)) < 2 && purse != nil
	for _, application := range []struct {
		name   string
		absent bool
	}{
		{"ppse", lacks(cps.NamePPSE)}, {"pse", lacks(cps.NamePSE)},
		{"cash", cash == nil && (lacks(cps.NameCash) || unlisted)}, {"purse", purse == nil && cash != nil && lacks(cps.NamePurse)},
	} {
		if application.absent {
			d.set("applications."+application.name, "false")
		}
	}
	if cash != nil && !cash.hasName(cps.NameCash) {
		d.put(setting{name: "cash.names", items: hexesOf(cash.names)})
	}
	if (purse != nil && purse.blocked) || (purse == nil && cash != nil && cash.blocked) {
		d.set("state", "blocked")
	}
}

func hexesOf(list [][]byte) []string {
	texts := make([]string, len(list))
	for i, b := range list {
		texts[i] = hexOf(b)
	}
	return texts
}

func (d *draft) fitPurse(purse *directory) {
	if len(purse.names) > 1 || (len(purse.names) == 1 && !purse.hasName(cps.NamePurse)) {
		d.put(setting{name: "purse-names", items: hexesOf(purse.names)})
	}
	if purse.id != nil {
		d.set("purse-id", hexOf(purse.id))
	}
	files := maps.Clone(purse.files)
	files[transitwire.PursePublicSFI] = purse.public()
	if slices.ContainsFunc(purse.refused, func(sfi byte) bool { return files[sfi].exists() }) {
		d.set("select-by-id", "false")
	}
	made := d.fitFileFields(files)
	d.fitMoney(purse.money())
	d.fitCounters(purse)
	d.fitPurseFiles(files, made)
}

func (d *draft) fitMoney(money map[string]value.Fen) {
	usual := d.usual.purse().money()
	if _, known := money["balance"]; !known {
		d.unread = append(d.unread, "the balance")
	}
	if _, known := money["balance_limit"]; !known && money["balance"] > usual["balance_limit"] {
		d.put(setting{name: "balance-limit", value: money["balance"].String(), comment: "never read: at least the balance"})
	} else if !known {
		d.unread = append(d.unread, "the balance limit")
	}
	order := []string{"balance_limit", "balance", "overdraft", "overdrawn"}
	if money["balance"] <= usual["balance_limit"] { // each step must be a sound profile
		order[0], order[1] = order[1], order[0]
	}
	for _, name := range order {
		if amount, known := money[name]; known && amount != usual[name] {
			d.set(value.Name(name), amount.String())
		}
	}
}

// fitCounters takes the counters and keys' numbers from INITIALIZE, or else the counters from the log's newest records.
func (d *draft) fitCounters(purse *directory) {
	counters := map[bool][]byte{} // by whether it is the offline one
	for _, opening := range purse.openings {
		counters[opening.IsPurchase()] = firstOf(counters[opening.IsPurchase()], opening.Field("counter"))
		if opening.isSM4() {
			continue
		}
		for _, number := range []struct {
			name       string
			got, usual byte
		}{{"key-index", opening.index, 1}, {"key-version", opening.Field("key_version")[0], 1}, {"key-algorithm", opening.Field("algorithm")[0], 0}} {
			if number.got != number.usual {
				d.set(number.name, hexOf([]byte{number.got}))
			}
		}
	}
	comments, log := map[bool]string{}, purse.fileAt(transitwire.PurseLogSFI)
	for _, number := range slices.Sorted(maps.Keys(log.records)) {
		if record := log.records[number]; len(record) == transitwire.PurseLog.Size() && !isZeros(record) {
			kind := transitwire.PurseLog.Cut(record, "type")[0]
			if offline := kind == transitwire.PursePurchase || kind == transitwire.PurseCAPPPurchase; counters[offline] == nil {
				counters[offline], comments[offline] = record[:2], "never read: as in the newest record of the log"
			}
		}
	}
	for _, name := range []string{"offline-counter", "online-counter"} {
		offline := name == "offline-counter"
		if counter := counters[offline]; counter == nil {
			d.unread = append(d.unread, name)
		} else if !isZeros(counter) {
			d.put(setting{name: name, value: strconv.Itoa(int(binary.BigEndian.Uint16(counter))), comment: comments[offline]})
		}
	}
}

func (d *draft) fitPSAM() {
	mf, usualMF := d.seen.directories[0], d.usual.directories[0]
	application := cmp.Or(d.seen.find(func(dir *directory) bool { return dir.files[0x17].exists() || dir.files[0x18].exists() }), mf)
	usual := d.usual.find(func(dir *directory) bool { return dir.files[0x17].exists() })
	d.fitFields(mf.fileAt(0x16), usualMF.files[0x16].data, psamwire.Terminal, fileField{"terminal", "terminal", nil})
	d.fitFields(mf.fileAt(0x15), nothingLike(psamwire.CardInfo.Size()), psamwire.CardInfo, fileField{"serial", "serial", nil})
	d.fitFields(application.fileAt(0x17), usual.files[0x17].data, psamwire.ApplicationInfo, fileField{"key-index", "key_index", nil},
		fileField{"issuer", "issuer", nil}, fileField{"starts", "starts", asDate}, fileField{"expires", "expires", asDate})
	d.fitFields(application.fileAt(0x18), usual.files[0x18].data, psamwire.Counter,
		fileField{"transaction-number", "transaction_number", func(b []byte) string { return fmt.Sprint(binary.BigEndian.Uint32(b)) }})
	if application.id != nil && !bytes.Equal(application.id, usual.id) {
		d.set("applications.transit.id", hexOf(application.id))
	}
	if slices.ContainsFunc(application.names, func(name []byte) bool { return !usual.hasName(string(name)) }) {
		d.put(setting{name: "applications.transit.names", items: hexesOf(application.names)})
	}
	for sfi, dir := range []*directory{mf, mf, application, application} {
		if !dir.files[byte(0x15+sfi)].exists() {
			d.unread = append(d.unread, fmt.Sprintf("file 00%02X", 0x15+sfi))
		}
	}
}

// nothingLike stands for a file that follows from other fields, so that what was read is always set.
func nothingLike(size int) []byte { return bytes.Repeat([]byte{0xFF}, size) }

// ourReads holds SELECT, READ BINARY, READ RECORD and GET BALANCE, which can have no fixed answer.
const ourReads = "\xA4\xB0\xB2\x5C"

// mend sets what only trying shows to differ: whole FCIs, electronic cash's data objects and a vendor's commands.
func (d *draft) mend(difference replay.Difference) {
	cmd, want := difference.Command, difference.Log
	cash := d.seen.find((*directory).isCash)
	isOf := func(dir *directory) bool { return dir != nil && len(want.Data) > 0 && bytes.Equal(dir.fci, want.Data) }
	names := [2]string{"mf-fci", "purse-fci"}
	main := d.seen.purse()
	if d.seen.Type == logs.PSAM {
		names, main = [2]string{"mf.fci", "applications.transit.fci"}, d.seen.find(func(dir *directory) bool { return dir.files[0x17].exists() })
	}
	switch {
	case want.Status == difference.Got.Status && bytes.Equal(want.Data, difference.Got.Data):
	case cmd.INS == iso7816.InsSelect && isOf(d.seen.directories[0]):
		d.set(names[0], hexOf(want.Data))
	case cmd.INS == iso7816.InsSelect && isOf(main):
		d.set(names[1], hexOf(want.Data))
	case cash != nil && difference.Got.Status == want.Status:
		d.mendCash(cash, difference)
	case want.Status == iso7816.OK && strings.IndexByte(ourReads, cmd.INS) < 0 && cmd.CLA != 0xFF:
		d.add("answers", fmt.Sprintf("{on: %s, answer: %s}", quoted(hexOf(cmd.Bytes())), quoted(hexOf(want.Bytes()))))
	}
}

// notCopied lists the data objects that only the card's own keys can make, and those that other fields give.
var notCopied = []iso7816.Tag{0x84, 0x4F, 0x8F, 0x90, 0x92, 0x93, 0x9F32, 0x9F46, 0x9F47, 0x9F48, emv.Balance, emv.BalanceLimit, emv.ATC, emv.PDOL}

func (d *draft) mendCash(cash *directory, difference replay.Difference) {
	var want, got emv.Objects
	if want.Read(difference.Log.Data) != nil || got.Read(difference.Got.Data) != nil {
		return
	}
	for _, object := range want {
		isCash := bytes.Equal(cash.objects.Get(object.Tag), object.Value) && len(object.Value) > 0
		switch {
		case !isCash || !got.Has(object.Tag) || bytes.Equal(got.Get(object.Tag), object.Value) || slices.Contains(notCopied, object.Tag):
		case object.Tag == emv.PINTries:
			d.set("pin-tries", strconv.Itoa(int(object.Value[0])))
		case object.Tag == emv.PANSequence:
			d.set("pan-sequence", hexOf(object.Value))
		default:
			d.set("cash.tags."+object.Tag.String(), hexOf(object.Value))
		}
	}
}
