package emv

import (
	"bytes"
	"crypto/subtle"
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// CryptogramSize is the length of a TC, ARQC, AAC and ARPC.
const CryptogramSize = 8

// CardFactor returns the last 16 digits of PAN and sequence number, from which
// a card's keys derive (transit security specification, 14.1.4).
func CardFactor(pan string, sequence byte) []byte {
	digits := fmt.Sprintf("%s%s%02X", strings.Repeat("0", 14), pan, sequence)
	return iso7816.MustHex(digits[len(digits)-16:])
}

// SessionKey derives a transaction's key from the ATC (transit security specification, 14.1.3 and 14.2.3).
func SessionKey(card keys.Key, atc []byte) keys.Key {
	var factor [16]byte
	copy(factor[6:8], atc)
	factor[14], factor[15] = ^factor[6], ^factor[7]
	return card.Diversify(factor[:])
}

func underSessionKey(key keys.Key, atc, blocks []byte) []byte {
	return SessionKey(key, atc).MACBlocks(nil, blocks)
}

func atcSeed(atc []byte) []macrecipe.Field {
	return []macrecipe.Field{{Name: "ATC", Value: atc, Role: macrecipe.Counter}}
}

// Folding says how a 16-byte block becomes a cryptogram. The transit security
// specification (8.1.3, 8.3) XORs its halves; bank cards take the left one.
type Folding struct{ LeftHalf bool }

// Other returns the other way.
func (f Folding) Other() Folding { return Folding{!f.LeftHalf} }

// String is the value of the profile field sm4-cryptogram.
func (f Folding) String() string {
	if f.LeftHalf {
		return "left"
	}
	return "xor"
}

// UnmarshalText reads xor or left.
func (f *Folding) UnmarshalText(text []byte) error {
	name, err := value.OneOf(text, "xor", "left")
	f.LeftHalf = name == "left"
	return err
}

func (f Folding) fold(block []byte) []byte {
	if !f.LeftHalf {
		subtle.XORBytes(block, block[:CryptogramSize], block[CryptogramSize:])
	}
	return block[:CryptogramSize]
}

// Input is one data object of a cryptogram.
type Input struct {
	Tag  iso7816.Tag
	Size int
	name string
	role macrecipe.Role
}

var (
	amountInput = Input{Amount, AmountSize, "amount", macrecipe.BCDAmount}
	randomInput = Input{Unpredictable, 4, "unpredictable number", macrecipe.Plain}
	atcInput    = Input{ATC, 2, "ATC", macrecipe.Counter}
	shortInputs = []Input{amountInput, randomInput, atcInput}
	longInputs  = []Input{
		amountInput, {OtherAmount, AmountSize, "other amount", macrecipe.Plain}, {Country, 2, "country", macrecipe.Plain},
		{TVR, 5, "TVR", macrecipe.Plain}, {Currency, 2, "currency", macrecipe.Plain}, {Date, 3, "date", macrecipe.Plain},
		{TransactionType, 1, "type", macrecipe.Plain}, randomInput, {AIP, 2, "AIP", macrecipe.Plain}, atcInput,
	}
)

// Inputs lists what the cryptogram covers before the CVR.
func (d IAD) Inputs() []Input {
	if d.Version() == shortVersion {
		return shortInputs
	}
	return longInputs
}

// Cryptogram is the recipe of a TC, ARQC or AAC (transit security specification, 8.1).
func (f Folding) Cryptogram(ac macrecipe.Secret, iad IAD, objects Objects) macrecipe.Recipe {
	inputs := iad.Inputs()
	fields := make([]macrecipe.Field, len(inputs), len(inputs)+1)
	for i, input := range inputs {
		fields[i] = macrecipe.Field{Name: input.name, Value: objects.Fit(input.Tag, input.Size), Role: input.role}
	}
	cvr := macrecipe.Field{Name: "CVR", Value: iad.CVR()}
	if iad.Version() == shortVersion {
		cvr = macrecipe.Field{Name: "CVR byte 2", Value: iad.CVR()[1:2]}
	}
	return macrecipe.Recipe{
		Name: "the " + iad.Verdict().String(), Secret: ac, Seed: atcSeed(objects.Fit(ATC, 2)), Input: append(fields, cvr), Size: CryptogramSize,
		Method: func(key keys.Key, atc, blocks []byte) []byte { return f.fold(underSessionKey(key, atc, blocks)) },
	}
}

// ARPC is the recipe of the issuer's answer to an ARQC (transit security specification, 8.2 and 8.3).
func (f Folding) ARPC(ac macrecipe.Secret, atc, arqc, responseCode []byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the ARPC", Secret: ac, Seed: atcSeed(atc), Size: CryptogramSize, Raw: true,
		Input: []macrecipe.Field{{Name: "ARQC", Value: arqc}, {Name: "XOR response code", Value: responseCode}},
		Method: func(key keys.Key, atc, input []byte) []byte {
			block := make([]byte, key.Suite.BlockSize())
			n := copy(block[:CryptogramSize], input)
			subtle.XORBytes(block, block[:CryptogramSize], input[n:])
			return f.fold(SessionKey(key, atc).Encrypt(block))
		},
	}
}

// Approves reports whether an issuer's response code lets the transaction go through.
func Approves(responseCode []byte) bool {
	switch string(responseCode) {
	case "00", "10", "11", "01", "02":
		return true
	}
	return false
}

// The response codes of a terminal that could not go online.
const (
	ApprovedOffline = "Y3"
	DeclinedOffline = "Z3"
)

// ShortMAC is the length of every MAC but an SM4 script's.
const ShortMAC = 4

