// Package lockclient sends the lock card's commands, for profiles and for
// package doorlock. It trusts no answer's length, and leaves every decision to
// its caller. Clauses are those of the smart lock NFC requirements.
package lockclient

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// ErrCryptogram means that INTERNAL AUTHENTICATE got a wrong answer.
var ErrCryptogram = errors.New("the card's cryptogram is wrong")

// anyLength is Le 00.
const anyLength = 256

// Client is a terminal's link to one card.
type Client struct {
	Card   iso7816.Transmitter
	Random io.Reader
}

func (c Client) draw(n int) ([]byte, error) {
	b := make([]byte, n)
	if _, err := io.ReadFull(c.Random, b); err != nil {
		return nil, fmt.Errorf("drawing the terminal's random: %w", err)
	}
	return b, nil
}

// fetch sends a command whose answer has a fixed size.
func (c Client) fetch(name string, cmd iso7816.Command, size int) ([]byte, error) {
	data, err := iso7816.Send(c.Card, name, cmd)
	if err == nil && len(data) != size {
		err = fmt.Errorf("%s: the answer is %d bytes, want %d", name, len(data), size)
	}
	return data, err
}

// fetchObject sends a command whose answer holds one of two tags, on which the standard's tables differ.
func (c Client) fetchObject(name string, cmd iso7816.Command, tag, otherTag iso7816.Tag) ([]byte, error) {
	data, err := iso7816.Send(c.Card, name, cmd)
	if err != nil {
		return nil, err
	}
	for _, tag := range []iso7816.Tag{tag, otherTag} {
		if value, ok := iso7816.Find(data, tag); ok {
			return value, nil
		}
	}
	return nil, fmt.Errorf("%s: the answer has no tag %v or %v", name, tag, otherTag)
}

// Select selects the application by its AID or the start of it.
func (c Client) Select(aid []byte) (lockwire.FCI, error) {
	data, err := iso7816.Send(c.Card, "SELECT", iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: aid})
	if err != nil {
		return lockwire.FCI{}, err
	}
	fci, err := lockwire.ParseFCI(data)
	if err != nil {
		err = fmt.Errorf("SELECT: %w", err)
	}
	return fci, err
}

// Certificate reads a certificate, and the index of the CA that is said to have signed it.
func (c Client) Certificate(index lockcert.Index) (certificate lockcert.Certificate, caIndex byte, err error) {
	const name = "GET ICC CERTIFICATE"
	cmd := iso7816.Command{CLA: 0x80, INS: lockwire.InsGetCertificate, P1: byte(index), Le: anyLength}
	if certificate.Signed, err = c.fetchObject(name, cmd, lockwire.TagCertificate, lockwire.TagCertificateEMV); err != nil {
		return certificate, 0, err
	}
	cmd.P2 = 0x01
	data, err := iso7816.Send(c.Card, name, cmd)
	if err != nil {
		return certificate, 0, err
	}
	certificate.Exponent, _ = iso7816.Find(data, lockwire.TagExponent)
	certificate.Remainder, _ = iso7816.Find(data, lockwire.TagRemainder)
	named, _ := iso7816.Find(data, lockwire.TagCAIndex)
	if len(named) != 1 {
		return certificate, 0, errors.New(name + ": the answer has no CA index in tag 8F")
	}
	return certificate, named[0], nil
}

// CheckSignature has the card prove that it holds the private half of key (6.4.4.3, 6.4.5.3).
func (c Client) CheckSignature(index lockcert.Index, key lockcert.Public) error {
	random, err := c.draw(lockcert.RandomSize)
	if err != nil {
		return err
	}
	cmd := iso7816.Command{CLA: 0x80, INS: lockwire.InsInternalSignature, P1: byte(index), Data: random}
	signature, err := c.fetchObject("INTERNAL SIGNATURE", cmd, lockwire.TagSignature, lockwire.TagSignatureEMV)
	if err != nil {
		return err
	}
	return key.Verify(signature, random)
}

// Authenticate proves the CCK or an EAK to the card, under a session key (6.5.8).
func (c Client) Authenticate(key lockwire.Key) error {
	random, err := c.draw(lockwire.RandomSize)
	if err != nil {
		return err
	}
	challenge, err := c.fetch("GET CHALLENGE", iso7816.Command{INS: iso7816.InsGetChallenge, Le: lockwire.RandomSize}, lockwire.RandomSize)
	if err != nil {
		return err
	}
	_, err = iso7816.Send(c.Card, "EXTERNAL AUTHENTICATE with "+key.String(), iso7816.Command{
		INS: iso7816.InsExternalAuthenticate, P1: lockwire.WithSessionKey, P2: key.ID(),
		Data: append(lockwire.ExternalCryptogram(key.Cipher(), random, challenge), random...),
	})
	return err
}

