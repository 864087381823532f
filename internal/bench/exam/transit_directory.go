package exam

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// The tags of the proximity directory, the PPSE (transit terminal specification, 7.5.1).
const (
	tagAID       iso7816.Tag = 0x4F
	tagEntry     iso7816.Tag = 0x61
	tagName      iso7816.Tag = 0x84
	tagPriority  iso7816.Tag = 0x87
	tagDirectory iso7816.Tag = 0xBF0C
)

// directoryChoices try how a terminal chooses its application from the directory.
func directoryChoices() vocabulary {
	return vocabulary{
		variables: map[string]variable{
			"select-ppse": func(*lesson) (string, error) { return "00A404000E" + iso7816.Hex(cps.NamePPSE).String(), nil },
		},
		edits: map[string]edit{
			"swapped-priorities": {"the applications' priorities are swapped", swapPriorities},
			"other-applications": {"the directory lacks the application that the terminal used", func(l *lesson, data []byte) []byte {
				used := paidBy(l, l.good)
				return rewrite(data, func(object iso7816.TLV) []iso7816.TLV {
					if aid, ok := iso7816.Find(object.Value, tagAID); object.Tag == tagEntry && ok && bytes.HasPrefix(used, aid) {
						return nil
					}
					return []iso7816.TLV{object}
				})
			}},
			"broken-directory": {"the directory breaks off inside its first application name", func(_ *lesson, data []byte) []byte {
				aid, _ := iso7816.Find(data, tagAID)
				return data[:max(bytes.Index(data, aid)+2, len(data)/4)]
			}},
		},
		checks: map[string]check{
			"by-priority": byPriority,
		},
	}
}

func swapPriorities(_ *lesson, data []byte) []byte {
	var priorities [][]byte
	visit := func(take bool) []byte {
		return rewrite(data, func(object iso7816.TLV) []iso7816.TLV {
			if last := len(priorities) - 1; object.Tag == tagPriority && take {
				object.Value, priorities = priorities[last], priorities[:last]
			} else if object.Tag == tagPriority {
				priorities = append(priorities, object.Value)
			}
			return []iso7816.TLV{object}
		})
	}
	visit(false)
	return visit(true)
}

// paidBy returns the name of the application that was selected when the money moved, or nil.
func paidBy(l *lesson, tap *passenger.Tap) (name []byte) {
	for _, exchange := range tap.Exchanges {
		if exchange.Paid {
			return name
		}
		if len(l.find([]passenger.Exchange{exchange}, "00A404 -> 9000")) > 0 {
			cmd, _ := iso7816.ParseCommand(exchange.Command) // the card has taken it
			if name = cmd.Data; len(exchange.Data) > 0 {
				if own, ok := iso7816.Find(exchange.Data, tagName); ok {
					name = own
				}
			}
		}
	}
	return nil
}

// byPriority judges the first tap by this one, which offered only the other applications and so shows whether the terminal has one of them.
func byPriority(v *evidence) passenger.Judgement {
	own, other, used := paidBy(v.lesson, v.good), paidBy(v.lesson, v.tap), paidBy(v.lesson, v.taps[0])
	if other == nil || bytes.Equal(other, own) {
		return passenger.Passed()
	}
	// With both applications, the good card's directory and the swapped one each name a first.
	for _, tap := range []struct {
		*passenger.Tap
		used []byte
	}{{v.taps[0], used}, {v.good, own}} {
		directories := v.pickFrom(tap.Exchanges, "{select-ppse}")
		if len(directories) == 0 {
			continue
		}
		want := slices.MinFunc([][]byte{tap.used, own, other}, func(a, b []byte) int {
			return cmp.Compare(priorityOf(directories[0].Data, a), priorityOf(directories[0].Data, b))
		})
		if !bytes.Equal(want, tap.used) {
			return passenger.Failed(WrongField, "the terminal used the application %X, though it also has %X, which the directory puts first", tap.used, want)
		}
	}
	return passenger.Passed()
}

// priorityOf returns 1 for the application that comes first, and 16 for one without a priority.
func priorityOf(directory, name []byte) int {
	const none = 16
	content, _ := iso7816.Find(directory, tagDirectory)
	entries, _ := iso7816.ParseTLV(content) // a malformed directory has none
	for _, entry := range entries {
		aid, _ := iso7816.Find(entry.Value, tagAID)
		if priority, _ := iso7816.Find(entry.Value, tagPriority); len(aid) > 0 && bytes.HasPrefix(name, aid) && len(priority) == 1 {
			return cmp.Or(int(priority[0]&0x0F), none)
		}
	}
	return none
}
