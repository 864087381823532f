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
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// unknownTag is a data object that no standard of the card defines.
const unknownTag iso7816.Tag = 0xDF7F

// cashCards are the cards and answers that are made for a terminal of electronic cash.
func cashCards() vocabulary {
	return vocabulary{
		preparations: map[string]preparation{
			"odd-pdol": changingPDOL(func(pdol iso7816.DOL, _ iso7816.Tag) iso7816.DOL {
				slices.Reverse(pdol)
				for i, entry := range pdol {
					if length, ok := map[iso7816.Tag]int{emv.Amount: 8, emv.Country: 1}[entry.Tag]; ok {
						pdol[i].Length = length
					}
				}
				return slices.Insert(pdol, len(pdol)/2, iso7816.DOLEntry{Tag: unknownTag, Length: 3})
			}),
			"pdol-without": changingPDOL(func(pdol iso7816.DOL, tag iso7816.Tag) iso7816.DOL {
				return slices.DeleteFunc(pdol, func(entry iso7816.DOLEntry) bool { return entry.Tag == tag })
			}),
			"unknown-tag":           editing(func(l *lesson, card *image, _ string) error { return addUnknownTag(l, card, false) }),
			"altered-signed-record": editing(func(l *lesson, card *image, _ string) error { return addUnknownTag(l, card, true) }),
			"paid-alike":            editing(func(l *lesson, card *image, _ string) error { return payAlike(l, card, 0) }),
			"paid-since": editing(func(l *lesson, card *image, _ string) error {
				if l.Passenger.Elsewhere() && !cardsource.IsImage(card.source.Source) {
					return cannotJudge("the case needs two cards of one number; let softcos start the terminal, after --")
				}
				return payAlike(l, card, 1)
			}),
			"absent-fare-record": editing(func(l *lesson, card *image, _ string) error {
				return changeFareRecords(l, card, func(iso7816.Hex) iso7816.Hex { return nil })
			}),
			"withdrawn-fare-record": editing(func(l *lesson, card *image, _ string) error {
				return changeFareRecords(l, card, func(record iso7816.Hex) iso7816.Hex {
					record[emv.RecordValidAt] = 0
					return record
				})
			}),
			"last-trip": editing(addTrip),
			"next-passenger": func(l *lesson, card cardsource.Card, _ string) (cardsource.Card, error) {
				if cardsource.IsImage(card.Source) {
					return card, nil
				}
				return l.Passenger.Card("number=" + l.Passenger.NewNumber(otherNumbers))
			},
		},
		edits: map[string]edit{
			"declined": {"the card's 9F10 says AAC", func(_ *lesson, data []byte) []byte { return asDeclined(data) }},
			"declined-without-afl": {"the card's 9F10 says AAC, and there is no AFL", func(_ *lesson, data []byte) []byte {
				return without(emv.AFL, without(emv.DynamicSignature, asDeclined(data)))
			}},
			"earlier-signature": {"the dynamic signature is that of an earlier payment", func(l *lesson, data []byte) []byte {
				earlier, _ := l.signing()
				signature, tagged := iso7816.Find(earlier.Data, emv.DynamicSignature)
				if !tagged { // INTERNAL AUTHENTICATE answers with nothing else
					return bytes.Clone(earlier.Data)
				}
				return withValue(data, emv.DynamicSignature, func([]byte) []byte { return signature })
			}},
		},
	}
}

// withValue changes each data object of a tag. It drops one whose value becomes nil.
func withValue(data []byte, tag iso7816.Tag, change func(old []byte) []byte) []byte {
	return rewrite(data, func(object iso7816.TLV) []iso7816.TLV {
		if object.Tag != tag {
			return []iso7816.TLV{object}
		}
		if object.Value = change(bytes.Clone(object.Value)); object.Value == nil {
			return nil
		}
		return []iso7816.TLV{object}
	})
}

func asDeclined(answer []byte) []byte {
	return withValue(answer, emv.IssuerData, func(data []byte) []byte {
		iad, err := emv.ParseIAD(data)
		if err != nil {
			return data
		}
		emv.SetVerdicts(iad.CVR(), emv.AAC, emv.NotAsked)
		return iad
	})
}

// changeFCI changes electronic cash's answers to SELECT, on both interfaces.
func changeFCI(card *image, change func(fci []byte) []byte) {
	card.update("state.cash", func(o object) {
		for _, name := range []string{"fci", "contactless_fci"} {
			if fci := member[iso7816.Hex](o, name); len(fci) > 0 {
				o[name] = encode(iso7816.Hex(change(fci)))
			}
		}
	})
}

