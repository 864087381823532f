package terminal

import (
	"errors"
	"fmt"
	"slices"

	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// psamName is the PSAM's transit application (transit terminal specification, 6.2.3).
const psamName = "MOT.CPTSAM01"

// psamClient is a PSAM with its transit application selected (transit terminal specification, appendix B).
type psamClient struct {
	card     iso7816.Transmitter
	terminal []byte // the terminal number, 6 bytes
	keyIndex byte   // the purchase key index to send to cards
}

// sendSized is iso7816.Send for an answer that must have n bytes.
func sendSized(card iso7816.Transmitter, name string, cmd iso7816.Command, n int) ([]byte, error) {
	data, err := iso7816.Send(card, name, cmd)
	if err == nil && len(data) != n {
		return nil, fmt.Errorf("%s: the answer is %d bytes, want %d", name, len(data), n)
	}
	return data, err
}

// readStart reads the first n bytes of a transparent file.
func readStart(card iso7816.Transmitter, owner string, sfi byte, n int) ([]byte, error) {
	return sendSized(card, fmt.Sprintf("READ BINARY of %s's file %04X", owner, sfi), iso7816.Command{INS: iso7816.InsReadBinary, P1: 0x80 | sfi, Le: n}, n)
}

// openPSAM reads the terminal number and selects the application; an empty name means the usual one.
func openPSAM(card iso7816.Transmitter, name []byte) (*psamClient, error) {
	const terminalSFI, publicSFI, publicSize = 0x16, 0x17, 25
	if card == nil {
		return nil, errors.New("the terminal has no PSAM")
	}
	if len(name) == 0 {
		name = []byte(psamName)
	}
	if _, err := iso7816.Send(card, "SELECT of the PSAM's MF", iso7816.Command{INS: iso7816.InsSelect, Data: []byte{0x3F, 0x00}}); err != nil {
		return nil, err
	}
	terminal, err := readStart(card, "the PSAM", terminalSFI, 6)
	if err != nil {
		return nil, err
	}
	if _, err := iso7816.Send(card, "SELECT of the PSAM's application", iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: name}); err != nil {
		return nil, err
	}
	public, err := readStart(card, "the PSAM", publicSFI, publicSize)
	if err != nil {
		return nil, err
	}
	return &psamClient{card: card, terminal: terminal, keyIndex: public[0]}, nil
}

// lastFirst joins factors as a PSAM takes them: the one that it applies last comes first.
func lastFirst(factors [][]byte) []byte {
	var joined []byte
	for _, factor := range slices.Backward(factors) {
		joined = append(joined, factor...)
	}
	return joined
}

// initPurchase returns the terminal transaction number and MAC1. fields is the
// 20 bytes from the card's random to its algorithm id (B.7.3).
func (s *psamClient) initPurchase(fields []byte, factors [][]byte) (sequence, mac1 []byte, err error) {
	cmd := iso7816.Command{CLA: 0x80, INS: psamwire.InsInitPurchase, Data: slices.Concat(fields, lastFirst(factors)), Le: 8}
	answer, err := sendSized(s.card, "INIT SAM FOR PURCHASE", cmd, 8)
	if err != nil {
		return nil, nil, err
	}
	return answer[:4], answer[4:], nil
}

// creditPurchase has the PSAM check the card's MAC2 (B.8).
func (s *psamClient) creditPurchase(mac2 []byte) error {
	_, err := iso7816.Send(s.card, "CREDIT SAM FOR PURCHASE", iso7816.Command{CLA: 0x80, INS: psamwire.InsCreditSAM, Data: mac2})
	return err
}

// psamKey names a key in the PSAM. Its SM4 twin has the version plus 40.
type psamKey struct{ kind, version byte }

// The keys with which the built-in PSAM makes MACs.
var (
	psamCAPPKey     = psamKey{0x06, 0x01}
	psamMaintainKey = psamKey{0x05, 0x02}
)

// sm4Offset is added to a key's index or version to ask for SM4.
const sm4Offset = 0x40

// mac returns the 4-byte MAC of a message under a card's key, which the factors
// lead to, first applied first. It fills iv to a block, and pads the message (B.1, B.2).
func (s *psamClient) mac(key psamKey, suite keys.Suite, factors [][]byte, iv, message []byte) ([]byte, error) {
	const isMAC, moreFollows, hasIV, chunk = 0x01, 0x02, 0x04, 240
	if suite == keys.SM4 {
		key.version += sm4Offset
	}
	prepare := iso7816.Command{CLA: 0x80, INS: psamwire.InsInitCrypt, P1: byte(len(factors))<<5 | key.kind, P2: key.version, Data: lastFirst(factors)}
	if _, err := iso7816.Send(s.card, "INIT_FOR_DESCRYPT", prepare); err != nil {
		return nil, err
	}
	data := make([]byte, suite.BlockSize())
	copy(data, iv)
	data = append(data, suite.Pad(message)...)
	cmd := iso7816.Command{CLA: 0x80, INS: psamwire.InsCrypt, P1: isMAC | hasIV}
	for ; len(data) > chunk; data, cmd.P1 = data[chunk:], isMAC {
		cmd.P1, cmd.Data = cmd.P1|moreFollows, data[:chunk]
		if _, err := iso7816.Send(s.card, "DES CRYPT", cmd); err != nil {
			return nil, err
		}
	}
	cmd.Data = data
	return sendSized(s.card, "DES CRYPT", cmd, 4)
}
