package exam

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// purseCards are the cards that are made for a terminal of the purse.
func purseCards() vocabulary {
	return vocabulary{preparations: map[string]preparation{
		"wrong-keys":     editing(wrongKeys),
		"full-logs":      editing(func(l *lesson, card *image, _ string) error { return addHistory(l, card, true) }),
		"paid-elsewhere": editing(func(l *lesson, card *image, _ string) error { return addHistory(l, card, false) }),
		"locked-record":  editing(func(l *lesson, card *image, _ string) error { return changeRecords(l, card, true) }),
		"absent-record":  editing(func(l *lesson, card *image, _ string) error { return changeRecords(l, card, false) }),
	}}
}

const noPurse = "applications.purse=false"

// accountMoney returns the image's field for a setting that is an amount of the account, or "".
func accountMoney(setting string) string {
	return map[string]string{
		"balance": "balance_fen", "balance-limit": "balance_limit_fen", "overdraft": "overdraft_limit_fen", "overdrawn": "overdrawn_fen",
	}[setting]
}

// setPurseImage gives an issued card a setting that a terminal of the purse can see.
func setPurseImage(l *lesson, card *image, name, text string) (done bool, err error) {
	isImage := cardsource.IsImage(card.source.Source)
	switch field := accountMoney(name); {
	case name+"="+text == noPurse:
		card.update("state.purse", func(o object) { o["life"] = encode("deleted") })
		return true, nil
	case !isImage: // the issuer has done these
	case field != "":
		var amount value.Fen
		err = amount.UnmarshalText([]byte(text))
		card.update("state.account", func(o object) { o[field] = encode(amount) })
		return true, err
	case name == "offline-counter":
		var counter value.Count
		err = counter.UnmarshalText([]byte(text))
		card.update("state.purse", func(o object) { o["offline_counter"] = encode(counter) })
		return true, err
	case name == "key-version" || name == "key-algorithm":
		card.update("state.account.keys", func(o object) {
			if member[string](o, "type") == "purchase" && strings.HasPrefix(member[string](o, "key"), "3des") {
				o[strings.TrimPrefix(name, "key-")] = encode(text)
			}
		})
		return true, nil
	case name == "empty-records":
		card.update("state.account", func(o object) { o["zero_slots"] = encode(value.Name(text) == "zeros") })
		return true, nil
	case name == "state" && value.Name(text) != "active":
		for _, application := range []string{"state.purse", "state.cash"} {
			card.update(application, func(o object) {
				if member[string](o, "life") == "personalized" {
					o["state"] = encode(value.Name(text))
				}
			})
		}
		return true, nil
	}
	return setPublicData(l, card, isImage, name, text)
}

// setPublicData changes a field of file 0015, and of any answer to SELECT that holds a copy. An image's keys
// do not follow its new number or issuer: where that decides a case, excusePurse says so.
func setPublicData(l *lesson, card *image, isImage bool, name, text string) (done bool, err error) {
	var content []byte
	switch {
	case name == "starts" || name == "expires":
		var day value.Date
		err = day.UnmarshalText([]byte(text))
		content = day.BCD()
	case name == "application-type", name == "issuer" && (isImage || text == l.ForeignIssuer):
		content, err = iso7816.ParseHex(text)
	case name == "number" && (isImage || text == l.Blacklisted):
		name = "serial"
		content, err = iso7816.ParseHex(fmt.Sprintf("%020s", text))
	default:
		return false, nil
	}
	var old iso7816.Hex
	card.update("state.purse.files", func(o object) {
		if member[int](o, "sfi") == transitwire.PursePublicSFI {
			old = member[iso7816.Hex](o, "data")
		}
	})
	size := transitwire.PursePublicData.Size()
	if err != nil || len(old) < size {
		return false, err
	}
	changed := bytes.Clone(old[:size])
	copy(transitwire.PursePublicData.Cut(changed, strings.ReplaceAll(name, "-", "_")), content)
	card.replace(old[:size], changed)
	return true, nil
}

// wrongKeys changes each key of the named types, in every generation and algorithm.
func wrongKeys(_ *lesson, card *image, types string) error {
	found := false
	card.update("state.account.keys", func(o object) {
		suite, digits, _ := strings.Cut(member[string](o, "key"), ":")
		if key, err := iso7816.ParseHex(digits); err == nil && len(key) > 0 && slices.Contains(strings.Fields(types), member[string](o, "type")) {
			key[0] ^= 0x30
			o["key"], found = encode(suite+":"+key.String()), true
		}
	})
	if !found {
		return fmt.Errorf("wrong-keys: the card has no key of the types %q", types)
	}
	return nil
}

