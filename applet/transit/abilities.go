package transit

import (
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/iso7816"
)

var _ interface {
	chip.Surveyable
	chip.Divided
	chip.Forgetful
} = (*applet)(nil)

const selectFirstByName = 0x0400

func (a *applet) IsBlank() bool { return !a.issued() }

func (a *applet) Selections() []iso7816.Command {
	selections := []iso7816.Command{{INS: iso7816.InsSelect, P1: 0x04}} // the security domain
	for _, m := range a.members {
		selections = append(selections, iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: m.name()})
	}
	return selections
}

func (a *applet) IsElsewhere(cmd iso7816.Command, refusal iso7816.Status) bool {
	return refusal == iso7816.ConditionsNotMet && !a.isPersonalization(cmd) && (!a.inService() || a.current.Knows(cmd) != nil)
}

func (a *applet) Forgets(cmd iso7816.Command) bool {
	return cmd.INS == iso7816.InsSelect && cmd.P1P2() == selectFirstByName
}
