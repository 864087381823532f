package exam

import (
	"bytes"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// setCashImage gives an image the settings that need no new signature. Of a card that was issued
// for the case, it makes sure that the setting has reached what the terminal reads.
func setCashImage(l *lesson, card *image, name, text string) (done bool, err error) {
	name = strings.ToLower(name)
	if !cardsource.IsImage(card.source.Source) {
		return true, checkIssued(l, card, name, text)
	}
	tagName, isTag := strings.CutPrefix(name, "cash.tags.")
	switch path := strings.Split(name, "."); {
	case accountMoney(name) != "" || name == "state":
		return setPurseImage(l, card, name, text)
	case isTag:
		return setCashTag(l, card, tagName, text), nil
	case name == "cash.certificates.bad-signature":
		return spoilSignature(l, card, value.Name(text)), nil
	case len(path) == 4 && path[1] == "paths" && path[3] == "aip":
		card.update("state.cash.paths", func(o object) {
			if member[string](o, "name") == path[2] {
				o["aip"] = encode(text)
			}
		})
		return true, nil
	}
	return false, nil
}

// setCashTag changes a data object of the FCI or of an unsigned record.
func setCashTag(l *lesson, card *image, name, text string) (done bool) {
	var tag iso7816.Tag
	content, err := iso7816.ParseHex(text)
	if tag.UnmarshalText([]byte(name)) != nil || err != nil && value.Name(text) != "none" {
		return false
	}
	signed := false
	set := func(data []byte) []byte {
		if _, has := iso7816.Find(data, tag); !has {
			return data
		}
		done = true
		return withValue(data, tag, func([]byte) []byte { return content })
	}
	changeFCI(card, set)
	changeListed(card, l.goodRun().afl, func(listed emv.Listed, record []byte) []byte {
		_, has := iso7816.Find(record, tag)
		signed = signed || has && listed.Signed
		return set(record)
	})
	return done && !signed
}

func spoilSignature(l *lesson, card *image, which string) (done bool) {
	spoil := func(b []byte) []byte {
		if done = len(b) > 0; done {
			b[len(b)-1] ^= 0x02
		}
		return b
	}
	if tag, ok := map[string]iso7816.Tag{"issuer": emv.IssuerCertificate, "card": emv.CardCertificate}[which]; ok {
		changeListed(card, l.goodRun().afl, func(_ emv.Listed, record []byte) []byte { return withValue(record, tag, spoil) })
	} else if which == "dynamic" {
		card.update("state.cash.rsa", func(o object) { o["dp"], done = o["dq"], true })
		card.update("state.cash", func(o object) {
			if key := member[iso7816.Hex](o, "sm2"); len(key) > 0 {
				o["sm2"] = encode(iso7816.Hex(spoil(key)))
			}
		})
	}
	return done
}

// shown is what a card's records and FCI give the terminal, on the path of the good run.
type shown struct {
	emv.Objects
	// late has those that come only with the record that debits the card.
	late emv.Objects
}

func (l *lesson) shownBy(card cardsource.Card) (s shown) {
	run, reading := l.goodRun(), imageOf(card)
	changeFCI(reading, func(fci []byte) []byte {
		_ = s.Read(fci) // the card has checked it, and its records
		return fci
	})
	changeListed(reading, run.afl, func(listed emv.Listed, record []byte) []byte {
		if _ = s.Read(record); run.quick() && listed == run.afl[len(run.afl)-1] {
			_ = s.late.Read(record)
		}
		return record
	})
	return s
}

// checkIssued refuses a card whose profile gives as bytes what the case has set by a field. A terminal would be blamed for taking it.
func checkIssued(l *lesson, card *image, name, text string) error {
	tag, fits := expected(l, name, text)
	if fits == nil {
		return nil
	}
	s := l.shownBy(card.source)
	got, has := s.Lookup(tag)
	switch {
	case !has:
		return nil
	case !fits(got):
		return cannotJudge("the case needs a card with another %s, but the profile gives tag %v itself; take that out of it", name, tag)
	case s.late.Has(tag) && (tag == emv.Expires || text == l.Blacklisted):
		return cannotJudge("this card gives tag %v only in the record that debits it; give a profile that has it in an earlier one", tag)
	}
	return nil
}

// expected returns the data object in which a setting shows, with a test of its value. The test is nil for other settings.
func expected(l *lesson, name, text string) (tag iso7816.Tag, fits func([]byte) bool) {
	is := func(want []byte) func([]byte) bool { return func(got []byte) bool { return bytes.Equal(got, want) } }
	content, notHex := iso7816.ParseHex(text)
	var day value.Date
	switch tagName, isTag := strings.CutPrefix(name, "cash.tags."); {
	case name == "expires" && day.UnmarshalText([]byte(text)) == nil:
		return emv.Expires, is(day.BCD()[1:])
	case name == "starts" && day.UnmarshalText([]byte(text)) == nil:
		return emv.Effective, is(day.BCD()[1:])
	case name == "number":
		return emv.PAN, func(got []byte) bool { return strings.TrimRight(iso7816.Hex(got).String(), "F") == text }
	case name == "issuer" || name == "province" || name == "pan-sequence":
		return emv.TransitData, func(got []byte) bool {
			fields := transitwire.CashTransitData
			return len(got) < fields.Size() || bytes.Equal(fields.Cut(got, strings.ReplaceAll(name, "-", "_")), content)
		}
	case strings.HasPrefix(name, "cash.certificates.issuer.") || strings.HasPrefix(name, "cash.rsa.issuer."):
		return emv.IssuerCertificate, func(got []byte) bool { return !bytes.Equal(got, l.goodRun().card.Get(emv.IssuerCertificate)) }
	case isTag && (notHex == nil || value.Name(text) == "none") && tag.UnmarshalText([]byte(tagName)) == nil:
		return tag, is(content)
	}
	return 0, nil
}

// excuseCash finds what makes a failure no proof of a flaw.
func excuseCash(l *lesson, tap *passenger.Tap) string {
	switch {
	case len(tap.Moves) == 0 && tap.Said == passenger.Approved && l.referred(tap):
		return "the card asked for its issuer, and the terminal approved; whether the issuer had agreed is on neither wire. Run it with its host out of reach"
	case tap.Hung && len(tap.Env) > 0 && len(tap.Exchanges) == 0:
		return "the terminal never turned to the card, as is right for this amount, but neither would one that hangs; have it decline and exit"
	case len(tap.Moves) == 0 && len(l.find(tap.Exchanges, "80B4|84DE")) > 0 && keysStayed(l, tap.Card):
		return "the case needs a card of another number, but the profile's record keys fit only its own; give their masters instead"
	}
	return ""
}

// keysStayed reports whether a card that may pay has a new number under a record key of the old one.
func keysStayed(l *lesson, card cardsource.Card) bool {
	given := l.Passenger.Deck.Cards[l.held]
	if len(card.Settings) == len(given.Settings) {
		return false
	}
	factor := func(card cardsource.Card) (string, []byte) {
		s := l.shownBy(card)
		number, _ := s.CardNumber()
		return number, transitwire.CashTransitData.Cut(s.Fit(emv.TransitData, transitwire.CashTransitData.Size()), "pan_sequence")
	}
	oldNumber, oldSequence := factor(given)
	if number, sequence := factor(card); number == l.Blacklisted || number == oldNumber && bytes.Equal(sequence, oldSequence) {
		return false
	}
	old := recordKeys(given)
	return slices.ContainsFunc(recordKeys(card), func(key string) bool { return slices.Contains(old, key) })
}

func recordKeys(card cardsource.Card) (found []string) {
	imageOf(card).update("state.account.keys", func(o object) {
		if member[string](o, "type") == "capp" {
			found = append(found, member[string](o, "key"))
		}
	})
	return found
}
