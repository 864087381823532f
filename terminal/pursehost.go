package terminal

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// ErrPurseProof is within the error for a MAC1, MAC3 or TAC that does not verify.
var ErrPurseProof = errors.New("does not verify")

// purseFactors returns the factors of one of a card's purse keys, first applied first.
func (h Host) purseFactors(name string, card PurseCard) ([][]byte, error) {
	return factorsOf(name, h.PursePaths, map[keys.Factor][]byte{keys.ByIssuer: card.Issuer[:], keys.BySerial: card.Serial[2:]})
}

// purseKey derives a card's key for maintenance, whose commands name no version.
func (h Host) purseKey(name string, card PurseCard, suite keys.Suite) (macrecipe.Secret, error) {
	if suite != keys.TripleDES && suite != keys.SM4 {
		return macrecipe.Secret{}, fmt.Errorf("the purse has keys of 3des and sm4, not of %q", suite)
	}
	factors, err := h.purseFactors(name, card)
	return macrecipe.Secret{Name: name, Key: h.Keys.Key(name, suite).Diversify(factors...)}, err
}

// transactionKey derives a card's key of the version and cipher that it named in a transaction.
func (h Host) transactionKey(name string, r PurseReceipt) (macrecipe.Secret, error) {
	suite := keys.SuiteOf(r.Algorithm)
	factors, err := h.purseFactors(name, r.Card)
	return macrecipe.Secret{Name: name, Key: h.master(name, r.KeyVersion, suite).Diversify(factors...)}, err
}

func verifyPurseProof(recipe macrecipe.Recipe, got []byte) error {
	if recipe.Matches(got) {
		return nil
	}
	evidence := &macrecipe.Mismatch{Got: got, Recipes: []macrecipe.Recipe{recipe}}
	return fmt.Errorf("%s %X %w (%s)", recipe.Name, got, ErrPurseProof, strings.Join(evidence.Lines(false), "; "))
}

// purseOrders gives each online type's key and finishing command.
var purseOrders = map[PurseType]struct {
	key     string
	ins, p1 byte
}{PurseLoad: {"load", 0x52, 0x00}, PurseUnload: {"unload", 0x54, 0x03}, PurseUpdate: {"update", 0x58, 0x00}}

// AuthorizePurse checks MAC1 in a card's answer to INITIALIZE FOR LOAD, UNLOAD or
// UPDATE (transit terminal specification, 9.1.3). The request needs its Card,
// Type, Amount, Terminal and Time. It returns the command that finishes the
// transaction, which ends in MAC2, and the receipt, whose TAC is the answer to that.
func (h Host) AuthorizePurse(request PurseReceipt, answer []byte) (iso7816.Command, PurseReceipt, error) {
	fail := func(err error) (iso7816.Command, PurseReceipt, error) { return iso7816.Command{}, PurseReceipt{}, err }
	order, ok := purseOrders[request.Type]
	if !ok {
		return fail(fmt.Errorf("the host authorizes loads, unloads and updates, not a %v", request.Type))
	}
	if err := checkPurseAmount(request.Type, request.Amount); err != nil {
		return fail(err)
	}
	opening, receipt := purseOpenings[request.Type], request
	if len(answer) != opening.answer.Size() {
		return fail(fmt.Errorf("the answer to %s is %d bytes, want %d", opening.name, len(answer), opening.answer.Size()))
	}
	receipt.takeAnswer(opening.answer, answer)
	key, err := h.transactionKey(order.key, receipt)
	if err != nil {
		return fail(err)
	}
	fields := receipt.onlineFields()
	fields.Before = purseAmount(receipt.Balance)
	var data []byte
	switch request.Type {
	case PurseLoad:
		receipt.Balance += request.Amount
	case PurseUnload:
		receipt.Balance -= request.Amount
	default:
		fields.OldLimit, data = [3]byte(transitwire.PurseUpdateAnswer.Cut(answer, "overdraft")), fields.NewLimit[:]
		receipt.Balance += request.Amount - purseFen(fields.OldLimit[:])
	}
	receipt.MAC1 = [4]byte(opening.answer.Cut(answer, "mac1"))
	if err := verifyPurseProof(fields.MAC1(key), receipt.MAC1[:]); err != nil {
		return fail(err)
	}
	return iso7816.Command{CLA: 0x80, INS: order.ins, P1: order.p1, Data: slices.Concat(data, fields.Time[:], fields.MAC2(key).Sum()), Le: 4}, receipt, nil
}