// CheckKey has the card prove an IAK under a session key (6.5.9), which opens its buffer.
func (c Client) CheckKey(iak lockwire.Key) (*Buffer, error) {
	const cryptogramSize = 16
	random, err := c.draw(lockwire.RandomSize)
	if err != nil {
		return nil, err
	}
	cmd := iso7816.Command{INS: iso7816.InsInternalAuthenticate, P1: lockwire.WithSessionKey, P2: iak.ID(), Data: random}
	answer, err := c.fetch("INTERNAL AUTHENTICATE with "+iak.String(), cmd, cryptogramSize+lockwire.RandomSize)
	if err != nil {
		return nil, err
	}
	got, cardRandom := answer[:cryptogramSize], answer[cryptogramSize:]
	sessionKey := lockwire.SessionKey(iak.Cipher(), random, cardRandom)
	if !bytes.Equal(got, lockwire.Cryptogram(sessionKey, random)) {
		return nil, fmt.Errorf("%w: %X is not the answer of %v to the random %X", ErrCryptogram, got, iak, random)
	}
	return &Buffer{card: c.Card, channel: lockwire.NewChannel(sessionKey, random, cardRandom)}, nil
}

// Store sends a fresh CTK under the card's public key, and then the blocks under the CTK (6.5.5, 6.5.6).
func (c Client) Store(fci lockwire.FCI, index lockcert.Index, key lockcert.Public, blocks ...lockwire.Block) error {
	return c.store(fci, index, key, blocks, len(blocks))
}

// StoreUnfinished is Store that stops before the last block.
func (c Client) StoreUnfinished(fci lockwire.FCI, index lockcert.Index, key lockcert.Public, blocks ...lockwire.Block) error {
	return c.store(fci, index, key, blocks, len(blocks)+1)
}

func (c Client) store(fci lockwire.FCI, index lockcert.Index, key lockcert.Public, blocks []lockwire.Block, count int) error {
	ctk, err := c.draw(16)
	if err != nil {
		return err
	}
	envelope, err := key.Seal(c.Random, ctk)
	if err != nil {
		return fmt.Errorf("enciphering the CTK: %w", err)
	}
	cmd := iso7816.Command{CLA: 0x80, INS: lockwire.InsWriteCTK, P1: byte(index)}
	if len(envelope) > 255 {
		cmd.Data, envelope = envelope[:len(envelope)/2], envelope[len(envelope)/2:]
		if _, err := iso7816.Send(c.Card, "WRITE CTK", cmd); err != nil {
			return err
		}
	}
	cmd.P2, cmd.Data = lockwire.Last, envelope
	random, err := c.fetch("WRITE CTK", cmd, lockwire.RandomSize)
	if err != nil {
		return err
	}
	channel := lockwire.NewChannel(keys.Key{Suite: fci.Suite, Value: ctk}, fci.CID[:], random)
	for i, block := range blocks {
		if _, err := iso7816.Send(c.Card, "STORE DATA", channel.SealCommand(numbered(0x84, i, count), block.Bytes())); err != nil {
			return err
		}
	}
	return nil
}

// numbered is the header of one of count STORE DATA or PRE-PERSONALIZE commands.
func numbered(class byte, number, count int) iso7816.Command {
	cmd := iso7816.Command{CLA: class, INS: lockwire.InsStoreData, P2: byte(number)}
	if number == count-1 {
		cmd.P1 = lockwire.Last
	}
	return cmd
}

// Generate has a blank card make a key pair.
func (c Client) Generate(index lockcert.Index) (lockcert.Public, error) {
	const name = "GENERATE KEY PAIR"
	template, err := iso7816.Send(c.Card, name, iso7816.Command{CLA: 0x80, INS: lockwire.InsGenerateKeyPair, P1: byte(index), Le: anyLength})
	if err != nil {
		return nil, err
	}
	key, err := index.ParseTemplate(template)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return key, nil
}

// PrePersonalize takes a blank card to state 03.
func (c Client) PrePersonalize(issuance lockcert.Issuance) error {
	parts := slices.Collect(slices.Chunk(issuance.Bytes(), 255))
	for i, part := range parts {
		cmd := numbered(0x80, i, len(parts))
		cmd.Data = part
		if _, err := iso7816.Send(c.Card, "PRE-PERSONALIZE", cmd); err != nil {
			return err
		}
	}
	return nil
}
