package terminal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// psamName is the PSAM's transit application (transit terminal specification, 6.2.3).
const psamName = "MOT.CPTSAM01"

// PSAMKey describes one of a PSAM's keys.
type PSAMKey struct {
	// Usage is the key's type, under 3 bits that count the factors which a terminal sends.
	Usage, Version byte
	// Algorithm is 04 for SM4, and anything else for 3DES.
	Algorithm byte
}

func (k PSAMKey) kind() psamwire.KeyType { return psamwire.KeyTypeOf(k.Usage) }

// factorsOf returns those of a card key's factors that the PSAM applies. It holds its key diversified by the rest.
func (k PSAMKey) factorsOf(path [][]byte) [][]byte { return path[max(len(path)-int(k.Usage>>5), 0):] }

// psamClient is a PSAM with its transit application selected (transit terminal specification, appendix B).
type psamClient struct {
	card     iso7816.Transmitter
	terminal []byte // the terminal number, 6 bytes
	keyIndex byte   // the purchase key index to send to cards
	keys     []PSAMKey
}

// sendSized is iso7816.Send for an answer that must have n bytes.
func sendSized(card iso7816.Transmitter, name string, cmd iso7816.Command, n int) ([]byte, error) {
	data, err := iso7816.Send(card, name, cmd)
	if err == nil && len(data) != n {
		return nil, fmt.Errorf("%s: the answer is %d bytes, want %d", name, len(data), n)
	}
	return data, err
}

func readBinary(sfi byte, n int) iso7816.Command {
	return iso7816.Command{INS: iso7816.InsReadBinary, P1: 0x80 | sfi, Le: n}
}

func (p Purse) openPSAM() (*psamClient, error) { return openPSAM(p.PSAM, p.PSAMName, p.PSAMKeys) }

// openPSAM reads the terminal number and selects the application; an empty name means the usual one.
func openPSAM(card iso7816.Transmitter, name []byte, held []PSAMKey) (*psamClient, error) {
	const terminalSFI, publicSFI, publicSize = 0x16, 0x17, 25
	if card == nil {
		return nil, errors.New("the terminal has no PSAM")
	}
	if _, err := iso7816.Send(card, "SELECT of the PSAM's MF", iso7816.Command{INS: iso7816.InsSelect, Data: []byte{0x3F, 0x00}}); err != nil {
		return nil, err
	}
	terminal, err := sendSized(card, "READ BINARY of the PSAM's file 0016", readBinary(terminalSFI, 6), 6)
	if err != nil {
		return nil, err
	}
	if _, err := iso7816.Send(card, "SELECT of the PSAM's application", selectCommand(name, psamName)); err != nil {
		return nil, err
	}
	psam := &psamClient{card: card, terminal: terminal, keyIndex: 0x01, keys: held}
	switch public, err := iso7816.Send(card, "READ BINARY of the PSAM's file 0017", readBinary(publicSFI, publicSize)); {
	case lacksFile(err):
	case err != nil:
		return nil, err
	case len(public) == 0:
		return nil, errors.New("the PSAM's file 0017 is empty, and should start with the key index")
	default:
		psam.keyIndex = public[0]
	}
	return psam, nil
}

// key returns the PSAM's key of a type, version and cipher. If that is not listed, it takes the whole path.
func (s *psamClient) key(kind psamwire.KeyType, version byte, suite keys.Suite, path [][]byte) (key PSAMKey, listed bool) {
	for _, key := range s.keys {
		if key.kind() == kind && key.Version == version && keys.SuiteOf(key.Algorithm) == suite {
			return key, true
		}
	}
	return PSAMKey{Usage: byte(len(path))<<5 | byte(kind), Version: version}, false
}

// cryptKey returns the key of the usual version, or else the first of that type and cipher.
func (s *psamClient) cryptKey(kind psamwire.KeyType, usual byte, suite keys.Suite, path [][]byte) PSAMKey {
	key, listed := s.key(kind, versionFor(suite, usual), suite, path)
	first := slices.IndexFunc(s.keys, func(key PSAMKey) bool { return key.kind() == kind && keys.SuiteOf(key.Algorithm) == suite })
	if !listed && first >= 0 {
		return s.keys[first]
	}
	return key
}

// lastFirst joins factors as a PSAM takes them: the one that it applies last comes first.
func lastFirst(factors [][]byte) []byte {
	var joined []byte
	for _, factor := range slices.Backward(factors) {
		joined = append(joined, factor...)
	}
	return joined
}

// initPurchase opens a purchase, and returns the terminal transaction number and MAC1 (B.7).
func (s *psamClient) initPurchase(r PurseReceipt, path [][]byte) (sequence uint32, mac1 [4]byte, err error) {
	f := r.purchaseFields()
	key, _ := s.key(psamwire.PurchaseKey, r.KeyVersion, keys.SuiteOf(r.Algorithm), path)
	data := slices.Concat(f.Random[:], f.Counter[:], f.Amount[:], f.Type[:], f.Time[:], []byte{r.KeyVersion, r.Algorithm}, lastFirst(key.factorsOf(path)))
	answer, err := sendSized(s.card, "INIT SAM FOR PURCHASE", iso7816.Command{CLA: 0x80, INS: psamwire.InsInitPurchase, Data: data, Le: 8}, 8)
	if err != nil {
		return 0, mac1, err
	}
	return binary.BigEndian.Uint32(answer), [4]byte(answer[4:]), nil
}

// creditPurchase has the PSAM check the card's MAC2 (B.8).
func (s *psamClient) creditPurchase(mac2 []byte) error {
	_, err := iso7816.Send(s.card, "CREDIT SAM FOR PURCHASE", iso7816.Command{CLA: 0x80, INS: psamwire.InsCreditSAM, Data: mac2})
	return err
}

// The versions of the built-in PSAM's 3DES keys for MACs.
const psamCAPPVersion, psamMaintainVersion = 0x01, 0x02

// sm4Offset is added to a key's index or version to ask for SM4.
const sm4Offset = 0x40

func versionFor(suite keys.Suite, version byte) byte {
	if suite == keys.SM4 {
		return version + sm4Offset
	}
	return version
}

// derive has the PSAM make a card's key, for one computation. The path is first applied first (B.1).
func (s *psamClient) derive(key PSAMKey, path [][]byte) error {
	cmd := iso7816.Command{CLA: 0x80, INS: psamwire.InsInitCrypt, P1: key.Usage, P2: key.Version, Data: lastFirst(key.factorsOf(path))}
	_, err := iso7816.Send(s.card, "INIT_FOR_DESCRYPT", cmd)
	return err
}

// encipher is keys.Key.Wrap under a card's key (B.2).
func (s *psamClient) encipher(key PSAMKey, suite keys.Suite, path [][]byte, data []byte) ([]byte, error) {
	if err := s.derive(key, path); err != nil {
		return nil, err
	}
	plain := append([]byte{byte(len(data))}, data...)
	if len(plain)%suite.BlockSize() != 0 {
		plain = suite.Pad(plain)
	}
	return sendSized(s.card, "DES CRYPT", iso7816.Command{CLA: 0x80, INS: psamwire.InsCrypt, Data: plain}, len(plain))
}

// mac returns the 4-byte MAC of a message under a card's key. It fills iv to a block, and pads the message (B.2).
func (s *psamClient) mac(key PSAMKey, suite keys.Suite, path [][]byte, iv, message []byte) ([]byte, error) {
	const isMAC, moreFollows, hasIV, chunk = 0x01, 0x02, 0x04, 240
	if err := s.derive(key, path); err != nil {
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
