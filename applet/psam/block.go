package psam

import (
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/iso7816"
)

// applicationBlock (84 1E) blocks the current directory, or with P2 01 locks it for good.
func (a *applet) applicationBlock(cmd iso7816.Command) ([]byte, error) {
	const temporary, permanent = 0x0000, 0x0001
	if err := a.checkMaintenance(cmd, nil, clause.PSAM+"7.5", temporary, permanent); err != nil {
		return nil, err
	}
	if a.dir.State = blocked; cmd.P1P2() == permanent {
		a.dir.State = locked
	}
	return nil, nil
}

// applicationUnblock (84 18) also restores the tries for MAC2.
func (a *applet) applicationUnblock(cmd iso7816.Command) ([]byte, error) {
	if err := a.checkMaintenance(cmd, &a.dir.WrongMACs.Unblock, clause.PSAM+"7.6", 0x0000); err != nil {
		return nil, err
	}
	a.dir.State, a.dir.WrongMACs.MAC2 = active, 0
	return nil, nil
}

// cardBlock (84 16) ends the card's life.
func (a *applet) cardBlock(cmd iso7816.Command) ([]byte, error) {
	if err := a.checkMaintenance(cmd, nil, clause.PSAM+"7.7", 0x0000); err != nil {
		return nil, err
	}
	a.state.Blocked = true
	return nil, nil
}

// checkMaintenance checks a command whose only data is a MAC under the maintenance key.
func (a *applet) checkMaintenance(cmd iso7816.Command, wrong *uint8, clause string, p1p2 ...uint16) error {
	if err := chip.WantP1P2(cmd, clause, p1p2...); err != nil {
		return err
	}
	if err := chip.WantData(cmd, clause, "the MAC", macSize); err != nil {
		return err
	}
	key, err := a.dir.maintenanceKey(clause)
	if err != nil {
		return err
	}
	return a.checkMAC(cmd, key, wrong, clause)
}
