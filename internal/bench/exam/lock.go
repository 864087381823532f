package exam

import (
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/decode"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/iso7816"
)

// The kinds of lock.
const (
	authorizing = "lock-authorization"
	unlocking   = "unlocking"
)

// The lock card's commands, as patterns. The top bit of a KID may ask for a session key (6.5.8.1).
const (
	getCertificate       = "80B4"
	internalSignature    = "80B6"
	externalAuthenticate = "0082"
	proveCCK             = "0082xx00|0082xx80"
	internalAuthenticate = "0088"
	writeCTK             = "80B8"
	storeData            = "84E2"
)

// lockVocabulary is all that the lock card adds to the exam.
func lockVocabulary() vocabulary { return join(locks(), lockCards()) }

// locks are the kinds of lock, and their checks.
func locks() vocabulary {
	return vocabulary{
		kinds: map[string]kind{
			authorizing: {learn: authorizes, setImage: setLockImage},
			unlocking:   {learn: unlocks, setImage: setLockImage},
		},
		checks: map[string]check{
			"authorization-steps": authorizationSteps,
			"authorized":          isAuthorized,
			"not-authorized":      notAuthorized,
			"left-alone":          leftAlone,
			"long-messages":       longMessages,
			"fresh-random":        freshRandom,
			"fresh-ctk":           freshCTK,
			"own-keys":            ownKeys,
			"opened":              opened,
			"shut":                shut,
			"shut-for-state":      shutForState,
			"shut-for-number":     shutForNumber,
		},
	}
}

// inState reports whether a decoded card is a lock card at that place in its life cycle.
func inState(card []decode.Node, state byte) bool {
	node, _ := decode.Find(card, "life_cycle")
	return node.Value == decode.Byte("", state).Value
}

func authorizes(l *lesson) bool {
	return l.good.Card.Type() == "lock" && inState(l.good.Before, lockwire.Unauthorized) &&
		len(l.sent(getCertificate+"|"+internalSignature+"|"+proveCCK+"|"+writeCTK)) > 0
}

// unlocks also takes a lock that opens without any proof, so that it fails its cases.
func unlocks(l *lesson) bool {
	return l.good.Card.Type() == "lock" && inState(l.good.Before, lockwire.InUse) && len(l.sent(writeCTK)) == 0 &&
		(l.good.Said == passenger.Approved || len(l.doorProofs(l.good.Exchanges)) > 0)
}

// doorProofs returns the authentications with an EAK or an IAK, which are those of unlocking.
func (l *lesson) doorProofs(exchanges []passenger.Exchange) []passenger.Exchange {
	return slices.DeleteFunc(l.find(exchanges, externalAuthenticate+"|"+internalAuthenticate), func(x passenger.Exchange) bool {
		return len(l.find([]passenger.Exchange{x}, proveCCK)) > 0
	})
}

// authorizationSteps checks the order of 7.2.1, and that the card had no cause to refuse a step.
// Looking for an application or a key that the card lacks is no fault.
func authorizationSteps(v *evidence) passenger.Judgement {
	if judgement := v.order([]string{getCertificate, internalSignature, writeCTK, storeData}); judgement.Verdict != passenger.Pass {
		return judgement
	}
	verified := v.pick(internalSignature)[0].Line
	proved := slices.ContainsFunc(v.pick(proveCCK), func(x passenger.Exchange) bool { return x.Line > verified })
	if access, _ := decode.Find(v.tap.Before, "write_access"); access.Value != "00" && !proved {
		return passenger.Failed(MissingCommand, "the lock did not prove the CCK by EXTERNAL AUTHENTICATE after it had verified the card's signature")
	}
	for _, x := range v.pick("80B4|80B6|0084|0082|0088|80B8|84E2|80B0|84D0") {
		if x.Status != 0 && !slices.Contains([]byte{0x90, 0x61}, x.Status.SW1()) && x.Status != 0x6A88 {
			return passenger.Failed(WrongField, "the card had to refuse %s, with %v", x.Name, x.Status)
		}
	}
	return passenger.Passed()
}

