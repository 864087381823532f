package exam

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// testLock makes each check of the standard on a line of its own, apart from package doorlock, so that a flaw can leave one out.
type testLock struct {
	traits
	masters keys.Set
	cas     []keys.CA
	card    iso7816.Transmitter
	fci     lockwire.FCI
	drawn   byte
}

// overlook drops a refusal by the card, if the lock has the flaw.
func (k *testLock) overlook(err error, flaw string) error {
	if iso7816.StatusOf(err) != 0 && k.has(flaw) {
		return nil
	}
	return err
}

func (k *testLock) random(size int, purpose string) []byte {
	b := make([]byte, size)
	switch k.drawn++; {
	case k.has("counts its " + purpose):
		b[0] = k.drawn
	case k.has("borrows its " + purpose):
		challenge, _ := k.challenge()
		copy(b, challenge)
	case !k.has("fixes its " + purpose):
		_, _ = rand.Read(b)
	}
	return b
}

func (k *testLock) challenge() ([]byte, error) { return ask(k.card, 8, "0084000008") }

func (k *testLock) choose() (err error) {
	aid := lockwire.AIDPrefix
	if k.has("selects one instance") {
		aid = lockwire.DefaultAID
	}
	if k.has("probes") {
		if _, err := ask(k.card, -1, "00A40400", []byte("2PAY.SYS.DDF01")); errors.Is(err, iso7816.ErrNoResponse) {
			return err
		}
	}
	answer, err := ask(k.card, -1, "00A40400", []byte(aid))
	if err == nil {
		k.fci, err = lockwire.ParseFCI(answer)
	}
	if k.has("takes the cipher from the key pair") && !k.fci.SM2 {
		k.fci.Suite = keys.AES
	}
	return err
}

func (k *testLock) key(name string) keys.Key {
	master := k.masters.Key(name, k.fci.Suite)
	if k.has("writes the master " + name) {
		return master
	}
	return k.fci.CID.Derive(master)
}

func (k *testLock) tap(d *desk) error {
	k.card = d.card
	if err := k.choose(); err != nil {
		return err
	}
	if !k.has("unlocks") || k.has("authorizes") && k.fci.LifeCycle != lockwire.InUse {
		return k.authorize()
	}
	return k.unlock()
}

func (k *testLock) prove(name string, id byte) error {
	challenge, err := k.challenge()
	if err != nil {
		return err
	}
	var random []byte
	header := fmt.Sprintf("008200%02X", id)
	if k.has("session keys") {
		random, header = k.random(8, "session"), fmt.Sprintf("008280%02X", id)
	} else if k.has("session keys by P2") {
		random, header = k.random(8, "session"), fmt.Sprintf("008200%02X", id|0x80)
	}
	_, err = ask(k.card, 0, header, lockwire.ExternalCryptogram(k.key(name), random, challenge), random)
	return err
}

func (k *testLock) authenticate(name string, id byte) error {
	if k.has("tries without a challenge") {
		_, _ = ask(k.card, 0, fmt.Sprintf("008200%02X", id), make([]byte, 16))
	}
	err := k.prove(name, id)
	if iso7816.StatusOf(err) != 0 && k.has("tries again") {
		return k.prove(name, id)
	}
	return err
}

func (k *testLock) unlock() error {
	listed := strings.HasPrefix(k.fci.CID.String(), "99000100000000")
	if err := cmp.Or(k.demand(k.fci.LifeCycle == lockwire.InUse, "ignores the state"), k.demand(listed, "has no list")); err != nil || k.has("opens by the CID") {
		return err
	}
	if k.has("verifies at the door") {
		if _, _, err := k.verify(); err != nil {
			return err
		}
	}
	err := k.authenticate("eak", 1)
	if status := iso7816.StatusOf(err); status != 0 && k.has("opens on "+status.String()) {
		return nil
	}
	if err = k.overlook(err, "leaves the EAK to the card"); err != nil {
		return err
	}
	channel, err := k.checkKey()
	if errors.Is(err, iso7816.ErrNoResponse) && k.has("opens when torn") {
		return nil
	}
	if err != nil || channel == nil {
		return k.overlook(err, "opens on a refusal")
	}
	return k.useBuffer(channel)
}

