package transit

import (
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/applet/transit/internal/purse"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

const (
	claISO     = 0x00
	claPlain   = 0x80
	claSecured = 0x84
)

// applet is the frame around the applications.
type applet struct {
	state *state
	chip  *chip.Chip

	pse, ppse, cash, purse *member
	members                []*member // in the order in which SELECT searches them
	wallet                 *purse.Application
	cashNumber             func() string

	// current is the selected application, or nil for the security domain. The
	// MF is the PSE with inMF set: it is there whatever the PSE's life cycle.
	current *member
	inMF    bool
	// currentName is the name that SELECT found, if it was by name.
	currentName []byte

	offered *channel // by the command before, INITIALIZE UPDATE
	channel *channel
}

// Reset implements chip.Applet.
func (a *applet) Reset() {
	if a.issued() {
		a.enter(a.pse, true)
	} else {
		a.enter(nil, false)
	}
}

func (a *applet) issued() bool {
	return slices.ContainsFunc(a.members, func(m *member) bool { return m.base.Life == app.Personalized })
}

func (a *applet) enter(next *member, asMF bool) {
	if a.current != nil {
		a.current.Reset()
		a.current.Env().CurrentSFI, a.current.Env().PINVerified = 0, false
	}
	a.current, a.inMF, a.currentName, a.offered, a.channel = next, asMF, nil, nil, nil
}

// Interrupt implements chip.Applet. A channel cannot know how much of a
// command took effect, so it closes.
func (a *applet) Interrupt() {
	if a.offered, a.channel = nil, nil; a.current != nil {
		a.current.Interrupt()
		a.current.Env().PINVerified = false // a VERIFY may be what was undone
	}
}

// Blocked implements chip.Applet.
func (a *applet) Blocked() error {
	if a.state.Account.CardBlocked {
		return iso7816.Refuse(iso7816.FunctionNotSupported, clause.Terminal+"8.1.2.12.6", "CARD BLOCK has blocked the whole card for good")
	}
	return nil
}

// Identity implements chip.Applet.
func (a *applet) Identity() (atr, uid []byte) { return nil, a.state.UID }

// Process implements chip.Applet.
func (a *applet) Process(cmd iso7816.Command) ([]byte, error) {
	if err := a.Blocked(); err != nil {
		return nil, err
	}
	data, err := a.dispatch(cmd)
	return data, a.explainUnknown(cmd, err)
}

func (a *applet) dispatch(cmd iso7816.Command) ([]byte, error) {
	offered := a.offered
	a.offered = nil
	switch {
	case cmd.INS == iso7816.InsSelect:
		return a.selectFile(cmd)
	case a.inService() && !a.isPersonalization(cmd):
		return a.current.Process(cmd)
	case a.inService():
		a.current.Interrupt()
	}
	return a.personalize(cmd, offered)
}

// inService reports whether the selection takes ordinary commands.
func (a *applet) inService() bool {
	return a.current != nil && (a.inMF || a.current.base.Life == app.Personalized)
}

// inPurseOrMF reports whether the selection has files to select and maintain: the purse, or an MF that was given some.
func (a *applet) inPurseOrMF() bool {
	return a.inService() && (a.current == a.purse || (a.current == a.pse && len(a.pse.base.Declared) > 0))
}

// isPersonalization tells the frame's commands from an application's own with the same INS.
func (a *applet) isPersonalization(cmd iso7816.Command) bool {
	switch cmd.INS {
	case transitwire.InsInitializeUpdate:
		return cmd.CLA == claPlain && cmd.P2 == 0 && len(cmd.Data) == 8
	case iso7816.InsExternalAuthenticate, transitwire.InsWriteKey:
		return cmd.CLA == claSecured
	case transitwire.InsStoreData:
		return cmd.CLA == claPlain || (cmd.CLA == claSecured && !a.appendsRecord(cmd))
	}
	return false
}

// appendsRecord tells the purse's APPEND RECORD with CLA 84 from STORE DATA: it
// follows a challenge, or at least names one of the purse's files.
func (a *applet) appendsRecord(cmd iso7816.Command) bool {
	sfi, mode := fs.RecordAddress(cmd)
	return a.inPurseOrMF() && (a.chip.Challenge() != nil || (cmd.P1 == 0 && mode == 0 && a.current.Env().File(sfi) != nil))
}

// place names the selection in a refusal.
func (a *applet) place() string {
	switch {
	case a.current == nil:
		return "the issuer security domain"
	case a.inMF:
		return "the MF"
	}
	return a.current.title
}