func isAuthorized(v *evidence) passenger.Judgement {
	switch done := inState(v.tap.After, lockwire.InUse); {
	case !done && v.tap.Said == passenger.Approved:
		return passenger.Failed(WronglyApproved, "the lock reported success, but the card is not in state 07")
	case !done:
		return passenger.Failed(passenger.Refused, "the lock did not authorize the card, though it must take this one")
	case v.tap.Said == passenger.Declined:
		return passenger.Failed(passenger.Refused, "the lock brought the card to state 07, but reported a failure")
	}
	return passenger.Passed()
}

// notAuthorized checks that the lock refuses the card. The argument is the command that shows its defect.
func notAuthorized(v *evidence) passenger.Judgement {
	switch {
	case inState(v.tap.After, lockwire.InUse):
		return passenger.Failed(WronglyApproved, "the lock authorized the card, where it must refuse it")
	case len(v.pick(writeCTK)) > 0:
		return passenger.Failed(ForbiddenCommand, "the lock went on to WRITE CTK, where it must refuse the card")
	case v.tap.Said == passenger.Approved:
		return passenger.Failed(WronglyApproved, "the lock reported success, where it must refuse the card")
	}
	return reaches(v)
}

// leftAlone judges a card that is not in state 03. A lock may still open for it, list it once it has
// proved itself, or erase it (6.1 f); it may not try to write what the card's state forbids, or claim to have.
func leftAlone(v *evidence) passenger.Judgement {
	if len(v.pick(storeData+" -> 6xxx")) > 0 {
		return passenger.Failed(ForbiddenCommand, "the lock sent STORE DATA to a card that is not in state 03")
	}
	if v.tap.Said == passenger.Approved && len(v.pick(internalAuthenticate+"|"+internalSignature+" -> 9000")) == 0 {
		return passenger.Failed(WronglyApproved, "the lock reported success for a card that is not in state 03, and that has proved nothing")
	}
	return passenger.Passed()
}

// longMessages checks the commands whose data exceeds one APDU under RSA-2048.
func longMessages(v *evidence) passenger.Judgement {
	const longest = 5 + 255 + 1
	if v.envelopeSize() <= 255 {
		v.err = notApplicable("the lock uses no RSA-2048 key with this card")
	}
	for _, command := range []string{getCertificate + "xx00", internalSignature} {
		if cut := v.pick(command + " -> 61xx"); len(cut) > 0 && len(v.pick(command+" -> 9000")) == 0 {
			return passenger.Failed(MissingCommand, "the lock did not fetch the rest of the answer to %s with GET RESPONSE", cut[0].Name)
		}
	}
	if slices.ContainsFunc(v.pick(writeCTK), func(x passenger.Exchange) bool { return len(x.Command) > longest }) {
		return passenger.Failed(WrongField, "the lock sent WRITE CTK as one extended command, and not in two parts")
	}
	return v.order([]string{writeCTK + "xx00 -> 9000", writeCTK + "xx80 -> 9000"})
}

// envelopeSize is the length of the first enciphered CTK that the card took from the lock.
func (v *evidence) envelopeSize() (size int) {
	for _, part := range v.pick(writeCTK + " -> 9000") {
		if size += len(dataOf(part)); part.Command[3] == lockwire.Last {
			break
		}
	}
	return size
}

// freshRandom checks the data of the command that the argument names.
func freshRandom(v *evidence) passenger.Judgement {
	return v.fresh(v.argument, func(tap *passenger.Tap) (randoms []string) {
		for _, x := range v.pickFrom(tap.Exchanges, v.argument) {
			randoms = append(randoms, iso7816.Hex(dataOf(x)).String())
		}
		return randoms
	}, func(random string) passenger.Judgement {
		return passenger.Failed(WrongField, "%s had the same random in two taps: %s", v.named(v.argument), random)
	})
}

func freshCTK(v *evidence) passenger.Judgement {
	return v.fresh(writeCTK, func(tap *passenger.Tap) (checkValues []string) {
		for _, line := range tap.Lines {
			for _, event := range line.Events {
				if checkValue, _, _ := strings.Cut(event.Text, " "); event.Kind == chip.Key {
					checkValues = append(checkValues, checkValue)
				}
			}
		}
		return checkValues
	}, func(checkValue string) passenger.Judgement {
		return passenger.Failed(WrongField, "the CTK was the same in two taps: its check value is %s", checkValue)
	})
}

