package exam

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
)

// lockCards are the cards and answers that are made for a lock. The preparations edit the issued card,
// so they serve an image too, and any profile however it gives its keys.
func lockCards() vocabulary {
	return vocabulary{
		variables: map[string]variable{
			"other-aid": func(l *lesson) (string, error) {
				aid := iso7816.Hex(lockwire.AIDPrefix + "\x01\x02").String()
				if given, _ := decode.Find(l.good.Before, "aid"); given.Value == aid {
					return iso7816.Hex(lockwire.DefaultAID).String(), nil
				}
				return aid, nil
			},
			"national-cipher": func(l *lesson) (string, error) {
				if cipher, _ := decode.Find(l.good.Before, "cipher"); cipher.Meaning == "SM4" {
					return "", notApplicable("the good card uses SM4 already")
				}
				return "sm4", nil
			},
		},
		preparations: map[string]preparation{
			"life-cycle":   onLockCard(setLifeCycle),
			"broken":       onLockCard(breakLockCard),
			"wrong-key":    onLockKeys(func(record *lockwire.Key, _ object) { record[lockwire.KeySize-1] ^= 0xFF }),
			"locked-key":   onLockKeys(func(_ *lockwire.Key, key object) { key["failures"] = encode(lockwire.MaxTries) }),
			"unusable-key": onLockKeys(func(record *lockwire.Key, _ object) { record[1] &^= lockwire.KeyContactless | lockwire.KeyContact }),
		},
		edits: map[string]edit{
			"wrong-cryptogram": {"the cryptogram's last byte is inverted", func(_ *lesson, data []byte) []byte {
				const cryptogramSize = 16
				data[min(cryptogramSize, len(data))-1] ^= 0xFF
				return data
			}},
		},
	}
}

// setLockImage applies the settings that need neither a master nor the CA's private key.
func setLockImage(_ *lesson, card *image, name, text string) (bool, error) {
	switch value.Name(name) {
	case "aid":
		card.update("state", func(state object) { state["aid"] = encode(text) })
	case "free-write":
		var free value.Switch
		if err := free.UnmarshalText([]byte(text)); err != nil {
			return false, fmt.Errorf("free-write: %w", err)
		}
		card.update("state", func(state object) { state["needs_cck"] = encode(!bool(free)) })
	default:
		return false, nil
	}
	return true, nil
}

func onLockCard(change func(l *lesson, card *image, argument string) error) preparation {
	return editing(func(l *lesson, card *image, argument string) error {
		if card.source.Type() != "lock" {
			return notApplicable("the case needs a lock card")
		}
		return change(l, card, value.Name(argument))
	})
}

// setLifeCycle leaves on the card only what it would hold in that state. In 07 it keeps all that it has.
func setLifeCycle(_ *lesson, card *image, argument string) error {
	to, err := value.OneOf([]byte(argument), "01", "03", "07")
	card.update("state", func(state object) {
		if state["life_cycle"] = encode(to); to == "07" {
			return
		}
		keys := member[[]json.RawMessage](state, "keys")
		state["keys"], state["buffer"] = encode(keys[:min(1, len(keys))]), encode(make(iso7816.Hex, lockwire.BufferSize))
		if to == "01" {
			state["cid"] = encode(lockwire.CID{})
			delete(state, "keys")
			delete(state, "key_pairs")
		}
	})
	return err
}

// onLockKeys changes the keys of the kind that the argument names: cck, eak or iak.
func onLockKeys(change func(record *lockwire.Key, key object)) preparation {
	return onLockCard(func(l *lesson, card *image, argument string) error {
		name, err := value.OneOf([]byte(argument), "cck", "eak", "iak")
		names := []string{name}
		if name == "eak" && len(l.sent(proveCCK)) > 0 { // the lock may raise the security level with either (6.4.6.2)
			names = append(names, "cck")
		}
		if name == "cck" { // or else the lock could rightly do without it
			card.update("state", func(state object) { state["needs_cck"] = encode(true) })
		}
		card.update("state.keys", func(key object) {
			if record := member[lockwire.Key](key, "record"); slices.Contains(names, record.Kind().Master()) {
				change(&record, key)
				key["record"] = encode(record)
			}
		})
		return err
	})
}

// breakLockCard gives the card one of the defects of the profile field "broken".
func breakLockCard(l *lesson, card *image, argument string) error {
	var defect lockwire.Defect
	if err := defect.UnmarshalText([]byte(argument)); err != nil {
		return fmt.Errorf("broken: %w", err)
	}
	// SM2's formats have no rule on length: what follows their last field may be ignored.
	if l.usesSM2() && (defect.NeedsRSA() || strings.HasSuffix(string(defect), "-length")) {
		return notApplicable("the check is one of RSA, and this card uses SM2")
	}
	switch {
	case defect == lockwire.ForeignCA:
		return selfCertify(card)
	case !defect.ActedByCard():
		return reissueCertificates(l, card, defect)
	}
	card.update("state", func(state object) {
		if state["defect"] = encode(defect); defect == lockwire.UnfinishedAuthorization {
			state["life_cycle"] = encode("03")
		}
	})
	return nil
}

// usesSM2 reports whether the lock chose an SM2 certificate, of those that the good card has.
func (l *lesson) usesSM2() bool {
	if read := l.sent(getCertificate + "xx00 -> 9000"); len(read) > 0 {
		if index := lockcert.Index(read[len(read)-1].Command[2]); index.Valid() {
			return index == lockcert.SM2
		}
	}
	usual, _ := decode.Find(l.good.Before, "public_key_algorithm")
	return usual.Meaning == "SM2"
}

// reissueCertificates takes the key pairs of the same card issued with a defect, which needs its CA's private key.
func reissueCertificates(l *lesson, card *image, defect lockwire.Defect) error {
	request := card.source.Request
	if cardsource.IsImage(request.Source) {
		return imageLacks(card.source, "certificate")
	}
	request.Settings = append(slices.Clone(request.Settings), "broken="+string(defect))
	broken, err := cardsource.Open(request, l.Passenger.Deck.Options)
	if err != nil {
		return err
	}
	imageOf(broken).update("state", func(theirs object) {
		card.update("state", func(state object) { state["key_pairs"] = theirs["key_pairs"] })
	})
	return nil
}

// selfCertify has each of the card's keys sign its own certificate, which needs no CA.
func selfCertify(card *image) (err error) {
	var content lockcert.Content
	number, _ := decode.Find(passenger.Describe(card.source), "number")
	if content.CID, err = lockwire.ParseCID(number.Value); err != nil {
		return err
	}
	content.Expires = value.DateOf(time.Now().AddDate(10, 0, 0))
	card.update("state.key_pairs", func(stored object) {
		index := member[lockcert.Index](stored, "algorithm")
		pair, failure := index.NewPair(lockcert.Secret{Private: member[iso7816.Hex](stored, "private_key"), Exponent: member[iso7816.Hex](stored, "exponent")})
		if err = cmp.Or(err, failure); err != nil {
			return
		}
		content.Key = pair.Public()
		var certificate lockcert.Certificate
		certificate, err = pair.Certify(content)
		stored["certificate"] = encode(certificate)
	})
	return err
}
