package transit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// SelectionFields say how the purse and the MF are found, and what they answer. Profile embeds them inline.
type SelectionFields struct {
	PurseNames issuing.List[iso7816.Hex] `yaml:"purse-names"`
	PurseID    *fs.ID                    `yaml:"purse-id"`
	PurseFCI   wholeFCI                  `yaml:"purse-fci"`
	SelectByID *value.Switch             `yaml:"select-by-id"` // nil for true
	MFFCI      wholeFCI                  `yaml:"mf-fci"`
	MFFiles    []File                    `yaml:"mf-files"`
}

// wholeFCI is an answer to SELECT in hex, or "none" for the card's own.
type wholeFCI []byte

func (f *wholeFCI) UnmarshalText(text []byte) error {
	if *f = nil; value.Name(string(text)) == none {
		return nil
	}
	return (*iso7816.Hex)(f).UnmarshalText(text)
}

const longestAnswer = 256

func namesOr(names []iso7816.Hex, usual string) []iso7816.Hex {
	if names == nil {
		return []iso7816.Hex{iso7816.Hex(usual)}
	}
	return names
}

func (p *Profile) purseNames() []iso7816.Hex { return namesOr(p.PurseNames, cps.NamePurse) }
func (p *Profile) cashNames() []iso7816.Hex  { return namesOr(p.Cash.Names, cps.NameCash) }

func (p *Profile) checkSelection() error {
	if err := cmp.Or(issuing.CheckFCI("mf-fci", p.MFFCI), issuing.CheckFCI("purse-fci", p.PurseFCI), p.checkNames()); err != nil {
		return err
	}
	if p.PurseID != nil {
		if err := transitwire.CheckPurseID(*p.PurseID); err != nil {
			return &issuing.FieldError{Path: "purse-id", Err: err}
		}
	}
	_, err := p.mfGroupings()
	return err
}

// checkNames goes through the names in the order in which SELECT does.
func (p *Profile) checkNames() error {
	var earlier []iso7816.Hex
	if p.Applications.PSE {
		earlier = append(earlier, iso7816.Hex(cps.NamePSE))
	}
	if p.Applications.PPSE {
		earlier = append(earlier, iso7816.Hex(cps.NamePPSE))
	}
	for _, app := range []struct {
		field string
		kept  value.Switch
		names []iso7816.Hex
	}{{"cash.names", p.Applications.Cash, p.cashNames()}, {"purse-names", p.Applications.Purse, p.purseNames()}} {
		if !app.kept {
			continue
		}
		if len(app.names) == 0 {
			return issuing.Invalid(app.field, "the application needs a name")
		}
		for i, name := range app.names {
			if err := p.checkName(app.field, name, earlier); err != nil {
				return &issuing.FieldError{Path: fmt.Sprintf("%s.%d", app.field, i), Err: err}
			}
			earlier = append(earlier, name)
		}
	}
	if name, ok := iso7816.Find(p.MFFCI, 0x84); ok && string(name) != cps.NamePSE {
		if err := cps.CheckName(name, earlier); err != nil {
			return &issuing.FieldError{Path: "mf-fci", Err: err}
		}
	}
	return p.checkDirectory()
}

func (p *Profile) checkName(field string, name []byte, earlier []iso7816.Hex) error {
	switch isCash := field == "cash.names"; {
	case isCash && len(name) < cps.RIDSize:
		return fmt.Errorf("the name is %d bytes, but an AID starts with the %d of its RID", len(name), cps.RIDSize)
	case isCash && bool(p.Applications.Purse) && cps.Finds([]byte(cps.NamePurse), name):
		return fmt.Errorf("%X clashes with the name %X, under which the purse is issued", name, cps.NamePurse)
	}
	return cps.CheckName(name, earlier)
}

// namesGrouping returns nothing for an application that keeps its usual name.
func namesGrouping(names []iso7816.Hex) []cps.Grouping {
	if names == nil {
		return nil
	}
	var listed []byte
	for _, name := range names {
		listed = append(append(listed, byte(len(name))), name...)
	}
	return []cps.Grouping{{DGI: cps.DGINames, Value: listed}}
}

func (p *Profile) bySFIOnly() bool { return p.SelectByID != nil && !bool(*p.SelectByID) }

func (p *Profile) purseSelectionGroupings() []cps.Grouping {
	groupings := namesGrouping(p.PurseNames)
	if len(p.PurseFCI) > 0 {
		groupings = append(groupings, cps.Grouping{DGI: cps.DGIWholeFCI, Value: p.PurseFCI})
	}
	selection := make([]byte, 3)
	if p.PurseID != nil {
		copy(selection, p.PurseID.Bytes())
	}
	if p.bySFIOnly() {
		selection[2] = 0x01
	}
	if slices.Max(selection) > 0 {
		groupings = append(groupings, cps.Grouping{DGI: cps.DGISelection, Value: selection})
	}
	return groupings
}

func (p *Profile) mfGroupings() ([]cps.Grouping, error) {
	groupings, err := p.listFiles("mf-files", p.MFFiles, p.addMFFile)
	if len(p.MFFCI) > 0 {
		groupings = append(groupings, cps.Grouping{DGI: cps.DGIWholeFCI, Value: p.MFFCI})
	}
	return groupings, err
}

func (p *Profile) addMFFile(set *fileSet, path string, file File) (File, error) {
	switch hasPurse := bool(p.Applications.Purse); {
	case file.Kind == "":
		return file, needsKind(path)
	case file.Kind == none:
		return file, issuing.Invalid(path+".kind", "the MF has no file 00%v to remove", file.SFI)
	case file.SFI == directorySFI && bool(p.Applications.PSE):
		return file, issuing.Invalid(path+".sfi", "01 clashes with the PSE's list of applications; applications.pse: false frees it")
	case !hasPurse && file.Write == enciphered:
		return file, issuing.Invalid(path+".write", "the MF's files are written under the purse's maintain key, but the card has no purse")
	case !hasPurse && p.bySFIOnly():
		return file, issuing.Invalid("select-by-id", "the purse keeps this setting, also for the MF's files, but the card has no purse")
	}
	return file, set.declare(path, file.sized())
}
