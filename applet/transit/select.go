package transit

import (
	"bytes"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

const (
	tagFCI         = 0x6F
	tagName        = 0x84
	tagProprietary = 0xA5
)

var (
	blankTemplate  = []byte{tagProprietary, 0x00}
	domainTemplate = []byte{tagProprietary, 0x04, 0x9F, 0x65, 0x01, 0xFF}
)

// selectFile (00 A4) ends any transaction. A refusal keeps the selection.
func (a *applet) selectFile(cmd iso7816.Command) ([]byte, error) {
	const byName, childDF = 0x04, 0x0100
	if a.current != nil {
		a.current.Reset()
	}
	if cmd.CLA != claISO {
		return nil, iso7816.Refuse(iso7816.UnknownClass, clause.ISO, "CLA is %02X, but SELECT takes 00", cmd.CLA)
	}
	purseID := a.state.Purse.ID
	namesPurse := purseID != 0 && a.purse.base.Life == app.Personalized && bytes.Equal(cmd.Data, purseID.Bytes())
	if namesPurse && cmd.P1P2() == childDF {
		return a.choose(a.purse, a.purse.name())
	}
	if err := chip.WantP1P2(cmd, clause.ISO, 0x0400, 0x0402, 0x0000, 0x0200); err != nil {
		return nil, err
	}
	if cmd.P1 == byName {
		return a.selectByName(cmd)
	}
	if err := chip.WantData(cmd, clause.ISO, "a file identifier, or none for the MF", 0, 2); err != nil {
		return nil, err
	}
	switch {
	case len(cmd.Data) == 0 || fs.IDOf(cmd.Data) == fs.MF:
		return a.chooseMF(), nil
	case namesPurse:
		return a.choose(a.purse, a.purse.name())
	}
	return nil, a.selectElementary(fs.IDOf(cmd.Data))
}

func (a *applet) selectElementary(id fs.ID) error {
	switch {
	case !a.inPurseOrMF():
		return iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "%s has no file %v to select", a.place(), id)
	case a.state.Purse.BySFIOnly && id <= maxSFI && a.current.Env().File(byte(id)) != nil:
		return iso7816.Refuse(iso7816.FileNotFound, clause.Ruling, "this card was issued with select-by-id: false, so file %v is reached by its SFI only", id)
	case !a.current.Env().SelectFile(id):
		return iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "%s has no file %v", a.place(), id)
	}
	return nil
}

func (a *applet) selectByName(cmd iso7816.Command) ([]byte, error) {
	if len(cmd.Data) > cps.LongestName {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause.Terminal+"7.5.1", "the name is %d bytes, want at most %d", len(cmd.Data), cps.LongestName)
	}
	if name := string(cmd.Data); cmd.P2 == 0 && (name == "" || name == cps.NameISD || name == cps.NameISDGP) {
		a.enter(nil, false)
		return wrapFCI([]byte(cps.NameISD), domainTemplate), nil
	}
	if name := a.mfName(); cmd.P2 == 0 && bytes.Equal(cmd.Data, name) {
		return a.chooseMF(), nil
	}
	// Each name is searched by itself, so that "next" also goes from one name of an application to its other.
	type entry struct {
		owner *member
		name  iso7816.Hex
	}
	entries, current := make([]entry, 0, len(a.members)), -1
	for _, m := range a.members {
		for _, name := range m.names() {
			if m == a.current && (a.currentName == nil || bytes.Equal(name, a.currentName)) {
				current = len(entries)
			}
			entries = append(entries, entry{m, name})
		}
	}
	i, _, err := fs.SelectByName(cmd, current, len(entries), func(i int) []iso7816.Hex {
		if !cps.Finds(cmd.Data, entries[i].name) {
			return nil
		}
		return []iso7816.Hex{entries[i].name}
	})
	if err != nil && len(cmd.Data) < cps.RIDSize {
		return nil, iso7816.Refuse(iso7816.FileNotFound, clause.Ruling, "%X is too short to name an application: send at least %d bytes", cmd.Data, cps.RIDSize)
	}
	if err != nil {
		return nil, err
	}
	return a.choose(entries[i].owner, entries[i].name)
}

// mfName is the name in the MF's FCI, if that is not the PSE's.
func (a *applet) mfName() []byte {
	if name, _ := iso7816.Find(a.pse.base.WholeFCI, tagName); string(name) != cps.NamePSE {
		return name
	}
	return nil
}

func (a *applet) chooseMF() []byte {
	a.enter(a.pse, true)
	if whole := a.pse.base.WholeFCI; len(whole) > 0 {
		return whole
	}
	return ownFCI(a.pse, a.pse.name())
}

// choose selects an application by one of its names, and returns its FCI.
func (a *applet) choose(m *member, name []byte) (fci []byte, err error) {
	a.enter(m, false)
	a.currentName = name
	if a.inService() && m.base.State != app.Active {
		err = iso7816.Refuse(iso7816.FileDeactivated, clause.Terminal+"9.6.2", "%s is %v", m.title, m.base.State)
	}
	if a.inService() && len(m.base.WholeFCI) > 0 && (m != a.pse || a.mfName() == nil) {
		return m.base.WholeFCI, err
	}
	return ownFCI(m, name), err
}

func ownFCI(m *member, name []byte) []byte {
	if m.base.Life != app.Personalized {
		return wrapFCI(name, blankTemplate)
	}
	return wrapFCI(name, m.FCI())
}

func wrapFCI(name, template []byte) []byte {
	return iso7816.Encode(tagFCI, iso7816.Encode(tagName, name), template)
}