// addHistory has the card pay one fare at another terminal, with its proof; or else as many, long ago, as fill its logs.
func addHistory(l *lesson, card *image, full bool) error {
	const mostRecords, bus = 254, 0x06
	terminal, when, count := iso7816.MustHex("999999000001"), l.clock.Add(-time.Hour), 1
	if full {
		when, count = l.clock.AddDate(0, -2, 0), mostRecords
	}
	if l.clock.IsZero() {
		when = l.at
	}
	described, fare := passenger.Describe(card.source), binary.BigEndian.AppendUint32(nil, uint32(l.fare))
	before, _ := decode.Find(described, "purse.offline_counter")
	balance, _ := decode.Find(described, "balance")
	counter, kind := min(int(before.Number)+count, 0xFFF0), byte(transitwire.PursePurchase)
	if slices.Contains(l.kinds, "capp-purchase") {
		kind = transitwire.PurseCAPPPurchase
	}
	stamp := func(age int) []byte { return value.TimeBCD(when.AddDate(0, 0, -age)) }
	card.update("state.purse.files", func(o object) {
		if member[int](o, "sfi") == transitwire.PurseLogSFI {
			addRecords(o, count, true, func(age int) []byte {
				return transitwire.PurseFill(transitwire.PurseLog, map[string][]byte{
					"counter": binary.BigEndian.AppendUint16(nil, uint16(counter-age)), "amount": fare, "type": {kind}, "terminal": terminal, "time": stamp(age),
				})
			})
		}
	})
	card.update("state.purse", func(o object) {
		proof := object{"type": encode(value.Byte(kind)), "counter": encode(counter), "mac": encode("1A2B3C4D"), "tac": encode("5E6F7081")}
		o["offline_counter"], o["proofs"] = encode(counter), encode([]object{proof})
	})
	if full {
		card.update("state.account.trips", func(o object) {
			// The card's own trips stay the newest: an exit gate looks for its entry there.
			addRecords(o, count, false, func(age int) []byte {
				return transitwire.PurseFill(transitwire.PurseTrip, map[string][]byte{
					"kind": {bus}, "terminal": append([]byte{0, 0}, terminal...), "trade": {0x02}, "amount": fare,
					"balance": binary.BigEndian.AppendUint32(nil, uint32(balance.Number)), "time": stamp(age),
				})
			})
		})
	}
	return nil
}

// addRecords puts up to count records, the newest first, into a cyclic file: before those that it has, or behind them.
func addRecords(file object, count int, newer bool, record func(age int) []byte) {
	capacity, size := member[int](file, "capacity"), member[int](file, "record_size")
	var records []iso7816.Hex
	for age := range min(count, capacity) {
		records = append(records, append(record(age), make([]byte, size)...)[:size])
	}
	if own := member[[]iso7816.Hex](file, "records"); newer {
		records = append(records, own...)
	} else {
		records = append(own, records...)
	}
	file["records"] = encode(records[:min(len(records), capacity)])
}

// changeRecords locks or removes the records of files 0019 and 001A that the terminal wrote on the good card.
func changeRecords(l *lesson, card *image, lock bool) error {
	found := false
	for _, file := range []struct {
		path, marked string
		sfi, lockAt  int
	}{{"state.account.fares", "fares", transitwire.PurseFaresSFI, 5}, {"state.purse.files", "purse.local_records", transitwire.PurseLocalSFI, 2}} {
		card.update(file.path, func(o object) {
			if member[int](o, "sfi") != file.sfi {
				return
			}
			var kept []iso7816.Hex
			for i, record := range member[[]iso7816.Hex](o, "records") {
				written := slices.ContainsFunc(l.good.Marks, func(mark string) bool { return strings.Fields(mark)[0] == fmt.Sprintf("%s.%d", file.marked, i+1) })
				if found = found || written; written && len(record) > file.lockAt {
					record[file.lockAt] = 0x01
				}
				if lock || !written {
					kept = append(kept, record)
				}
			}
			o["records"] = encode(kept)
		})
	}
	if !found {
		return notApplicable("the terminal changes no record of file 0019 or 001A")
	}
	return nil
}
