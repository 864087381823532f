package terminal

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// PurseRecord is a record that a CAPP purchase writes together with its debit.
type PurseRecord struct {
	SFI byte
	// ID is the identifier of the record to replace, or 0 to add one to a cyclic file.
	ID byte
	// Data is the whole record, header included. The card fills it with zeros.
	Data []byte
}

// Purchase pays an amount (transit terminal specification, 9.3). If the PSAM
// refuses MAC2, the card may have paid: the receipt comes with the error, and Recover takes it.
func (p Purse) Purchase(amount Fen) (PurseReceipt, error) {
	card, err := p.Admit()
	if err != nil {
		return PurseReceipt{}, err
	}
	return p.pay(card, PursePurchase, amount, nil)
}

// CAPPPurchase pays an amount, which may be 0, and writes records in the same step (9.4).
func (p Purse) CAPPPurchase(amount Fen, records ...PurseRecord) (PurseReceipt, error) {
	card, err := p.Admit()
	if err != nil {
		return PurseReceipt{}, err
	}
	return p.pay(card, PurseCAPPPurchase, amount, func(PurseReceipt) ([]PurseRecord, error) { return records, nil })
}

// pay runs either purchase. records sees the receipt to be, without its TAC.
func (p Purse) pay(card PurseCard, kind PurseType, amount Fen, records func(PurseReceipt) ([]PurseRecord, error)) (PurseReceipt, error) {
	factors, err := p.Host.purseFactors("purchase", card)
	if err = errors.Join(err, checkPurseAmount(kind, amount)); err != nil {
		return PurseReceipt{}, err
	}
	psam, err := p.openPSAM()
	if err != nil {
		return PurseReceipt{}, err
	}
	receipt := PurseReceipt{Card: card, Type: kind, Amount: amount, Terminal: [6]byte(psam.terminal), Time: p.now()}
	receipt.KeyIndex = p.keyIndex(psam.keyIndex)
	answer, err := p.initialize(receipt)
	if err != nil {
		return PurseReceipt{}, err
	}
	receipt.takeAnswer(transitwire.PursePurchaseAnswer, answer)
	receipt.Balance -= amount
	if receipt.Sequence, receipt.MAC1, err = psam.initPurchase(receipt, factors); err != nil {
		return PurseReceipt{}, err
	}
	name := "DEBIT FOR PURCHASE"
	if kind == PurseCAPPPurchase {
		if err := p.cache(receipt, records); err != nil {
			return PurseReceipt{}, err
		}
		name = "DEBIT FOR CAPP PURCHASE"
	}
	f := receipt.purchaseFields()
	debit := iso7816.Command{CLA: 0x80, INS: transitwire.InsDebit, P1: 0x01, Data: slices.Concat(f.Sequence[:], f.Time[:], receipt.MAC1[:]), Le: 8}
	proof, err := p.finish(name, debit, receipt)
	if err != nil {
		return PurseReceipt{}, err
	}
	receipt.TAC = [4]byte(proof)
	if err = psam.creditPurchase(proof[4:]); err != nil && iso7816.StatusOf(err) == 0 {
		err = &PurseTornError{Pending: receipt, Err: err}
	}
	return receipt, err
}

func (p Purse) cache(receipt PurseReceipt, makeRecords func(PurseReceipt) ([]PurseRecord, error)) error {
	records, err := makeRecords(receipt)
	if err != nil {
		return err
	}
	for _, record := range records {
		if err := checkPurseWrite(record.SFI, record.Data); err != nil {
			return err
		}
		cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsUpdateCAPPCache, P1: record.ID, P2: record.SFI << 3, Data: record.Data}
		if _, err := iso7816.Send(p.Card, "UPDATE CAPP DATA CACHE", cmd); err != nil {
			return err
		}
	}
	return nil
}

func checkSFI(sfi byte) error {
	if sfi == 0 || sfi > 0x1E {
		return fmt.Errorf("the SFI is %02X, want 01 to 1E", sfi)
	}
	return nil
}

func checkPurseWrite(sfi byte, data []byte) error {
	const longest = 251 // leaves room for a MAC
	if err := checkSFI(sfi); err != nil {
		return err
	}
	if len(data) == 0 || len(data) > longest {
		return fmt.Errorf("the data is %d bytes, want 1 to %d", len(data), longest)
	}
	return nil
}

