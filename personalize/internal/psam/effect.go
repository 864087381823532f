package psam

import (
	"bytes"
	"cmp"
	"reflect"
	"slices"

	"github.com/softcos/softcos/fs"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// The files in which the card looks for the terminal number, and for the transaction number in this order (7.23).
const terminalFile fs.ID = 0x0016

var counterFiles = []fs.ID{0x0018, 0x0019}

// madeFrom lists the fields that each role puts into a file.
var madeFrom = []struct {
	holds  role
	fields []string
}{
	{holdsTerminal, []string{"terminal"}},
	{holdsCardInfo, []string{"serial"}},
	{holdsApplicationInfo, []string{"key-index", "issuer", "starts", "expires"}},
	{holdsCounter, []string{"transaction-number"}},
}

// checkBlank refuses the settings of an issued card, since they would not take effect.
func (p *Profile) checkBlank() error {
	for field, given := range reflect.ValueOf(p.Issued).Fields() {
		if name := field.Tag.Get("yaml"); !given.IsZero() || p.Chose(name) {
			return issuing.Invalid(name, "a blank card has none; start from the profile psam for an issued card, and from blank-psam for a blank one")
		}
	}
	return nil
}

// checkEffects refuses a field that other fields leave without effect. The directories have passed their own checks.
func (p *Profile) checkEffects(dirs []placed) error {
	if p.startsBlocked() && len(p.Applications) == 0 {
		return issuing.Invalid("state", "it is the state of the applications, and the card has none")
	}
	for _, dir := range dirs {
		if err := cmp.Or(p.checkCounter(dir), p.checkKeyValues(dir)); err != nil {
			return err
		}
	}
	return cmp.Or(p.checkRoles(dirs), p.checkPurchaseKeys(dirs))
}

func (p *Profile) filesOf(dir placed) (files []settledFile) {
	for _, given := range dir.Files {
		file, _ := p.settleFile(dir, given)
		files = append(files, file)
	}
	return files
}

// checkCounter refuses a transaction number in a file that the card does not count in.
func (p *Profile) checkCounter(dir placed) error {
	files := p.filesOf(dir)
	counted := counterFiles[1]
	if slices.ContainsFunc(files, func(f settledFile) bool { return f.id == counterFiles[0] }) {
		counted = counterFiles[0]
	}
	for _, f := range files {
		switch {
		case f.Holds != holdsCounter || f.id == counted:
		case f.id == counterFiles[1]:
			return issuing.Invalid(f.path+".holds", "the card counts in 0018 while it has one: also set %s.files.0018 to none", dir.path)
		default:
			return issuing.Invalid(f.path+".holds", "the card counts transactions in file 0018, or else 0019, and not in %v", f.id)
		}
	}
	return nil
}

// checkRoles refuses a chosen field that reaches no file, or whose file is given other content.
func (p *Profile) checkRoles(dirs []placed) error {
	for _, made := range madeFrom {
		content, _ := p.content(made.holds)
		chosen := slices.DeleteFunc(slices.Clone(made.fields), func(field string) bool { return !p.Chose(field) || p.isFactor(dirs, field) })
		held := false
		for _, dir := range dirs {
			for _, f := range p.filesOf(dir) {
				isRead := made.holds == holdsTerminal && dir.ID == fs.MF && f.id == terminalFile
				switch agrees := bytes.HasPrefix(f.Content, content); {
				case f.Holds != made.holds && !isRead:
				case !agrees && len(chosen) > 0:
					return issuing.Invalid(chosen[0], "%s.content would take its place: give one of the two", f.path)
				case !agrees && f.Holds == made.holds && p.Chose(f.path+".holds"):
					return issuing.Invalid(f.path+".holds", "%s.content would take its place: give one of the two", f.path)
				default:
					held = held || isRead || made.holds != holdsTerminal
				}
			}
		}
		if !held && len(chosen) > 0 {
			return issuing.Invalid(chosen[0], "it would reach no file that a terminal reads: the card needs one with \"holds: %s\"", made.holds)
		}
	}
	return nil
}

// isFactor reports whether a field diversifies some key, and so has an effect without a file. The terminal number needs its file in any case.
func (p *Profile) isFactor(dirs []placed, field string) bool {
	return keys.Factor(field) != byTerminal && slices.ContainsFunc(dirs, func(dir placed) bool {
		given, _ := p.givenKeys(dir)
		return slices.ContainsFunc(given, func(k key) bool { return slices.Contains(k.Factors, factor(field)) })
	})
}

// checkKeyValues refuses two sources for one key.
func (p *Profile) checkKeyValues(dir placed) error {
	given, paths := p.givenKeys(dir)
	for i, k := range given {
		_, stored := p.CardKeys[k.name]
		for _, field := range []string{".value", ".factors", ".from"} {
			if stored && p.Chose(paths[i]+field) && len(p.CardKeys[k.name]) > 0 {
				return issuing.Invalid(paths[i]+field, "card-keys.%s would take its place: give one of the two", k.name)
			}
		}
		if len(k.Value) > 0 && p.Chose(paths[i]+".from") {
			return issuing.Invalid(paths[i]+".from", "%s.value would take its place: give one of the two", paths[i])
		}
	}
	return nil
}

// checkPurchaseKeys refuses the top-level fields of a purchase key that the card lacks.
func (p *Profile) checkPurchaseKeys(dirs []placed) error {
	takesVersion, hasSecond := false, false
	for _, dir := range dirs {
		given, paths := p.givenKeys(dir)
		for i, k := range given {
			settled := p.settleKey(k, paths[i])
			takesVersion = takesVersion || k.Version == nil && settled.kind() == psamwire.PurchaseKey && settled.suite() != keys.SM4
			hasSecond = hasSecond || paths[i] == "second-keys"
		}
	}
	switch {
	case p.Chose("key-version") && !takesVersion:
		return issuing.Invalid("key-version", "it is for a 3DES purchase key without a version of its own, and the card has none")
	case len(p.SecondKeys.Masters) > 0 && !hasSecond:
		return issuing.Invalid("second-keys.masters", "they follow the keys named purchase and purchase-sm, which the card lacks")
	}
	return nil
}