// ScriptMACSize is half a block: 4 bytes for 3DES, and 8 for SM4 (transit security specification, 10.3.2).
func ScriptMACSize(suite keys.Suite) int { return suite.BlockSize() / 2 }

// ScriptMAC is the recipe of the MAC that ends a script command. cmd.Data is
// without it, and cryptogram is the transaction's first.
func ScriptMAC(mac macrecipe.Secret, cmd iso7816.Command, atc, cryptogram []byte, size int) macrecipe.Recipe {
	input := []macrecipe.Field{
		{Name: "header", Value: append(cmd.Header(), byte(len(cmd.Data)+size))},
		{Name: "ATC", Value: atc, Role: macrecipe.Counter},
		{Name: "first cryptogram", Value: cryptogram},
	}
	if len(cmd.Data) > 0 {
		input = append(input, macrecipe.Field{Name: "data", Value: cmd.Data})
	}
	return macrecipe.Recipe{Name: "the script MAC", Secret: mac, Seed: atcSeed(atc), Input: input, Method: underSessionKey, Size: size}
}

// LoadLogMAC is the recipe of the MAC that ends the whole load log, which starts with the ATC.
func LoadLogMAC(mac macrecipe.Secret, log []byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the load log's MAC", Secret: mac, Seed: atcSeed(log[:2]), Method: underSessionKey, Size: ShortMAC,
		Input: []macrecipe.Field{{Name: "log", Value: log}},
	}
}

// LoadLogSummary is what the whole load log keeps of each record, after the
// tag and both balances.
var LoadLogSummary = iso7816.DOL{{Tag: Date, Length: 3}, {Tag: Time, Length: 3}, {Tag: ATC, Length: 2}}

// LoadLogHead is the length of a load record's tag, old balance and new balance.
const LoadLogHead = 2 + 2*AmountSize

// IAD is the issuer application data, 9F10: 07, key index, cryptogram version,
// CVR (4), algorithm, and then perhaps 0A 01, balance (5) and a MAC (4).
type IAD []byte

const (
	longVersion, shortVersion = 0x01, 0x17
	iadSize, iadWithBalance   = 8, 19
)

// ParseIAD refuses data that has no CVR, or an unknown cryptogram version.
func ParseIAD(b []byte) (IAD, error) {
	if len(b) < iadSize || len(b) > 32 {
		return nil, fmt.Errorf("the issuer application data 9F10 is %d bytes, want 8 to 32", len(b))
	}
	if v := IAD(b).Version(); v != longVersion && v != shortVersion {
		return nil, fmt.Errorf("the cryptogram version in 9F10 is %02X, want 01 or 17", v)
	}
	return b, nil
}

// Version is the cryptogram version number.
func (d IAD) Version() byte { return d[2] }

// CVR points at the card verification results.
func (d IAD) CVR() []byte { return d[3:7:7] }

// Suite is the cipher of the cryptogram.
func (d IAD) Suite() keys.Suite { return keys.SuiteOf(d[7]) }

// Verdict is the type of the latest cryptogram that the CVR tells of.
func (d IAD) Verdict() Verdict {
	if second := VerdictOf(d[4]); second != NotAsked {
		return second
	}
	return VerdictOf(d[4] << 2)
}

// NotAsked stands in the CVR for a second cryptogram that was not asked for.
const NotAsked Verdict = 0x80

// SetVerdicts writes the types of both cryptograms into a CVR.
func SetVerdicts(cvr []byte, first, second Verdict) {
	cvr[1] = cvr[1]&0x0F | byte(second) | byte(first)>>2
}

// HasBalance reports whether the data has room for the balance and its MAC.
// Issuing data often ends after 0A 01, which announces them.
func (d IAD) HasBalance() bool { return bytes.HasPrefix(d[iadSize:], []byte{0x0A, 0x01}) }

// Whole returns a copy, with room for the balance and MAC if it announces them.
func (d IAD) Whole() IAD {
	size := len(d)
	if d.HasBalance() {
		size = max(size, iadWithBalance)
	}
	whole := make(IAD, size)
	copy(whole, d)
	return whole
}

// Balance points at the last 10 digits of the balance, in whole data that has it.
func (d IAD) Balance() []byte { return d[10:15:15] }

// MAC points at the balance's MAC.
func (d IAD) MAC() []byte { return d[15:iadWithBalance:iadWithBalance] }

// BalanceMAC is the recipe of that MAC.
func (d IAD) BalanceMAC(mac macrecipe.Secret, atc []byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the MAC in 9F10", Secret: mac, Seed: atcSeed(atc), Method: underSessionKey, Size: ShortMAC,
		Input: []macrecipe.Field{{Name: "ATC", Value: atc, Role: macrecipe.Counter}, {Name: "balance", Value: d.Balance(), Role: macrecipe.BCDAmount}, {Name: "filler", Value: []byte{0}}},
	}
}

// ParseCryptogramAnswer reads an answer to GENERATE AC, in format 1 (tag 80) or 2 (tag 77).
func ParseCryptogramAnswer(answer []byte) (Objects, error) {
	head := iso7816.DOL{{Tag: CID, Length: 1}, {Tag: ATC, Length: 2}, {Tag: Cryptogram, Length: CryptogramSize}}
	var objects Objects
	if err := objects.Read(answer); err != nil {
		return nil, fmt.Errorf("the answer is malformed: %w", err)
	}
	if plain := objects.Get(PlainAnswer); len(plain) >= head.Size() {
		objects = Objects{{IssuerData, plain[head.Size():]}}
		objects.Take(head, plain)
	}
	if !objects.Has(CID) {
		return nil, fmt.Errorf("the answer is neither tag 80 with CID, ATC, cryptogram and 9F10, nor tag 77 with 9F27")
	}
	return objects, nil
}
