package transit

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

const globalPlatform = "GlobalPlatform Card Specification"

// cardManagement holds the commands that only the security domain takes, and only in a channel.
var cardManagement = map[byte]func(*applet, iso7816.Command) ([]byte, error){
	0xE4: (*applet).delete,
	0xE6: (*applet).install,
	0xF0: (*applet).setStatus,
}

// recognitionData announces GlobalPlatform 2.1.1 and SCP02 with i = 15.
var recognitionData = iso7816.MustHex("732F06072A864886FC6B01600C060A2A864886FC6B02020101630906072A864886FC6B03640B06092A864886FC6B040215")

// getData (80 CA) tells personalization software what it is talking to.
func (a *applet) getData(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantData(cmd, clause.CPS, "", 0); err != nil {
		return nil, err
	}
	domain := &a.state.Domain
	var value []byte
	switch cmd.P1P2() {
	case 0x00CF:
		value = domain.KeyData
	case 0x00C1:
		value = binary.BigEndian.AppendUint16(nil, domain.Counter)
	case 0x00E0:
		for key := byte(cps.KENC); key <= cps.KDEK; key++ {
			value = iso7816.AppendTLV(value, 0xC0, []byte{key, byte(domain.KMCVersion), 0x80, 0x10})
		}
	case 0x9F7F:
		value = slices.Concat(make([]byte, 12), domain.KeyData[6:], make([]byte, 18), domain.Production)
	case 0x0066:
		value = recognitionData
	default:
		return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause.CPS, "%s has no data object %04X: it has 00CF, 00C1, 00E0, 9F7F and 0066", a.place(), cmd.P1P2())
	}
	return iso7816.Encode(iso7816.Tag(cmd.P1P2()), value), nil
}

// named finds an application by its whole name.
func (a *applet) named(name []byte, evenDeleted bool) (*member, error) {
	isName := func(own iso7816.Hex) bool { return bytes.Equal(own, name) }
	for _, m := range a.members {
		if slices.ContainsFunc(m.names(), isName) || (evenDeleted && isName(m.usualName)) {
			return m, nil
		}
	}
	return nil, iso7816.Refuse(iso7816.ReferenceNotFound, globalPlatform, "the card has no application %X", name)
}

// delete (80 E4) erases an application, and hides it from SELECT.
func (a *applet) delete(cmd iso7816.Command) ([]byte, error) {
	const tagAID = 0x4F
	if cmd.P1 != 0 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, globalPlatform, "P1 is %02X, want 00", cmd.P1)
	}
	object, _, err := iso7816.CutTLV(cmd.Data)
	if err != nil || object.Tag != tagAID {
		return nil, iso7816.Refuse(iso7816.WrongData, globalPlatform, "the data is %X, want 4F, a length and the AID", cmd.Data)
	}
	m, err := a.named(object.Value, false)
	if err != nil {
		return nil, err
	}
	a.erase(m)
	m.base.Life = app.Deleted
	return []byte{0x00}, nil
}

// install (80 E6) makes an application blank, or directs the channel's STORE DATA to it.
func (a *applet) install(cmd iso7816.Command) ([]byte, error) {
	const forInstall, forPersonalization = 0x0C00, 0x2000
	if err := chip.WantP1P2(cmd, globalPlatform, forInstall, forPersonalization); err != nil {
		return nil, err
	}
	var name []byte
	rest := cmd.Data
	for range 3 {
		if len(rest) == 0 || int(rest[0]) >= len(rest) {
			return nil, iso7816.Refuse(iso7816.WrongData, globalPlatform, "the data must start with package, module and AID, each after its length")
		}
		name, rest = rest[1:1+int(rest[0])], rest[1+int(rest[0]):]
	}
	m, err := a.named(name, cmd.P1P2() == forInstall)
	if err != nil {
		return nil, err
	}
	if cmd.P1P2() == forInstall {
		a.erase(m)
	} else {
		a.channel.load = load{target: m}
	}
	return []byte{0x00}, nil
}

// setStatus (80 F0) is accepted, since issuing scripts end with it, and changes nothing.
func (a *applet) setStatus(cmd iso7816.Command) ([]byte, error) {
	return nil, chip.WantP1P2(cmd, globalPlatform, 0x8007, 0x800F)
}

// erase makes an application blank. The account stays while the other one that uses it is personalized.
func (a *applet) erase(m *member) {
	m.Erase()
	if a.channel.load.target == m {
		a.channel.load = load{}
	}
	if !m.usesMoney {
		return
	}
	shared, other := &a.state.Account, a.purse
	if m == a.purse {
		other = a.cash
	}
	inUse := other.base.Life == app.Personalized
	kept := slices.DeleteFunc(shared.Keys, func(key cps.KeyRecord) bool {
		if key.Type == cps.KeyCAPP && key.SFI == 0 {
			return !inUse
		}
		return key.Type.OfPurse() == (m == a.purse)
	})
	if !inUse {
		*shared = account.Factory()
	} else if m == a.cash { // nothing is left that could complete a hold
		shared.Credit(min(shared.Held(), account.MaxAmount-shared.Balance))
		shared.Holds = nil
	}
	shared.Keys = kept
}
