package terminal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// CashProof is what a verified cryptogram tells the issuer.
type CashProof struct {
	Type   string // "TC", "ARQC" or "AAC"
	Number string // the PAN
	ATC    uint16
	Suite  keys.Suite
	Amount Fen
	// Balance comes from 9F10, under its MAC, if HasBalance. After GENERATE AC it includes pre-authorized amounts.
	Balance    Fen
	HasBalance bool
}

// cashCase is one card's data, as the issuer sees it.
type cashCase struct {
	host    Host
	objects emv.Objects
	paths   map[string][][]byte
	version byte // the key index in 9F10
	proof   CashProof
}

// cashFactors returns the factors of key paths that a card's data objects show.
func cashFactors(objects emv.Objects) map[keys.Factor][]byte {
	shown := map[keys.Factor][]byte{}
	if national, ok := emv.NationalPath(objects.Get(emv.TransitData)); ok {
		for _, factor := range national {
			shown[keys.Factor(factor.Name)] = factor.Value
		}
	}
	if number := cashNumber(objects); number != "" {
		shown[keys.BySerial] = iso7816.MustHex(fmt.Sprintf("%020s", number))[2:]
		if _, err := objects.CardNumber(); err == nil && (objects.Has(emv.PANSequence) || shown[keys.ByPAN] == nil) {
			shown[keys.ByPAN] = emv.CardFactor(number, objects.Fit(emv.PANSequence, 1)[0])
		}
	}
	return shown
}

