package doorlock

import (
	"cmp"
	"fmt"
	"time"

	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Issuer pre-personalizes blank cards (6.6). The standard gives no commands for
// that, so it works with softcos cards only.
type Issuer struct {
	// Keys holds the master "cck".
	Keys keys.Set
	// Adjust, if not nil, can change the CCK.
	Adjust Adjust
	// CAPrivateKey is p || q for RSA, and d for SM2. Nil means the test CA of the order's index.
	CAPrivateKey []byte
	// CAExponent is 3, or 65537 (or zero).
	CAExponent int
}

// Order describes one card. Only Number is needed.
type Order struct {
	// Number is the CID: 16 digits, the last of them the Luhn digit.
	Number string
	// CAIndex chooses the key pair: 01 RSA-1024, 02 RSA-1152, 04 (or zero) RSA-2048, 08 SM2.
	CAIndex byte
	// Suite is keys.AES or keys.SM4. Empty means SM4 with SM2, and otherwise AES.
	Suite keys.Suite
	// Label is 1 to 16 bytes. Nil keeps the card's.
	Label []byte
	// Expires is in the certificate's last month. Zero means December 2049.
	Expires time.Time
	// Serial is the certificate's number.
	Serial [3]byte
	// FreeWrite lets a terminal authorize the card without the CCK.
	FreeWrite bool
}

// PrePersonalize has a blank card make its key pair, certifies it, and writes the
// certificate, the CID and the CCK. The card then awaits authorization.
func (i Issuer) PrePersonalize(card iso7816.Transmitter, order Order) (Card, error) {
	index := cmp.Or(lockcert.Index(order.CAIndex), lockcert.RSA2048)
	content, flags, err := order.resolve(index)
	if err != nil {
		return Card{}, err
	}
	ca, err := i.authority(index)
	if err != nil {
		return Card{}, fmt.Errorf("the CA's key: %w", err)
	}
	link, err := selectCard(lockclient.Client{Card: card})
	if err != nil {
		return Card{}, err
	}
	if err := link.wantState(Blank); err != nil {
		return Card{}, err
	}
	link.fci.CID, link.fci.Suite = content.CID, flags.Suite
	if err := link.deriveKeys(i.Keys, i.Adjust); err != nil {
		return Card{}, err
	}
	if content.Key, err = link.Generate(index); err != nil {
		return Card{}, err
	}
	certificate, err := ca.Certify(content)
	if err != nil {
		return Card{}, err
	}
	pairs := []lockcert.IssuedPair{{Index: index, Certificate: certificate}}
	if err := link.PrePersonalize(lockcert.Issuance{CID: content.CID, Label: order.Label, Flags: flags, CCK: link.cck, Pairs: pairs}); err != nil {
		return Card{}, err
	}
	return link.confirm(Unauthorized)
}

func (i Issuer) authority(index lockcert.Index) (lockcert.Pair, error) {
	if i.CAPrivateKey == nil {
		ca, _ := index.TestPairs()
		return ca, nil
	}
	return index.ImportPair(i.CAPrivateKey, cmp.Or(i.CAExponent, lockcert.UsualExponent))
}

func (o Order) resolve(index lockcert.Index) (content lockcert.Content, flags lockwire.Flags, err error) {
	flags = lockwire.Flags{LifeCycle: lockwire.Unauthorized, Suite: o.Suite, SM2: index == lockcert.SM2, NeedsCCK: !o.FreeWrite}
	if flags.SM2 {
		flags.Suite = cmp.Or(flags.Suite, keys.SM4)
	}
	flags.Suite = cmp.Or(flags.Suite, keys.AES)
	content = lockcert.Content{Expires: value.Date{Year: 2049, Month: 12, Day: 31}, Serial: o.Serial}
	if !o.Expires.IsZero() {
		content.Expires = value.DateOf(o.Expires)
	}
	switch content.CID, err = lockwire.ParseCID(o.Number); {
	case err != nil:
	case !index.Valid():
		err = fmt.Errorf("the CA index is %02X, want 01, 02, 04 or 08", o.CAIndex)
	case flags.Suite != keys.AES && flags.Suite != keys.SM4:
		err = fmt.Errorf("the cipher is %s, want aes or sm4", flags.Suite)
	default:
		err = cmp.Or(lockcert.CheckExpiry(content.Expires), checkLabel(o.Label))
	}
	return content, flags, err
}

func checkLabel(label []byte) error {
	if label == nil {
		return nil
	}
	return lockwire.CheckLabel(label)
}