// purseOpenings gives each type's INITIALIZE.
var purseOpenings = map[PurseType]struct {
	name   string
	p1     byte
	answer decode.Record
}{
	PurseLoad:         {"INITIALIZE FOR LOAD", 0x00, transitwire.PurseLoadAnswer},
	PursePurchase:     {"INITIALIZE FOR PURCHASE", 0x01, transitwire.PursePurchaseAnswer},
	PurseCAPPPurchase: {"INITIALIZE FOR CAPP PURCHASE", 0x03, transitwire.PursePurchaseAnswer},
	PurseUpdate:       {"INITIALIZE FOR UPDATE", 0x04, transitwire.PurseUpdateAnswer},
	PurseUnload:       {"INITIALIZE FOR UNLOAD", 0x05, transitwire.PurseLoadAnswer},
}

func (p Purse) initialize(r PurseReceipt) ([]byte, error) {
	opening, data := purseOpenings[r.Type], []byte{r.KeyIndex}
	if amount := purseAmount(r.Amount); r.Type != PurseUpdate {
		data = append(data, amount[:]...)
	}
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsInitialize, P1: opening.p1, P2: 0x02, Data: append(data, r.Terminal[:]...), Le: opening.answer.Size()}
	return sendSized(p.Card, opening.name, cmd, cmd.Le)
}

// Load adds money, as the host authorizes it, and has the host check the TAC
// (9.1). If that check fails, the receipt comes with the error.
func (p Purse) Load(amount Fen) (PurseReceipt, error) {
	card, err := p.Admit()
	if err != nil {
		return PurseReceipt{}, err
	}
	return p.online(card, PurseLoad, amount, "CREDIT FOR LOAD")
}

// Unload takes money back, and has the host check MAC3 (9.2).
func (p Purse) Unload(amount Fen) (PurseReceipt, error) {
	card, err := p.Admit()
	if refund := p.RefundExpired && errors.Is(err, ErrPurseExpired); err != nil && !refund {
		return PurseReceipt{}, err
	}
	return p.online(card, PurseUnload, amount, "DEBIT FOR UNLOAD")
}

// UpdateOverdraft sets the overdraft limit, and has the host check the TAC.
func (p Purse) UpdateOverdraft(limit Fen) (PurseReceipt, error) {
	card, err := p.Admit()
	if err != nil {
		return PurseReceipt{}, err
	}
	return p.online(card, PurseUpdate, limit, "UPDATE OVERDRAW LIMIT")
}

func (p Purse) online(card PurseCard, kind PurseType, amount Fen, finishing string) (PurseReceipt, error) {
	terminal, index, err := p.identity()
	if err = errors.Join(err, checkPurseAmount(kind, amount)); err != nil {
		return PurseReceipt{}, err
	}
	request := PurseReceipt{Card: card, Type: kind, Amount: amount, Terminal: terminal, Time: p.now(), KeyIndex: p.keyIndex(index)}
	answer, err := p.initialize(request)
	if err != nil {
		return PurseReceipt{}, err
	}
	cmd, receipt, err := p.Host.AuthorizePurse(request, answer)
	if err != nil {
		return PurseReceipt{}, err
	}
	proof, err := p.finish(finishing, cmd, receipt)
	if err != nil {
		return PurseReceipt{}, err
	}
	receipt.TAC = [4]byte(proof)
	return receipt, p.Host.CheckTAC(receipt)
}

// identity returns the terminal number and the usual key index of an online transaction.
func (p Purse) identity() (terminal [6]byte, index byte, err error) {
	terminal, index = [6]byte(value.BCD(1, len(terminal))), 0x01
	if p.PSAM != nil {
		psam, err := p.openPSAM()
		if err != nil {
			return terminal, 0, err
		}
		terminal, index = [6]byte(psam.terminal), psam.keyIndex
	}
	if p.Terminal != nil && len(p.Terminal) != len(terminal) {
		return terminal, 0, fmt.Errorf("the terminal number is %d bytes, want %d", len(p.Terminal), len(terminal))
	}
	copy(terminal[:], p.Terminal)
	return terminal, index, nil
}