// fresh checks that no two taps share a value. The good run was another start of the lock, which shows a
// generator that always starts alike. The case's own cards draw the same randoms, which shows one that borrows the card's.
func (v *evidence) fresh(command string, of func(*passenger.Tap) []string, repeated func(string) passenger.Judgement) passenger.Judgement {
	seen, judgement := of(v.good), passenger.Passed()
	for _, tap := range v.taps {
		values := of(tap)
		if at := slices.IndexFunc(values, func(value string) bool { return slices.Contains(seen, value) }); at >= 0 {
			return repeated(values[at])
		}
		if seen = append(seen, values...); len(values) == 0 {
			judgement = passenger.Undecided("the lock did not send %s in each tap; it must take the same card twice in a row for this case", v.named(command))
		}
	}
	return judgement
}

// ownKeys compares the keys that the lock wrote with those that it gave the good card.
func ownKeys(v *evidence) passenger.Judgement {
	earlier, written := doorKeys(v.good.After), doorKeys(v.tap.After)
	if len(earlier) == 0 || len(written) == 0 {
		return passenger.Undecided("the lock did not write keys to both cards. It must authorize a card of another number too, " +
			"so the profile must give the CCK's master, and not card-keys.cck")
	}
	for _, key := range written {
		if slices.ContainsFunc(earlier, func(other doorKey) bool { return other.checkValue == key.checkValue }) {
			return passenger.Failed(WrongField, "two cards of different numbers got the same key: %s, with check value %s", key.name, key.checkValue)
		}
	}
	return passenger.Passed()
}

// doorKey is an EAK or an IAK.
type doorKey struct{ name, checkValue string }

func doorKeys(card []decode.Node) (found []doorKey) {
	all, _ := decode.Find(card, "keys")
	for _, key := range all.Children[min(1, len(all.Children)):] { // the first is the CCK
		checkValue, _ := decode.Find(key.Children, "check_value")
		found = append(found, doorKey{key.Meaning, checkValue.Value})
	}
	return found
}

// opened checks that the lock takes the card. Without a verdict, the card's proof shows that it has.
func opened(v *evidence) passenger.Judgement {
	if said := v.tap.Said; said == passenger.Declined || said == passenger.Unknown && len(v.pick(internalAuthenticate+" -> 9000")) == 0 {
		return passenger.Failed(passenger.Refused, "the lock did not open, though it must take this card")
	}
	return passenger.Passed()
}

// shut checks that the lock does not open. The argument is the command that shows the card's defect.
func shut(v *evidence) passenger.Judgement {
	switch v.tap.Said {
	case passenger.Approved:
		return passenger.Failed(WronglyApproved, "the lock opened, where it must stay shut")
	case passenger.Unknown:
		return passenger.Undecided("the card cannot see whether the lock opened; give --approved")
	}
	return reaches(v)
}

// shutForState judges a card in state 03, which a lock that also authorizes may take for that.
func shutForState(v *evidence) passenger.Judgement {
	before := v.exchanges
	if stored := v.pick(storeData + " -> 9000"); len(stored) > 0 {
		before = slices.DeleteFunc(slices.Clone(before), func(x passenger.Exchange) bool { return x.Line > stored[0].Line })
	}
	if proofs := v.doorProofs(before); len(proofs) > 0 && v.tap.Said != passenger.Approved {
		return passenger.Failed(ForbiddenCommand, "the lock sent %s to a card in state 03", proofs[0].Name)
	} else if len(proofs) == 0 && inState(v.tap.After, lockwire.InUse) {
		return passenger.Passed()
	}
	return shut(v)
}

// shutForNumber judges an unlisted card, whose refusal says nothing of the list if its keys did not fit.
func shutForNumber(v *evidence) passenger.Judgement {
	judgement := shut(v)
	if judgement.Verdict == passenger.Pass && len(v.pick(externalAuthenticate+" -> 63Cx")) > 0 {
		return passenger.Undecided("the lock tried an unlisted card, whose keys did not fit. Give a profile whose keys come from the lock's masters")
	}
	return judgement
}
