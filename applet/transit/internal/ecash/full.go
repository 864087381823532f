package ecash

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/internal/wire/transit/oda"
	"github.com/softcos/softcos/iso7816"
)

// fullFlow is what the full and cash paths add to a transaction.
type fullFlow struct {
	pinUsedUp       bool // in this transaction
	firstVerdict    emv.Verdict
	firstCryptogram []byte
	authTried       bool
	issuerCode      []byte // the response code that EXTERNAL AUTHENTICATE proved
	scriptsRefused  string // why the transaction takes no more scripts
}

// inStage returns the transaction if it is in one of the stages.
func (a *Application) inStage(command, clause string, stages ...stage) (*transaction, error) {
	if a.txn == nil {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause, "%s needs a transaction: send GET PROCESSING OPTIONS first", command)
	}
	if !slices.Contains(stages, a.txn.stage) {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause, "%s is out of order: %v", command, a.txn.stage)
	}
	return a.txn, nil
}

// listed returns a tag's value from the records of the path's AFL, or nil.
func (a *Application) listed(path Path, tag iso7816.Tag) []byte {
	places, _ := emv.ParseAFL(path.AFL)
	for _, place := range places {
		if record := a.state.record(place.Place); record != nil {
			if v, ok := iso7816.Find(record.Data, tag); ok {
				return v
			}
		}
	}
	return nil
}

// internalAuthenticate (00 88) makes the signature of standard DDA.
func (a *Application) internalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const ddaClause = clause.Security + "7.2.5.1"
	if err := chip.WantP1P2(cmd, ddaClause, 0); err != nil {
		return nil, err
	}
	t, err := a.inStage("INTERNAL AUTHENTICATE", ddaClause, opened)
	if err != nil {
		return nil, err
	}
	ddol, values := a.listed(t.path, emv.DDOL), slices.Clone(t.values)
	if ddol == nil {
		ddol = emv.DefaultDDOL.Bytes()
	}
	if err := takeValues(&values, ddol, cmd.Data, "DDOL", ddaClause); err != nil {
		return nil, err
	}
	signer, err := a.signer(t.path.Suite)
	if err != nil {
		return nil, err
	}
	emv.CVRSigned.Set(t.cvr())
	signature, err := signer.SignDynamic(oda.DynamicNumber(counterBytes(t.atc)), cmd.Data)
	return iso7816.Encode(emv.PlainAnswer, signature), err
}

// verify (00 20) compares a plain PIN.
func (a *Application) verify(cmd iso7816.Command) ([]byte, error) {
	const pinClause = clause.Terminal + "8.1.2.6.4"
	if err := cmp.Or(chip.WantP1P2(cmd, pinClause, 0x0080), chip.WantData(cmd, pinClause, "a plain PIN block", 8)); err != nil {
		return nil, err
	}
	t, err := a.inStage("VERIFY", pinClause, opened)
	if err != nil {
		return nil, err
	}
	pin := &a.env.Account.PIN
	if !pin.Issued() {
		return nil, errNoPIN()
	}
	digits, err := emv.ParsePINBlock(emv.PlainPIN, cmd.Data)
	if err != nil {
		return nil, iso7816.Refuse(iso7816.WrongData, pinClause, "%v", err)
	}
	emv.CVRPINChecked.Set(t.cvr())
	emv.CVRPINWrong.Set(t.cvr())
	a.env.PINVerified = false
	switch {
	case emv.CVRNoPINTries.SetIf(t.cvr(), t.pinUsedUp):
		return nil, iso7816.Refuse(iso7816.MethodBlocked, pinClause, "the PIN's tries were used up in this transaction")
	case emv.CVRNoPINTries.SetIf(t.cvr(), pin.Tries == 0):
		return nil, iso7816.Refuse(iso7816.ReferenceNotUsable, pinClause, "the PIN's tries were used up before this transaction")
	case pin.Try(digits):
		emv.CVRPINWrong.Clear(t.cvr())
		a.env.PINVerified = true
		return nil, nil
	}
	t.pinUsedUp = emv.CVRNoPINTries.SetIf(t.cvr(), pin.Tries == 0)
	if emv.CVRBlockedByPIN.SetIf(t.cvr(), t.pinUsedUp && a.action(emv.ADABlockOnLastPINTry)) {
		a.block()
	}
	return nil, iso7816.Refuse(iso7816.TriesLeft(pin.Tries), pinClause, "the PIN is wrong; tries left: %d", pin.Tries)
}

func errNoPIN() error {
	return iso7816.Refuse(iso7816.ReferenceNotFound, clause.Ruling, "the card was issued without a PIN")
}

const (
	firstClause  = clause.Terminal + "8.1.2.9.5"
	secondClause = clause.Terminal + "8.1.2.11.5"
	wantsCDA     = 0x10
)

