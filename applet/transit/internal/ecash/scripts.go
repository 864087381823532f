package ecash

import (
	"cmp"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

const (
	scriptClause   = clause.Terminal + "8.1.2.12.6"
	maxScriptCount = 15
)

// script is a command of the issuer's, under a MAC.
type script struct {
	// size checks P1 and P2, and returns the length of the data before a MAC of the usual length.
	size func(cmd iso7816.Command, macSize int) (int, error)
	// run gets the command without its MAC.
	run func(a *Application, cmd iso7816.Command) error
}

var scriptRoutes = chip.Routes[*Application]{
	{INS: iso7816.InsPutData, CLA: []byte{0x04}, Handle: script{putDataSize, (*Application).putData}.handle},
	{INS: iso7816.InsUpdateRecord, CLA: []byte{0x04}, Handle: script{recordSize, (*Application).updateRecord}.handle},
	{INS: transitwire.InsApplicationBlock, CLA: []byte{0x84}, Handle: script{noData, (*Application).applicationBlock}.handle},
	{INS: transitwire.InsApplicationUnblock, CLA: []byte{0x84}, Handle: script{noData, (*Application).applicationUnblock}.handle},
	{INS: transitwire.InsCardBlock, CLA: []byte{0x84}, Handle: script{noData, (*Application).cardBlock}.handle},
	{INS: transitwire.InsPINUnblock, CLA: []byte{0x84}, Handle: script{pinDataSize, (*Application).changePIN}.handle},
}

// scriptStages start with the first GENERATE AC, where a blocked application's transaction ends.
var scriptStages = []stage{online, decided, finished}

func (a *Application) takesScripts() bool {
	return a.txn != nil && slices.Contains(scriptStages, a.txn.stage)
}

func (s script) handle(a *Application, cmd iso7816.Command) ([]byte, error) {
	t, err := a.inStage("a script command", clause.Terminal+"8.1.2.12.4", scriptStages...)
	if err != nil {
		return nil, err
	}
	if cmd.Data, err = s.open(a, t, cmd); err == nil {
		err = s.run(a, cmd)
	}
	risk := &a.state.Risk
	if t.stage == finished {
		risk.ScriptCount = min(risk.ScriptCount+1, maxScriptCount)
	}
	risk.ScriptFailed = risk.ScriptFailed || err != nil
	return nil, err
}

// open checks the command's MAC, and returns the data before it.
func (s script) open(a *Application, t *transaction, cmd iso7816.Command) ([]byte, error) {
	const macClause = clause.Terminal + "8.1.2.12.7"
	if t.scriptsRefused != "" {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, macClause, "this transaction takes no more scripts: %s", t.scriptsRefused)
	}
	macSize := emv.ScriptMACSize(t.path.Suite)
	n, err := s.size(cmd, macSize)
	if err != nil {
		return nil, err
	}
	// Hosts differ on the length of an SM4 MAC, so the short one will do too.
	if err := chip.WantData(cmd, scriptClause, "the data and its MAC", slices.Compact([]int{n + emv.ShortMAC, n + macSize})...); err != nil {
		return nil, err
	}
	mac, err := a.secret(cps.KeyMAC, t.path.Suite)
	if err != nil {
		return nil, err
	}
	got := cmd.Data[n:]
	cmd.Data = cmd.Data[:n:n]
	if recipe := emv.ScriptMAC(mac, cmd, counterBytes(t.atc), t.firstCryptogram, len(got)); !recipe.Matches(got) {
		t.scriptsRefused = "a script had a wrong MAC"
		return nil, a.refuseMAC(recipe, got, iso7816.WrongSecureMessaging, macClause)
	}
	return cmd.Data, nil
}

func noData(cmd iso7816.Command, _ int) (int, error) { return 0, chip.WantP1P2(cmd, scriptClause, 0) }

var writable = []iso7816.Tag{
	emv.Balance, emv.BalanceLimit, emv.PaymentLimit, emv.ResetThreshold, emv.CVMLimit, emv.OfflineCountLower, emv.OfflineCountUpper,
	emv.ForeignCurrencyLimit, emv.ForeignCountryLimit, emv.OfflineTotalLower, emv.OfflineTotalUpper, emv.ExtendedSupport, emv.DepositLimit,
}

func putDataSize(cmd iso7816.Command, _ int) (int, error) {
	tag := iso7816.Tag(cmd.P1P2())
	if !slices.Contains(writable, tag) {
		return 0, iso7816.Refuse(iso7816.WrongData, scriptClause, "PUT DATA cannot write tag %04X, only %v", cmd.P1P2(), writable)
	}
	return emv.Sizes[tag], nil
}

