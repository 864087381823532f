package transit

import (
	"errors"
	"fmt"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// fmcosCommands names the commands with which software issues the blank cards of the FMCOS family.
var fmcosCommands = map[byte]string{0x0E: "ERASE DF", 0xE0: "CREATE FILE", 0xD4: "WRITE KEY"}

// elsewhere says which other application has a command, or is "".
func (a *applet) elsewhere(cmd iso7816.Command) string {
	for _, m := range []*member{a.purse, a.cash} {
		switch {
		case m == a.current && a.inService(), m.Knows(cmd) != nil:
		case m.base.Life == app.Deleted:
			return fmt.Sprintf("%02X %02X is a command of %s, which this card lacks", cmd.CLA, cmd.INS, m.title)
		default:
			return fmt.Sprintf("%02X %02X is a command of %s, but %s is selected: select %X first", cmd.CLA, cmd.INS, m.title, a.place(), m.name())
		}
	}
	return ""
}

// misplaced refuses a command that a directory lacks: with 6985 if it belongs
// to an application, and otherwise as unknown.
func (a *applet) misplaced(cmd iso7816.Command, unknown error) error {
	if reason := a.elsewhere(cmd); reason != "" {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"7.5.1", "%s", reason)
	}
	if err := a.purse.Knows(cmd); iso7816.StatusOf(err) == iso7816.UnknownClass {
		return err
	}
	return unknown
}

// explainUnknown keeps the status word of an unknown command, and says whose command it is where that is known.
func (a *applet) explainUnknown(cmd iso7816.Command, err error) error {
	refusal, ok := errors.AsType[*iso7816.StatusError](err)
	if !ok || (refusal.Status != iso7816.UnknownInstruction && refusal.Status != iso7816.UnknownClass) {
		return err
	}
	if name, ok := fmcosCommands[cmd.INS]; ok && cmd.CLA == claPlain {
		return iso7816.Refuse(refusal.Status, clause.Ruling,
			"80 %02X is %s of FMCOS, whose issuing commands this card lacks: it is issued by EMV CPS over SCP02, or from a profile", cmd.INS, name)
	}
	if reason := a.elsewhere(cmd); reason != "" {
		return iso7816.Refuse(refusal.Status, clause.Terminal+"7.5.1", "%s", reason)
	}
	return err
}

// whereFilesAre tells a terminal that looks for a file in a directory what to select.
func (a *applet) whereFilesAre() string {
	switch {
	case a.cash.base.Life == app.Deleted:
		return fmt.Sprintf("it is %s, so select the purse (%X) first", a.place(), a.purse.name())
	case a.purse.base.Life == app.Deleted:
		return fmt.Sprintf("it is %s, so select electronic cash (%X) first", a.place(), a.cash.name())
	}
	return fmt.Sprintf("it is %s, so select the purse (%X) or electronic cash (%X) first", a.place(), a.purse.name(), a.cash.name())
}