func (k *testLock) checkKey() (channel *lockwire.Channel, err error) {
	random, key, header := k.random(8, "challenge"), k.key("iak"), "00880001"
	if k.has("session keys") {
		header = "00888001"
	} else if k.has("session keys by P2") {
		header = "00880081"
	}
	answer, err := ask(k.card, -1, header, random)
	if err != nil || k.has("trusts 9000") {
		return nil, err
	}
	if header != "00880001" && len(answer) == 24 {
		key = lockwire.SessionKey(key, random, answer[16:])
		answer, channel = answer[:16], lockwire.NewChannel(key, random, answer[16:])
	}
	right := lockwire.Cryptogram(key, random)
	switch {
	case k.has("compares what came"):
		right = right[:min(len(answer), 16)]
	case k.has("compares 8 bytes") && len(answer) == 16:
		answer, right = answer[:8], right[:8]
	}
	return channel, k.demand(bytes.Equal(answer, right), "trusts 9000")
}

func (k *testLock) useBuffer(channel *lockwire.Channel) error {
	if k.has("closes the buffer") {
		_, _ = k.challenge()
	}
	if k.has("reads") {
		answer, err := ask(k.card, -1, "80B0000010")
		if err != nil {
			return k.overlook(err, "closes the buffer")
		}
		if _, err := channel.OpenResponse(answer); err != nil {
			return k.demand(false, "ignores the MAC")
		}
	}
	if k.has("logs if it can") {
		_, _ = iso7816.Send(k.card, "WRITE BUFFER", channel.SealCommand(iso7816.Command{CLA: 0x84, INS: 0xD0}, []byte("opened")))
	}
	return nil
}

func (k *testLock) authorize() error {
	if state := k.fci.LifeCycle; state != lockwire.Unauthorized && k.has(fmt.Sprintf("is content with %02X", state)) {
		return nil
	}
	err := cmp.Or(k.demand(k.fci.LifeCycle == lockwire.Unauthorized, "ignores the state"), k.demand(k.fci.NeedsCCK || !k.has("insists on the CCK"), "is sound"))
	if err == nil && k.has("proves the CCK first") {
		err = k.authenticate("cck", 0)
	}
	if err != nil {
		return err
	}
	index, public, err := k.verify()
	if err != nil {
		return err
	}
	if !k.has("proves the CCK first") && (k.fci.NeedsCCK || k.has("always proves the CCK")) {
		if err := k.overlook(k.authenticate("cck", 0), "ignores EXTERNAL AUTHENTICATE"); err != nil {
			return err
		}
	}
	err = k.overlook(k.store(index, public), "ignores STORE DATA")
	if errors.Is(err, iso7816.ErrNoResponse) && k.has("succeeds when torn") {
		return nil
	}
	if err != nil || !k.has("tries its keys") {
		return err
	}
	if err = k.authenticate("eak", 1); err == nil {
		_, err = k.checkKey()
	}
	return err
}

func (k *testLock) store(index byte, card keys.CA) error {
	ctk := k.random(16, "CTK")
	public, err := lockcert.PublicOf(card)
	if err != nil {
		return err
	}
	envelope, err := public.Seal(rand.Reader, ctk)
	if err != nil {
		return err
	}
	size := 255
	if k.has("small frames") {
		size = 100
	} else if k.has("sends one long command") {
		size = 256
	}
	var random []byte
	for rest := envelope; len(rest) > 0 && err == nil; rest = rest[min(size, len(rest)):] {
		cmd := iso7816.Command{CLA: 0x80, INS: 0xB8, P1: index, Data: rest[:min(size, len(rest))]}
		if len(rest) <= size {
			cmd.P2 = 0x80
		}
		random, err = iso7816.Send(k.card, "WRITE CTK", cmd)
	}
	if err != nil || len(random) != 8 {
		return cmp.Or(err, errShort)
	}
	eak, iak := lockwire.NewKey(lockwire.EAK, 0xC1, 1, k.key("eak")), lockwire.NewKey(lockwire.IAK, 0xC1, 1, k.key("iak"))
	blocks := []lockwire.Block{{Keys: []lockwire.Key{eak, iak}}}
	if k.has("small frames") {
		blocks = []lockwire.Block{{Label: []byte("ROOM 815")}, {Keys: []lockwire.Key{eak}}, {Keys: []lockwire.Key{iak}}}
	}
	channel := lockwire.NewChannel(keys.Key{Suite: k.fci.Suite, Value: ctk}, k.fci.CID[:], random)
	for i := 0; i < len(blocks) && err == nil; i++ {
		cmd := iso7816.Command{CLA: 0x84, INS: 0xE2, P2: byte(i)}
		if i == len(blocks)-1 {
			cmd.P1 = 0x80
		}
		_, err = iso7816.Send(k.card, "STORE DATA", channel.SealCommand(cmd, blocks[i].Bytes()))
	}
	return err
}
