package transit

import (
	"slices"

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
	const byName = 0x04
	if a.current != nil {
		a.current.Reset()
	}
	if cmd.CLA != claISO {
		return nil, iso7816.Refuse(iso7816.UnknownClass, clause.ISO, "CLA is %02X, but SELECT takes 00", cmd.CLA)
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
	if len(cmd.Data) == 0 || fs.IDOf(cmd.Data) == fs.MF {
		a.enter(a.pse, true)
		return fci(a.pse), nil
	}
	if a.current != a.purse || !a.inService() {
		return nil, iso7816.Refuse(iso7816.FileNotFound, clause.ISO, "%s has no file %X to select", a.place(), cmd.Data)
	}
	return nil, a.wallet.SelectFile(fs.IDOf(cmd.Data))
}

func (a *applet) selectByName(cmd iso7816.Command) ([]byte, error) {
	const shortestPrefix, longestName = 5, 16 // a prefix holds at least the RID
	if len(cmd.Data) > longestName {
		return nil, iso7816.Refuse(iso7816.WrongLength, clause.Terminal+"7.5.1", "the name is %d bytes, want at most %d", len(cmd.Data), longestName)
	}
	if name := string(cmd.Data); cmd.P2 == 0 && (name == "" || name == cps.NameISD || name == cps.NameISDGP) {
		a.enter(nil, false)
		return iso7816.Encode(tagFCI, iso7816.Encode(tagName, []byte(cps.NameISD)), domainTemplate), nil
	}
	if len(cmd.Data) < shortestPrefix {
		return nil, iso7816.Refuse(iso7816.FileNotFound, clause.Ruling, "%X is too short to name an application: send at least %d bytes", cmd.Data, shortestPrefix)
	}
	i, _, err := fs.SelectByName(cmd, slices.Index(a.members, a.current), len(a.members), func(i int) []iso7816.Hex {
		if a.members[i].base.Life == app.Deleted {
			return nil
		}
		return []iso7816.Hex{a.members[i].name}
	})
	if err != nil {
		return nil, err
	}
	chosen := a.members[i]
	a.enter(chosen, false)
	if a.inService() && chosen.base.State != app.Active {
		err = iso7816.Refuse(iso7816.FileDeactivated, clause.Terminal+"9.6.2", "%s is %v", chosen.title, chosen.base.State)
	}
	return fci(chosen), err
}

func fci(m *member) []byte {
	if len(m.base.WholeFCI) > 0 {
		return m.base.WholeFCI
	}
	template := blankTemplate
	if m.base.Life == app.Personalized {
		template = m.FCI()
	}
	return iso7816.Encode(tagFCI, iso7816.Encode(tagName, m.name), template)
}