// CheckTAC checks the card's proof of a purse transaction: its TAC, or an unload's MAC3.
func (h Host) CheckTAC(receipt PurseReceipt) error {
	name, recipe := "tac", receipt.onlineFields().TAC
	switch receipt.Type {
	case PursePurchase, PurseCAPPPurchase:
		recipe = receipt.purchaseFields().TAC
	case PurseUnload:
		name, recipe = "unload", receipt.onlineFields().MAC3
	case PurseLoad, PurseUpdate:
	default:
		return fmt.Errorf("the purse has no %v", receipt.Type)
	}
	if err := checkPurseAmount(receipt.Type, receipt.Amount); err != nil {
		return err
	}
	if err := checkPurseAmount(PurseLoad, receipt.Balance); err != nil && !receipt.Type.offline() {
		return err
	}
	key, err := h.transactionKey(name, receipt)
	if err != nil {
		return err
	}
	return verifyPurseProof(recipe(key), receipt.TAC[:])
}

// SecurePurse returns a maintenance command with its MAC, for the challenge
// that the card has just given (transit terminal specification, 9.6.1).
func (h Host) SecurePurse(card PurseCard, suite keys.Suite, challenge []byte, cmd iso7816.Command) (iso7816.Command, error) {
	const longest = 251
	name := "maintain"
	switch {
	case len(challenge) != 4 && len(challenge) != 8:
		return cmd, fmt.Errorf("the challenge is %d bytes, want 4 or 8", len(challenge))
	case len(cmd.Data) > longest:
		return cmd, fmt.Errorf("the data is %d bytes, and with its MAC a command holds at most %d", len(cmd.Data), longest)
	case cmd.INS == transitwire.InsApplicationUnblock:
		name = "unblock"
	}
	key, err := h.purseKey(name, card, suite)
	if err == nil {
		cmd.Data = slices.Concat(cmd.Data, macrecipe.SecureMessaging(key, challenge, cmd, cmd.Data).Sum())
	}
	return cmd, err
}

// EncipherPurse returns the data of a command to a file that is written enciphered, for
// SecurePurse to add the MAC (transit security specification, 10.7.3).
func (h Host) EncipherPurse(card PurseCard, suite keys.Suite, data []byte) ([]byte, error) {
	key, err := h.purseKey("maintain", card, suite)
	if err = cmp.Or(err, checkEnciphered(suite, data)); err != nil {
		return nil, err
	}
	return key.Key.Wrap(data), nil
}

func checkEnciphered(suite keys.Suite, data []byte) error {
	const room = 251 // beside the MAC
	if longest := room - room%suite.BlockSize() - 1; len(data) == 0 || len(data) > longest {
		return fmt.Errorf("the data is %d bytes, and an enciphered command holds 1 to %d", len(data), longest)
	}
	return nil
}

// ReloadPursePIN returns RELOAD PIN, whole: it needs no challenge.
func (h Host) ReloadPursePIN(card PurseCard, suite keys.Suite, pin string) (iso7816.Command, error) {
	packed, key, err := h.pinAndKey(card, suite, pin)
	if err != nil {
		return iso7816.Command{}, err
	}
	return iso7816.Command{CLA: 0x80, INS: transitwire.InsChangePIN, Data: slices.Concat(packed, transitwire.PurseReloadPIN(key, packed).Sum())}, nil
}

// UnblockPursePIN returns PIN UNBLOCK with the PIN enciphered, for SecurePurse to add the MAC.
func (h Host) UnblockPursePIN(card PurseCard, suite keys.Suite, pin string) (iso7816.Command, error) {
	packed, key, err := h.pinAndKey(card, suite, pin)
	if err != nil {
		return iso7816.Command{}, err
	}
	return iso7816.Command{CLA: 0x84, INS: transitwire.InsPINUnblock, P2: 0x01, Data: key.Key.Wrap(packed)}, nil
}

func (h Host) pinAndKey(card PurseCard, suite keys.Suite, pin string) ([]byte, macrecipe.Secret, error) {
	packed, pinErr := pursePIN(pin)
	key, keyErr := h.purseKey("maintain", card, suite)
	return packed, key, errors.Join(pinErr, keyErr)
}