// changeListed changes the records of an AFL, in the order of the image.
func changeListed(card *image, afl []emv.Listed, change func(listed emv.Listed, record []byte) []byte) {
	card.update("state.cash.records", func(o object) {
		place := emv.Place{SFI: byte(member[value.Byte](o, "sfi")), Number: member[byte](o, "number")}
		if at := slices.IndexFunc(afl, func(listed emv.Listed) bool { return listed.Place == place }); at >= 0 {
			o["data"] = encode(iso7816.Hex(change(afl[at], member[iso7816.Hex](o, "data"))))
		}
	})
}

// changingPDOL is the preparation that changes the PDOL. Its argument, if any, is a tag.
func changingPDOL(change func(iso7816.DOL, iso7816.Tag) iso7816.DOL) preparation {
	return editing(func(_ *lesson, card *image, argument string) error {
		var tag iso7816.Tag
		if argument != "" {
			if err := tag.UnmarshalText([]byte(argument)); err != nil {
				return err
			}
		}
		changeFCI(card, func(fci []byte) []byte {
			return withValue(fci, emv.PDOL, func(old []byte) []byte {
				pdol, _ := iso7816.ParseDOL(old) // the card has checked it
				return change(pdol, tag).Bytes()
			})
		})
		return nil
	})
}

// addUnknownTag puts a data object at the head of one record, signed or not, that has room for it and is not the last.
func addUnknownTag(l *lesson, card *image, signed bool) error {
	afl, extra, done := l.goodRun().afl, iso7816.Encode(unknownTag, []byte{0x01, 0x02, 0x03}), false
	changeListed(card, afl[:max(len(afl)-1, 0)], func(listed emv.Listed, record []byte) []byte {
		body, _ := emv.RecordBody(record) // the card has checked it
		if longer := iso7816.Encode(emv.Record, extra, body); !done && listed.Signed == signed && len(longer) <= emv.MaxRecordSize {
			record, done = longer, true
		}
		return record
	})
	if !done {
		return cannotJudge("no record of the card's AFL can take another data object; give a profile with a short signed record and a short unsigned one")
	}
	return nil
}

// payAlike gives a card the counter and the balance that the good card had after its payment, and then counts on.
func payAlike(l *lesson, card *image, more int) error {
	left, _ := decode.Find(l.good.After, "balance")
	card.update("state.cash", func(o object) { o["atc"] = encode(l.goodRun().card.Number(emv.ATC) + more) })
	if value.Fen(left.Number) >= l.fare {
		card.update("state.account", func(o object) { o["balance_fen"] = encode(left.Number) })
	}
	return nil
}

// changeFareRecords changes the variable records that the terminal updated on the good card. It removes one that becomes nil.
func changeFareRecords(l *lesson, card *image, change func(iso7816.Hex) iso7816.Hex) error {
	found := false
	for _, path := range []string{"state.account.fares", "state.cash.files"} {
		card.update(path, func(o object) {
			if member[string](o, "kind") != "variable" {
				return
			}
			var kept []iso7816.Hex
			for _, record := range member[[]iso7816.Hex](o, "records") {
				if len(record) >= emv.RecordHeadSize && len(l.sent(fmt.Sprintf("84DExx%02Xxx%v", member[int](o, "sfi")<<3, record[:emv.RecordIDSize]))) > 0 {
					record, found = change(record), true
				}
				if record != nil {
					kept = append(kept, record)
				}
			}
			o["records"] = encode(kept)
		})
	}
	if !found {
		return notApplicable("the terminal updates no record that has an identifier")
	}
	return nil
}

// addTrip has the card's newest trip be a bus ride on another line, so long ago.
func addTrip(l *lesson, card *image, ago string) error {
	const singleFare, bus = 0x06, 0x02
	span, err := time.ParseDuration(strings.TrimSuffix(ago, " ago"))
	if err != nil {
		return fmt.Errorf("last-trip: %q is not a time such as 5m ago", ago)
	}
	if _, err := l.today(); err != nil {
		return err
	}
	transit := l.goodRun().card.Fit(emv.TransitData, transitwire.CashTransitData.Size())
	balance, _ := decode.Find(passenger.Describe(card.source), "balance")
	card.update("state.account.trips", func(o object) {
		addRecords(o, 1, true, func(int) []byte {
			return transitwire.PurseFill(transitwire.PurseTrip, map[string][]byte{
				"kind": {singleFare}, "terminal": iso7816.MustHex("0000999999000001"), "trade": {bus}, "line": {0x09, 0x87},
				"amount": binary.BigEndian.AppendUint32(nil, uint32(l.fare)), "balance": binary.BigEndian.AppendUint32(nil, uint32(balance.Number)),
				"time": value.TimeBCD(l.clock.Add(-span)),
				"city": transitwire.CashTransitData.Cut(transit, "city"), "acquirer": transitwire.CashTransitData.Cut(transit, "issuer"),
			})
		})
	})
	return nil
}