// cashCase reads a card's data, for a job that needs the named keys.
func (h Host) cashCase(data []byte, keyNames ...string) (*cashCase, error) {
	c := &cashCase{host: h, paths: map[string][][]byte{}}
	err := c.objects.Read(data)
	if err != nil {
		return nil, fmt.Errorf("the data is not TLV: %w", err)
	}
	if c.proof.Number, err = c.objects.CardNumber(); err != nil {
		return nil, err
	}
	if len(c.atc()) != 2 {
		return nil, errors.New("the data lacks the ATC, tag 9F36, of 2 bytes")
	}
	c.proof.ATC = binary.BigEndian.Uint16(c.atc())
	shown := cashFactors(c.objects)
	for _, name := range keyNames {
		if c.paths[name], err = factorsOf(name, h.CashPaths, shown); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *cashCase) atc() []byte { return c.objects.Get(emv.ATC) }

// secret derives one of the card's keys (transit security specification, 14.1.4).
func (c *cashCase) secret(name string, suite keys.Suite) macrecipe.Secret {
	secret := macrecipe.Secret{Name: name, Key: c.host.master(name, c.version, suite).Diversify(c.paths[name]...).OddParity()}
	path, ok := c.host.CashPaths[name]
	if !ok {
		path = keys.PathOf(name)
	}
	for i, factor := range path {
		secret.Path = append(secret.Path, macrecipe.Field{Name: string(factor), Value: c.paths[name][i]})
	}
	return secret
}

func (c *cashCase) folding() emv.Folding { return emv.Folding{LeftHalf: c.host.SM4LeftHalf} }

// cashMismatch is the error of a wrong MAC, with each of its inputs.
func cashMismatch(recipe macrecipe.Recipe, got []byte, hint string) error {
	lines := (&macrecipe.Mismatch{Recipes: []macrecipe.Recipe{recipe}}).Lines(false)
	return fmt.Errorf("%s %X does not verify%s (%s)", recipe.Name, got, hint, strings.Join(lines, "; "))
}

// CheckCash verifies a TC, ARQC or AAC, and the MAC over the balance in 9F10.
// data is TLV in any order, inside templates or not: the card's 5A or 57, 5F34,
// 82, 9F36, 9F26 and 9F10, and the terminal's values as the card got them.
// A value that is absent counts as zeros.
func (h Host) CheckCash(data []byte) (CashProof, error) {
	c, err := h.checkedCashCase(data)
	if err != nil {
		return CashProof{}, err
	}
	return c.proof, nil
}

func (h Host) checkedCashCase(data []byte) (*cashCase, error) {
	c, err := h.cashCase(data, "ac", "mac", "enc")
	if err != nil {
		return nil, err
	}
	iad, err := emv.ParseIAD(c.objects.Get(emv.IssuerData))
	if err != nil {
		return nil, err
	}
	c.version = iad[1]
	cryptogram, ac := c.objects.Get(emv.Cryptogram), c.secret("ac", iad.Suite())
	if len(cryptogram) != emv.CryptogramSize {
		return nil, errors.New("the data lacks the cryptogram, tag 9F26, of 8 bytes; under CDA it is inside the signature")
	}
	if recipe := c.folding().Cryptogram(ac, iad, c.objects); !recipe.Matches(cryptogram) {
		return nil, cashMismatch(recipe, cryptogram, c.hint(ac, iad))
	}
	c.proof.Type, c.proof.Suite = iad.Verdict().String(), iad.Suite()
	c.proof.Amount, _ = c.objects.Fen(emv.Amount)
	if iad.HasBalance() {
		iad = iad.Whole()
		if recipe := iad.BalanceMAC(c.secret("mac", iad.Suite()), c.atc()); !recipe.Matches(iad.MAC()) {
			return nil, cashMismatch(recipe, iad.MAC(), "")
		}
		fen, ok := value.ParseBCD(iad.Balance())
		c.proof.Balance, c.proof.HasBalance = Fen(fen), ok
	}
	return c, nil
}

// hint names what is most likely wrong with a cryptogram that does not match.
func (c *cashCase) hint(ac macrecipe.Secret, iad emv.IAD) string {
	if other := c.folding().Other(); other.Cryptogram(ac, iad, c.objects).Matches(c.objects.Get(emv.Cryptogram)) {
		return fmt.Sprintf("; it would match under sm4-cryptogram: %v", other)
	}
	var absent []string
	for _, input := range append([]emv.Input{{Tag: emv.PANSequence}}, iad.Inputs()...) {
		if !c.objects.Has(input.Tag) {
			absent = append(absent, input.Tag.String())
		}
	}
	if len(absent) > 0 {
		return "; these tags are absent, and were taken as zeros: " + strings.Join(absent, " ")
	}
	return ""
}

// CashRequest asks the issuer to answer a card's first cryptogram.
type CashRequest struct {
	// Data is as for CheckCash. A top-up also needs the balance 9F79 from GET
	// DATA, and is held to the limit 9F77 and the deposit DF63 if they are there.
	Data []byte
	// ResponseCode is two characters; "" means "00", approved.
	ResponseCode string
	// TopUp must be the cryptogram's amount, in the card's currency, unless AnyAmount is set.
	TopUp     Fen
	AnyAmount bool
	Scripts   []CashScript
}

// CashAuthorization is the issuer's answer.
type CashAuthorization struct {
	CashProof
	ResponseCode string
	Reason       string      // why the issuer declines; "" if it approves
	ARPC         iso7816.Hex // only for an ARQC
	// Commands are the script's APDUs, to follow the last GENERATE AC.
	Commands []iso7816.Hex
}

// TLV returns the answer as it travels: tags 8A, 91 and 72.
func (a CashAuthorization) TLV() iso7816.Hex {
	tlv := iso7816.Encode(emv.ResponseCode, []byte(a.ResponseCode))
	if len(a.ARPC) > 0 {
		tlv = iso7816.AppendTLV(tlv, emv.IssuerAuthData, a.ARPC, []byte(a.ResponseCode))
	}
	var script []byte
	for _, command := range a.Commands {
		script = iso7816.AppendTLV(script, emv.ScriptCommand, command)
	}
	if script != nil {
		tlv = iso7816.AppendTLV(tlv, emv.Script, script)
	}
	return tlv
}

// AuthorizeCash verifies the cryptogram, and makes the ARPC and the script. A
// top-up needs an ARQC; other scripts also follow a TC, or a blocked application's AAC.
func (h Host) AuthorizeCash(request CashRequest) (CashAuthorization, error) {
	c, err := h.checkedCashCase(request.Data)
	if err != nil {
		return CashAuthorization{}, err
	}
	answer := CashAuthorization{CashProof: c.proof, ResponseCode: request.ResponseCode}
	isARQC, scripts := c.proof.Type == emv.ARQC.String(), request.Scripts
	switch {
	case request.TopUp < 0:
		return CashAuthorization{}, fmt.Errorf("a top-up cannot be %v", request.TopUp)
	case !isARQC && (request.TopUp > 0 || len(scripts) == 0):
		return CashAuthorization{}, fmt.Errorf("the cryptogram is the card's %s, and only an ARQC asks for authorization", c.proof.Type)
	case answer.ResponseCode == "":
		answer.ResponseCode = "00"
	case len(answer.ResponseCode) != 2:
		return CashAuthorization{}, fmt.Errorf("the response code %q is not two characters", answer.ResponseCode)
	case !emv.Approves([]byte(answer.ResponseCode)):
		answer.Reason = "response code " + answer.ResponseCode
	}
	if request.TopUp > 0 && answer.Reason == "" {
		if err := c.checkTopUp(request); err != nil {
			return CashAuthorization{}, err
		}
		load, err := c.topUp(request.TopUp, &answer)
		if err != nil {
			return CashAuthorization{}, err
		}
		scripts = slices.Concat(load, scripts)
	}
	if isARQC {
		answer.ARPC = c.folding().ARPC(c.secret("ac", c.proof.Suite), c.atc(), c.objects.Get(emv.Cryptogram), []byte(answer.ResponseCode)).Sum()
	}
	for _, script := range scripts {
		apdu, err := c.secure(script)
		if err != nil {
			return CashAuthorization{}, err
		}
		answer.Commands = append(answer.Commands, apdu)
	}
	return answer, nil
}

// CashOpening asks the issuer to open a record in an extended file.
type CashOpening struct {
	SFI    byte
	Record []byte // whole, with its header
	// Master is the region's key for the record. The card gets it diversified by its PAN, and its suite is the command's.
	Master keys.Key
}

// OpenCashRecord makes APPEND RECORD (transit security specification, 9.2).
// data is TLV with the card's 5A or 57, its 5F34 and its present ATC, 9F36.
func (h Host) OpenCashRecord(data []byte, opening CashOpening) (iso7816.Hex, error) {
	const longest = 255 - 16 - emv.ShortMAC
	c, err := h.cashCase(data, "capp-open")
	switch suite := opening.Master.Suite; {
	case err != nil:
		return nil, err
	case len(opening.Master.Value) != 16 || (suite != keys.TripleDES && suite != keys.SM4):
		return nil, errors.New("the record's master key must be 16 bytes, of 3DES or SM4")
	case opening.SFI == 0 || opening.SFI > 0x1E:
		return nil, fmt.Errorf("the SFI is %02X, want 01 to 1E", opening.SFI)
	case len(opening.Record) < 3 || len(opening.Record) > longest:
		return nil, fmt.Errorf("the record is %d bytes, want 3 to %d", len(opening.Record), longest)
	}
	key := c.secret("capp-open", opening.Master.Suite)
	cmd := iso7816.Command{
		CLA: 0x04, INS: iso7816.InsAppendRecord, P1: emv.SuiteParameter(key.Key.Suite), P2: opening.SFI << 3,
		Data: slices.Concat(key.Key.Encrypt(opening.Master.Diversify(cashFactors(c.objects)[keys.ByPAN]).Value), opening.Record),
	}
	cmd.Data = append(cmd.Data, emv.RecordMAC(key, cmd, c.atc()).Sum()...)
	return cmd.Bytes(), nil
}