// putData (04 DA) writes a limit or, for a top-up, the new balance.
func (a *Application) putData(cmd iso7816.Command) error {
	tag := iso7816.Tag(cmd.P1P2())
	if err := emv.CheckSize(tag, cmd.Data); err != nil {
		return iso7816.Refuse(iso7816.WrongData, scriptClause, "%v", err)
	}
	amount, _ := emv.Objects{{Tag: tag, Value: cmd.Data}}.Fen(tag)
	switch used := a.env.Account.Overdrawn; {
	case tag == emv.Balance:
		return a.load(amount)
	case tag == emv.DepositLimit && amount < used:
		return iso7816.Refuse(iso7816.WrongData, clause.Terminal+"8.3.2.6", "the deposit limit %v is below the %v in use", amount, used)
	case tag == emv.ExtendedSupport: // a terminal compares the FCI's with the one in 9F69
		for _, fci := range []iso7816.Hex{a.state.FCI, a.state.ContactlessFCI} {
			shown, _ := iso7816.Find(fci, tag)
			copy(shown, cmd.Data)
		}
	}
	a.setObject(tag, cmd.Data)
	return nil
}

// load sets the balance, from which a used deposit is repaid first (transit terminal specification, 8.3.2.6).
func (a *Application) load(balance value.Fen) error {
	shared := a.env.Account
	if left := max(balance-shared.Overdrawn, 0); left+shared.Held() > shared.BalanceLimit {
		return iso7816.Refuse(iso7816.WrongData, clause.Terminal+"8.4.2.7",
			"balance %v, with %v held by pre-authorizations, exceeds the balance limit %v", left, shared.Held(), shared.BalanceLimit)
	}
	old := shared.Balance
	shared.Balance = 0
	shared.Credit(balance)
	a.note("the balance was %v, and is now %v", old, shared.Balance)
	return a.writeLog(loadLog, emv.Balance.Bytes(), emv.BCD(old), emv.BCD(shared.Balance))
}

// recordSize goes by the record's own length, which tells an SM4 MAC of 4 bytes from one of 8.
func recordSize(cmd iso7816.Command, macSize int) (int, error) {
	if _, mode := fs.RecordAddress(cmd); mode != app.ByNumber {
		return 0, iso7816.Refuse(iso7816.WrongP1P2, scriptClause, "P2 is %02X, want SFI x 8 + 4", cmd.P2)
	}
	if _, rest, err := iso7816.CutTLV(cmd.Data); err == nil && len(rest) == emv.ShortMAC {
		macSize = emv.ShortMAC
	}
	return max(len(cmd.Data)-macSize, 1), nil
}

// updateRecord (04 DC) replaces a record of SFI 1 to 10.
func (a *Application) updateRecord(cmd iso7816.Command) error {
	place := emv.Place{SFI: cmd.P2 >> 3, Number: cmd.P1}
	if _, err := a.storedRecord(place); err != nil {
		return err
	}
	if err := checkRecord(cmd.Data); err != nil {
		return iso7816.Refuse(iso7816.WrongData, scriptClause, "the new %v: %v", place, err)
	}
	a.state.record(place).Data = cmd.Data
	return nil
}

// applicationBlock (84 1E) leaves the purse alone.
func (a *Application) applicationBlock(iso7816.Command) error {
	a.block()
	return nil
}

// applicationUnblock (84 18) also succeeds on an application that is not blocked.
func (a *Application) applicationUnblock(iso7816.Command) error {
	if a.state.State == app.Locked {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "electronic cash is locked for good")
	}
	a.state.State = app.Active
	return nil
}

// cardBlock (84 16) ends every application, for good.
func (a *Application) cardBlock(iso7816.Command) error {
	a.env.Account.CardBlocked = true
	return nil
}

// P2 of PIN CHANGE/UNBLOCK.
const unblockOnly, withOldPIN, withoutOldPIN = 0x00, 0x01, 0x02

func pinDataSize(cmd iso7816.Command, _ int) (int, error) {
	const enciphered = 16
	if cmd.P1P2() == unblockOnly {
		return 0, nil
	}
	return enciphered, chip.WantP1P2(cmd, scriptClause, unblockOnly, withOldPIN, withoutOldPIN)
}

// changePIN (84 24) restores the tries, and may set a new PIN.
func (a *Application) changePIN(cmd iso7816.Command) error {
	pin := &a.env.Account.PIN
	if !pin.Issued() {
		return errNoPIN()
	}
	if cmd.P2 == unblockOnly {
		pin.Set(pin.Digits)
		return nil
	}
	enc, err := a.secret(cps.KeyEnc, a.txn.path.Suite)
	if err != nil {
		return err
	}
	old := ""
	if cmd.P2 == withOldPIN {
		old = pin.Digits
	}
	block, unwrapErr := emv.SessionKey(enc.Key, counterBytes(a.txn.atc)).Unwrap(cmd.Data)
	digits, err := emv.ParsePINBlock(emv.ScriptPIN, emv.MaskPIN(block, enc.Key, old))
	if err = cmp.Or(unwrapErr, err); err != nil {
		return iso7816.Refuse(iso7816.WrongData, scriptClause, "the new PIN does not decipher under the enc key: %v", err)
	}
	pin.Set(digits)
	return nil
}
