package purse

import (
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// cached is a record that the debit will write.
type cached struct {
	sfi    byte
	number int // 0 adds it to a cyclic file
	record []byte
}

// debit (80 54) finishes a purchase or an unload.
func (a *Application) debit(cmd iso7816.Command) ([]byte, error) {
	const forPurchase, forUnload = 0x0100, 0x0300
	if err := chip.WantP1P2(cmd, clause.Terminal+"9.3.4", forPurchase, forUnload); err != nil {
		return nil, err
	}
	if cmd.P1P2() == forUnload {
		return a.debitForUnload(cmd)
	}
	return a.debitForPurchase(cmd)
}

func (a *Application) debitForPurchase(cmd iso7816.Command) ([]byte, error) {
	rule := clause.Terminal + "9.3.5"
	if err := chip.WantData(cmd, rule, "terminal transaction number (4), date and time (7), MAC1 (4)", 15); err != nil {
		return nil, err
	}
	t, err := a.opened(rule, purchase, cappPurchase)
	if err != nil {
		return nil, err
	}
	fields := transitwire.Purchase{
		Random: t.random, Counter: a.counterBytes(t.kind), Amount: fen4(t.amount), Type: [1]byte{t.kind.code}, Terminal: t.terminal,
		Sequence: [4]byte(cmd.Data), Time: [7]byte(cmd.Data[4:]),
	}
	mac1, mac2 := fields.MACs(secret(t.key))
	if got := cmd.Data[11:]; [4]byte(got) != mac1 {
		if t.kind == cappPurchase {
			rule = clause.Terminal + "9.4.7"
		}
		return nil, a.explained(fields.MAC1(secret(t.key))).Refuse(got, statusWrongMAC, rule)
	}
	tac := fields.TAC(macrecipe.Secret{Key: t.tac}).Sum()
	a.money.Debit(t.amount)
	for _, entry := range t.cache {
		if file := a.env.File(entry.sfi); entry.number > 0 {
			file.Records[entry.number-1] = entry.record
		} else if err := file.AppendRecord(entry.record); err != nil {
			return nil, err
		}
	}
	a.env.Chip.Report(chip.Debit, "the purse paid "+t.amount.String()+", which leaves "+a.money.Available().String())
	return slices.Concat(tac, mac2[:]), a.record(t, fields.Time[:], mac2[:], tac)
}

// updateCache (80 DC) keeps a record for the debit to write.
func (a *Application) updateCache(cmd iso7816.Command) ([]byte, error) {
	const rule, addToCyclic = clause.Terminal + "9.4.5", 3
	sfi, mode := fs.RecordAddress(cmd)
	if _, err := app.RecordAddress(cmd); err != nil && mode != addToCyclic {
		return nil, err
	}
	if len(cmd.Data) == 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, rule, "the command has no record")
	}
	t, err := a.opened(rule, cappPurchase)
	if err != nil {
		return nil, err
	}
	file, err := a.env.Resolve(sfi)
	if err != nil {
		return nil, err
	}
	entry := cached{sfi: file.SFI}
	switch cyclic := file.Kind == fs.Cyclic; {
	case file.Kind == fs.Transparent || (cyclic && file.SFI == transitwire.PurseLogSFI):
		err = iso7816.Refuse(iso7816.WrongFileStructure, rule, "file %v is not a CAPP file", file.ID)
	case file.Write.Enciphered:
		err = iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.Security+"11.3.2.2", "file %v takes only enciphered data, by UPDATE RECORD", file.ID)
	case cyclic && (cmd.P1 != 0 || mode == app.ByNumber):
		err = iso7816.Refuse(iso7816.WrongP1P2, clause.Ruling, "file %v is cyclic, so a record can only be added: want P1 P2 00%02X", file.ID, file.SFI<<3)
	case cyclic:
		entry.record, err = filled(cmd.Data, file.RecordSize, rule)
	case mode == addToCyclic:
		err = iso7816.Refuse(iso7816.WrongP1P2, clause.Ruling, "P2 %02X adds a record, but file %v is not cyclic", cmd.P2, file.ID)
	default:
		entry.number, entry.record, err = unlockedReplacement(file, cmd, rule)
	}
	if err != nil {
		return nil, err
	}
	t.cache = append(slices.DeleteFunc(t.cache, func(old cached) bool { return old.sfi == entry.sfi && old.number == entry.number }), entry)
	return nil, nil
}

func unlockedReplacement(file *fs.File, cmd iso7816.Command, rule string) (number int, record []byte, err error) {
	old, number, err := app.FindRecord(file, cmd)
	if err != nil {
		return 0, nil, err
	}
	if lock := headerSize(file) - 1; file.Kind == fs.Variable && lock < len(old) && old[lock] != 0 {
		return 0, nil, iso7816.Refuse(statusRecordLocked, rule, "record %d of file %v has the lock flag %02X: only UPDATE RECORD reopens it", number, file.ID, old[lock])
	}
	record, err = replacement(file, old, cmd.Data, rule)
	return number, record, err
}
