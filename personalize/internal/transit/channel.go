package transit

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/softcos/softcos/internal/core/entropy"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// channel is the host's end of SCP02, at level 01: secrets are enciphered
// anyway, and the rest stays readable in a script or trace.
type channel struct {
	job     *issuing.Job
	static  cps.CardKeys
	random  io.Reader
	session *cps.Session
	block   byte
}

// open selects an application and authenticates.
func (c *channel) open(name string) error {
	if _, err := c.job.Send("SELECT", iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: []byte(name), Le: 256}); err != nil {
		return err
	}
	challenge := entropy.Draw(c.random, 8)
	answer, err := c.job.Send("INITIALIZE UPDATE", iso7816.Command{CLA: 0x80, INS: transitwire.InsInitializeUpdate, Data: challenge, Le: 256})
	if err != nil {
		return err
	}
	if len(answer) != transitwire.CPSHandshake.Size() {
		return fmt.Errorf("INITIALIZE UPDATE: the answer is %d bytes, want %d", len(answer), transitwire.CPSHandshake.Size())
	}
	field := func(key string) []byte { return transitwire.CPSHandshake.Cut(answer, key) }
	c.block, c.session = 0, cps.NewSession(c.static, cps.Handshake{
		KeyData: [10]byte(field("keydata")), Counter: [2]byte(field("sequence_counter")),
		HostChallenge: [8]byte(challenge), CardChallenge: [6]byte(field("card_challenge")),
	})
	if !bytes.Equal(field("card_cryptogram"), c.session.CardCryptogram()) {
		return errors.New("INITIALIZE UPDATE: the card's cryptogram is wrong, so it was made with another kmc")
	}
	return c.send("EXTERNAL AUTHENTICATE", iso7816.Command{INS: iso7816.InsExternalAuthenticate, P1: cps.LevelMAC, Data: c.session.HostCryptogram().Sum()})
}

func (c *channel) send(name string, cmd iso7816.Command) error {
	_, err := c.job.Send(name, c.session.Protect(cmd))
	return err
}

type block struct {
	data   []byte
	secret bool
}

// store sends groupings in as few blocks as keeps the secret ones apart, and
// splits only a grouping that no block could hold.
func (c *channel) store(groupings []cps.Grouping, last bool) error {
	const room, secretBlock, lastBlock = 255 - cps.MACSize, 0x60, 0x80
	blocks := []block{{}}
	for _, grouping := range groupings {
		encoded, secret := c.session.Conceal(grouping).Append(nil), grouping.DGI.IsSecret()
		for len(encoded) > 0 {
			if open := blocks[len(blocks)-1]; len(open.data) > 0 && (open.secret != secret || len(open.data)+len(encoded) > room) {
				blocks = append(blocks, block{})
			}
			open, n := &blocks[len(blocks)-1], min(len(encoded), room)
			open.data, open.secret, encoded = append(open.data, encoded[:n]...), secret, encoded[n:]
		}
	}
	for i, block := range blocks {
		cmd := iso7816.Command{INS: transitwire.InsStoreData, P2: c.block, Data: block.data}
		if block.secret {
			cmd.P1 = secretBlock
		}
		if last && i == len(blocks)-1 {
			cmd.P1 |= lastBlock
		}
		if err := c.send("STORE DATA", cmd); err != nil {
			return err
		}
		c.block++
	}
	return nil
}
