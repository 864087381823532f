package psam

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	mac1Clause = clause.PSAM + "7.23"
	mac2Clause = clause.PSAM + "7.24"

	terminalSize, counterSize = 6, 4
)

// purchase is what INIT_SAM_FOR_PURCHASE leaves for CREDIT_SAM_FOR_PURCHASE.
type purchase struct {
	transitwire.Purchase
	cardKey macrecipe.Secret
	mac2    [macSize]byte
}

// initForPurchase (80 70) makes MAC1, and writes nothing. Even when refused it ends the purchase before.
func (a *applet) initForPurchase(cmd iso7816.Command) ([]byte, error) {
	const fixed = 20
	a.purchase = nil
	if err := chip.WantP1P2(cmd, mac1Clause, 0x0000, 0x0100); err != nil {
		return nil, err
	}
	data := cmd.Data
	if n := len(data); n < fixed || (n-fixed)%factorSize != 0 {
		return nil, iso7816.Refuse(iso7816.WrongLength, mac1Clause,
			"data is %d bytes, want 20 and 8 for each factor: random (4), counter (2), amount (4), type (1), time (7), key version (1), algorithm (1)", n)
	}
	key, err := a.dir.purchaseKey(data[18], keys.SuiteOf(data[19]))
	if err != nil {
		return nil, err
	}
	if err := key.requireFactors(data[fixed:], iso7816.WrongLength, mac1Clause); err != nil {
		return nil, err
	}
	if err := a.state.mf().requireActive(); err != nil { // it holds the terminal number
		return nil, err
	}
	terminal := a.state.terminal()
	if terminal == nil {
		return nil, iso7816.Refuse(iso7816.FileNotFound, mac1Clause, "the MF has no binary file 0016 with the terminal number's 6 bytes")
	}
	counter, err := a.dir.counter()
	if err != nil {
		return nil, err
	}
	if err := a.checkUse(key); err != nil {
		return nil, err
	}
	if err := checkCounter(counter); err != nil {
		return nil, err
	}
	p := &purchase{cardKey: key.derive(pathOf(data[fixed:])), Purchase: transitwire.Purchase{
		Random: [4]byte(data), Counter: [2]byte(data[4:]), Amount: [4]byte(data[6:]), Type: [1]byte(data[10:]), Time: [7]byte(data[11:]),
		Sequence: [4]byte(counter), Terminal: [6]byte(terminal),
	}}
	mac1, mac2 := p.MACs(p.cardKey)
	p.mac2, a.purchase = mac2, p
	return append(append(make([]byte, 0, counterSize+macSize), counter...), mac1[:]...), nil
}

// creditForPurchase (80 72) checks MAC2, and counts the transaction.
func (a *applet) creditForPurchase(cmd iso7816.Command) ([]byte, error) {
	if err := chip.WantShape(cmd, mac2Clause, "MAC2", macSize); err != nil {
		return nil, err
	}
	p := a.purchase
	if p == nil {
		return nil, iso7816.Refuse(statusOutOfOrder, mac2Clause, "no purchase is open: each MAC2 needs its own INIT_SAM_FOR_PURCHASE, with no SELECT of a directory or reset in between")
	}
	a.purchase = nil
	if [macSize]byte(cmd.Data) != p.mac2 {
		err := a.withOtherKeys(p.MAC2(p.cardKey)).Refuse(cmd.Data, a.dir.spendMAC2Try(), mac2Clause)
		if a.dir.State == blocked {
			err = withOutcome(err, "%v is now blocked until APPLICATION UNBLOCK", a.dir)
		}
		return nil, err
	}
	counter, err := a.dir.counter()
	if err == nil {
		err = checkCounter(counter) // a profile may let UPDATE BINARY move it meanwhile
	}
	if err != nil {
		return nil, err
	}
	binary.BigEndian.PutUint32(counter, binary.BigEndian.Uint32(counter)+1)
	a.dir.WrongMACs.MAC2 = 0
	return nil, nil
}

// purchaseKey also finds an SM4 key under its key index, the version plus 40, which toll software sends.
func (d *directory) purchaseKey(version byte, suite keys.Suite) (*keyRecord, error) {
	const sm4IndexBit = 0x40
	key := d.keyOfSuite(psamwire.PurchaseKey, version, suite)
	if key == nil && suite == keys.SM4 {
		key = d.keyOfSuite(psamwire.PurchaseKey, version&^sm4IndexBit, suite)
	}
	if key == nil {
		return nil, d.refuseNoKey(psamwire.PurchaseKey, ofVersionAndSuite(version, suite), mac1Clause)
	}
	return key, nil
}

func ofVersionAndSuite(version byte, suite keys.Suite) string {
	return fmt.Sprintf(" of version %02X for %s", version, suite)
}

// head returns the first size bytes of a binary file, in place, or nil.
func head(file *fs.File, size int) []byte {
	if file == nil || len(file.Data) < size {
		return nil
	}
	return file.Data[:size]
}

// terminal returns the terminal number, or nil.
func (s *state) terminal() []byte {
	if s.mf() == nil {
		return nil
	}
	return head(s.mf().ByID(terminalFile), terminalSize)
}

func (d *directory) counterFile() *fs.File {
	if file := d.ByID(counterFile); file != nil {
		return file
	}
	return d.ByID(otherCounterFile)
}

// counter returns the terminal transaction number, in place.
func (d *directory) counter() ([]byte, error) {
	if counter := head(d.counterFile(), counterSize); counter != nil {
		return counter, nil
	}
	return nil, iso7816.Refuse(iso7816.FileNotFound, mac1Clause, "%v has no binary file 0018 or 0019 with the terminal transaction number's 4 bytes", d)
}

func checkCounter(counter []byte) error {
	if binary.BigEndian.Uint32(counter) == math.MaxUint32 {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.Ruling, "the terminal transaction number is at its maximum, FFFFFFFF")
	}
	return nil
}

// mac2Tries is one counter for all of the directory's purchase keys, with the first one's limit.
func (d *directory) mac2Tries() tries {
	key := d.firstKey(psamwire.PurchaseKey)
	if key == nil {
		return tries{}
	}
	return tries{Limit: key.Tries.Limit, Left: key.Tries.Limit - min(d.WrongMACs.MAC2, key.Tries.Limit)}
}

func (d *directory) spendMAC2Try() iso7816.Status {
	counter := d.mac2Tries()
	status := counter.spend()
	d.WrongMACs.MAC2 = counter.Limit - counter.Left
	if counter.exhausted() {
		d.State = blocked
	}
	return status
}
