package doorlock

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"slices"
	"time"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// System authorizes and erases cards (7.2.2). It keeps no state. Online
// authorization (7.2.3) is a System whose Transmitter relays through the app.
type System struct {
	// Keys holds the masters "cck", "eak" and "iak".
	Keys keys.Set
	// Adjust, if not nil, can change the keys that come from them.
	Adjust Adjust
	// CAs are the CA keys that it trusts. Nil means keys.LockCAs().
	CAs []keys.CA
	// Random is crypto/rand if nil.
	Random io.Reader
	// Now is time.Now if nil.
	Now func() time.Time
}

// Certificate is what a genuine card's certificate says.
type Certificate struct {
	CAIndex byte
	// Expires is its last day.
	Expires time.Time
	Serial  [3]byte
}

// Grant is what authorization writes besides the EAK and the IAK.
type Grant struct {
	// Label is 1 to 16 bytes. Nil keeps the card's.
	Label []byte
	// Data goes to the start of the buffer. Its layout is the lock maker's (7.1.1 b).
	Data []byte
}

// open selects a card, which must be in one of the states, and derives its keys.
func (s System) open(card iso7816.Transmitter, want State, others ...State) (*link, error) {
	client := lockclient.Client{Card: card, Random: s.Random}
	if client.Random == nil {
		client.Random = rand.Reader
	}
	link, err := selectCard(client)
	if err != nil {
		return nil, err
	}
	if err := link.wantState(want); err != nil && !slices.Contains(others, link.card().State) {
		return nil, err
	}
	return link, link.deriveKeys(s.Keys, s.Adjust)
}

// genuine is a card that has proved its certified key.
type genuine struct {
	*link
	index   lockcert.Index // P1 of its public-key commands
	caIndex byte
	content lockcert.Content
}

// verify is open followed by dynamic data authentication (7.2.1 a).
func (s System) verify(card iso7816.Transmitter, want State, others ...State) (*genuine, error) {
	link, err := s.open(card, want, others...)
	if err != nil {
		return nil, err
	}
	cas, now := s.CAs, s.Now
	if cas == nil {
		cas = keys.LockCAs()
	}
	if now == nil {
		now = time.Now
	}
	proved := &genuine{link: link}
	if err := proved.readCertificate(cas); err != nil {
		return nil, err
	}
	if err := proved.content.Check(link.fci.CID, now()); err != nil {
		return nil, err
	}
	return proved, link.CheckSignature(proved.index, proved.content.Key)
}

// readCertificate takes the strongest certificate for which there is a CA key,
// since the FCI tells only the algorithm of the default one (6.4.2 e).
func (g *genuine) readCertificate(cas []keys.CA) error {
	indexes := []lockcert.Index{lockcert.RSA2048, lockcert.RSA1152, lockcert.RSA1024, lockcert.SM2}
	if g.fci.SM2 {
		indexes = append([]lockcert.Index{lockcert.SM2}, indexes[:3]...)
	}
	find := func(index byte) int { return slices.IndexFunc(cas, func(ca keys.CA) bool { return ca.Index == index }) }
	var tried []byte
	for _, index := range indexes {
		if find(byte(index)) < 0 {
			continue
		}
		certificate, caIndex, err := g.Certificate(index)
		if tried = append(tried, byte(index)); iso7816.StatusOf(err) == iso7816.ReferenceNotFound {
			continue
		}
		if err != nil {
			return err
		}
		if find(caIndex) < 0 {
			return fmt.Errorf("%w: the certificate names the CA index %02X", ErrUnknownCA, caIndex)
		}
		ca, err := lockcert.PublicOf(cas[find(caIndex)])
		if err != nil {
			return fmt.Errorf("the terminal's CA key %02X: %w", caIndex, err)
		}
		g.index, g.caIndex = index, caIndex
		g.content, err = ca.Open(certificate)
		return err
	}
	return fmt.Errorf("%w: it has no certificate under the terminal's CA indexes [% X]", ErrUnknownCA, tried)
}

// write gains the right to write, and stores the blocks (7.2.1 b and c).
func (g *genuine) write(blocks ...lockwire.Block) error {
	if g.fci.NeedsCCK || g.fci.LifeCycle == lockwire.InUse {
		if err := g.Authenticate(g.cck); err != nil {
			return err
		}
	}
	return g.Store(g.fci, g.index, g.content.Key, blocks...)
}

// Verify checks a card's certificate and dynamic signature, and changes nothing.
func (s System) Verify(card iso7816.Transmitter) (Card, Certificate, error) {
	proved, err := s.verify(card, Unauthorized, InUse)
	if err != nil {
		return Card{}, Certificate{}, err
	}
	day := proved.content.Expires
	expires := time.Date(day.Year, time.Month(day.Month), day.Day, 0, 0, 0, 0, time.UTC)
	return proved.card(), Certificate{CAIndex: proved.caIndex, Expires: expires, Serial: proved.content.Serial}, nil
}

// Authorize verifies a card that awaits authorization, and writes its EAK and
// IAK. A lock opens for it once the card's number is on that lock's list.
func (s System) Authorize(card iso7816.Transmitter, grant Grant) (Card, error) {
	if len(grant.Data) > lockwire.BufferSize {
		return Card{}, fmt.Errorf("the data is %d bytes, and the buffer holds %d", len(grant.Data), lockwire.BufferSize)
	}
	if err := checkLabel(grant.Label); err != nil {
		return Card{}, err
	}
	proved, err := s.verify(card, Unauthorized)
	if err != nil {
		return Card{}, err
	}
	// One block, so that a card pulled away is authorized wholly or not at all.
	if err := proved.write(lockwire.Block{Label: grant.Label, Keys: []lockwire.Key{proved.eak, proved.iak}}); err != nil {
		return Card{}, err
	}
	authorized, err := proved.confirm(InUse)
	if err != nil || len(grant.Data) == 0 {
		return authorized, err
	}
	buffer, err := proved.authenticate()
	if err == nil {
		err = buffer.Write(0, grant.Data)
	}
	if err != nil {
		return authorized, fmt.Errorf("the card is authorized, but lacks its data: %w", err)
	}
	return authorized, nil
}

// ChangeCCK replaces the CCK of a card in use. An empty Suite means the card's.
// Later operations need an Adjust that gives the new key.
func (s System) ChangeCCK(card iso7816.Transmitter, cck keys.Key) (Card, error) {
	proved, err := s.verify(card, InUse)
	if err != nil {
		return Card{}, err
	}
	cck.Suite = cmp.Or(cck.Suite, proved.fci.Suite)
	record, err := Key{Attributes: proved.cck.Attributes(), Secret: cck}.record(lockwire.CCK)
	if err != nil {
		return Card{}, err
	}
	return proved.card(), proved.write(lockwire.Block{Keys: []lockwire.Key{record}})
}

// Erase takes a card in use back to awaiting authorization (6.1 f). The standard
// gives no command for that, so it works with softcos cards only.
func (s System) Erase(card iso7816.Transmitter) (Card, error) {
	proved, err := s.verify(card, InUse)
	if err != nil {
		return Card{}, err
	}
	if err := proved.write(lockwire.Block{Erase: true}); err != nil {
		return Card{}, err
	}
	return proved.confirm(Unauthorized)
}