// generateAC (80 AE) decides the full flow: once, and again after an ARQC.
func (a *Application) generateAC(cmd iso7816.Command) ([]byte, error) {
	const acClause = clause.Terminal + "8.1.2.9.4"
	if err := chip.WantP1P2(cmd, acClause, 0x0000, 0x4000, 0x8000, 0x1000, 0x5000, 0x9000); err != nil {
		return nil, err
	}
	t, err := a.inStage("GENERATE AC", acClause, opened, online)
	if err != nil {
		return nil, err
	}
	asked, list, name, decide := emv.VerdictOf(cmd.P1), emv.CDOL1, "CDOL1", a.decideFirst
	if t.stage == online {
		list, name, decide = emv.CDOL2, "CDOL2", a.decideSecond
	}
	before, values := t.values, slices.Clone(t.values)
	if err := takeValues(&values, a.listed(t.path, list), cmd.Data, name, acClause); err != nil {
		return nil, err
	}
	if t.stage == online && asked == emv.ARQC {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, secondClause, "the second GENERATE AC must ask for a TC or an AAC, not an ARQC")
	}
	signer, err := a.combinedSigner(t, cmd)
	if err != nil {
		return nil, err
	}
	k, err := a.cryptogramKeys(t)
	if err != nil {
		return nil, err
	}

	values.Set(emv.AIP, t.path.AIP) // a list that names these must not change them
	values.Set(emv.ATC, counterBytes(t.atc))
	t.values, t.sent = values, slices.Concat(t.sent, cmd.Data)
	cid := decide(t, asked, before)
	signs := emv.CVRSigned.SetIf(t.cvr(), signer != nil && emv.VerdictOf(cid) != emv.AAC)
	// With the holds, so that the issuer keeps a top-up under the limit (transit terminal specification, 8.4.2.7).
	cryptogram := a.cryptogram(t, k, a.env.Account.Balance+a.env.Account.Held())
	if t.firstCryptogram == nil {
		t.firstCryptogram = cryptogram
	}
	if emv.VerdictOf(cid) == emv.TC {
		if err := a.writeLog(paymentLog); err != nil {
			return nil, err
		}
	}
	if signs {
		return t.combinedAnswer(signer, cid, cryptogram)
	}
	return iso7816.Encode(emv.PlainAnswer, []byte{cid}, counterBytes(t.atc), cryptogram, t.iad), nil
}

// combinedSigner returns the key for CDA, or nil if the command does not ask for it.
func (a *Application) combinedSigner(t *transaction, cmd iso7816.Command) (oda.PrivateKey, error) {
	if cmd.P1&wantsCDA == 0 {
		return nil, nil
	}
	if !emv.AIPCDA.In(t.path.AIP) {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause.Terminal+"8.1.2.4.3", "P1 asks for CDA, which the AIP %v of the %s path does not offer", t.path.AIP, t.path.Name)
	}
	return a.signer(t.path.Suite)
}

func (t *transaction) combinedAnswer(signer oda.PrivateKey, cid byte, cryptogram []byte) ([]byte, error) {
	atc := counterBytes(t.atc)
	head, tail := iso7816.AppendTLV(iso7816.Encode(emv.CID, []byte{cid}), emv.ATC, atc), iso7816.Encode(emv.IssuerData, t.iad)
	dynamic := oda.Combined{CID: cid, Cryptogram: cryptogram, Hash: signer.Hash(slices.Concat(t.sent, head, tail))}
	signature, err := signer.SignDynamic(dynamic.Bytes(atc), t.values.Fit(emv.Unpredictable, 4))
	return iso7816.Encode(emv.TaggedAnswer, head, iso7816.Encode(emv.DynamicSignature, signature), tail), err
}

// externalAuthenticate (00 82) checks the issuer's answer to the ARQC, once.
func (a *Application) externalAuthenticate(cmd iso7816.Command) ([]byte, error) {
	const authClause = clause.Terminal + "8.1.2.10.5"
	if err := cmp.Or(chip.WantP1P2(cmd, authClause, 0), chip.WantData(cmd, authClause, "ARPC (8), response code (2)", 10)); err != nil {
		return nil, err
	}
	t, err := a.inStage("EXTERNAL AUTHENTICATE", authClause, online)
	if err != nil {
		return nil, err
	}
	if t.authTried {
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, authClause, "a transaction takes one EXTERNAL AUTHENTICATE")
	}
	ac, err := a.secret(cps.KeyAC, t.path.Suite)
	if err != nil {
		return nil, err
	}
	arpc, code := cmd.Data[:emv.CryptogramSize], cmd.Data[emv.CryptogramSize:]
	recipe := a.folding().ARPC(ac, counterBytes(t.atc), t.firstCryptogram, code)
	t.authTried, a.state.Risk.AuthFailed = true, !recipe.Matches(arpc)
	if !emv.CVRIssuerAuthFailed.SetIf(t.cvr(), a.state.Risk.AuthFailed) {
		t.issuerCode = bytes.Clone(code)
		return nil, nil
	}
	t.scriptsRefused = "issuer authentication failed"
	if other := a.folding().Other(); other.ARPC(ac, counterBytes(t.atc), t.firstCryptogram, code).Matches(arpc) {
		a.note("the ARPC would be right under sm4-cryptogram: %v", other)
	}
	return nil, a.refuseMAC(recipe, arpc, iso7816.AuthenticationFailed, authClause)
}
