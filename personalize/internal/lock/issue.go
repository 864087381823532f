package lock

import (
	"errors"
	"slices"

	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Issue implements issuing.Profile. Unlike a lock it does not verify the card, which may be broken on purpose.
func (p *Profile) Issue(job *issuing.Job) error {
	if p.IsBlank {
		return nil
	}
	if job.KeyCard != nil {
		return errors.New("a key card holds 3DES keys, and a lock card takes AES or SM4 keys: give their masters with --keys FILE or --set keys.NAME=HEX")
	}
	job.SeedApart(p.Number.String())
	client := lockclient.Client{Card: job, Random: job.Random("lock/" + p.Number.String())}
	if _, err := client.Select(p.aid()); err != nil {
		return err
	}
	issuance, public, err := p.issuance(job, client)
	if err != nil {
		return err
	}
	if err := client.PrePersonalize(issuance); err != nil {
		return err
	}
	if p.hasKeys() {
		if err := p.authorize(client, job.Keys, issuance, public); err != nil {
			return err
		}
	}
	if p.State == locked {
		return useUpTries(client, p.key(p.keyToLock(), job.Keys))
	}
	return nil
}

// issuance returns the data of pre-personalization, and the default pair's public key.
func (p *Profile) issuance(job *issuing.Job, client lockclient.Client) (issuance lockcert.Issuance, usual lockcert.Public, err error) {
	issuance = lockcert.Issuance{CID: *p.Number, CCK: p.key(lockwire.CCK, job.Keys), Flags: lockwire.Flags{
		LifeCycle: lockwire.Unauthorized, Suite: p.Cipher, SM2: p.KeyPair.Algorithm == lockcert.SM2, NeedsCCK: !bool(p.FreeWrite),
	}}
	if p.Broken.ActedByCard() {
		issuance.Defect = p.Broken
	}
	for i := range p.keyPairs() {
		pair, public, err := p.certify(job, client, i)
		if err != nil {
			return issuance, nil, err
		}
		if issuance.Pairs = append(issuance.Pairs, pair); i == 0 {
			usual = public
		}
	}
	issuance.Label, err = p.label()
	return issuance, usual, err
}

func (p *Profile) authorize(client lockclient.Client, masters keys.Set, issuance lockcert.Issuance, public lockcert.Public) error {
	if issuance.Flags.NeedsCCK {
		if err := client.Authenticate(issuance.CCK); err != nil {
			return err
		}
	}
	eak, iak := p.key(lockwire.EAK, masters), p.key(lockwire.IAK, masters)
	block := lockwire.Block{Keys: slices.Concat([]lockwire.Key{eak, iak}, p.MoreKeys)}
	store := client.Store
	if p.Broken == lockwire.UnfinishedAuthorization {
		store = client.StoreUnfinished
	}
	err := store(lockwire.FCI{CID: issuance.CID, Flags: issuance.Flags}, p.KeyPair.Algorithm, public, block)
	if err != nil || len(p.Buffer) == 0 {
		return err
	}
	if err := client.Authenticate(eak); err != nil {
		return err
	}
	buffer, err := client.CheckKey(iak)
	if err != nil {
		return err
	}
	return buffer.Write(0, p.Buffer)
}

func useUpTries(client lockclient.Client, key lockwire.Key) error {
	key[len(key)-1] ^= 0xFF
	for left := lockwire.MaxTries - 1; left >= 0; left-- {
		err := client.Authenticate(key)
		if iso7816.StatusOf(err) != iso7816.TriesLeft(left) {
			return errors.Join(errors.New("a wrong key did not cost a try"), err)
		}
	}
	return nil
}
