// Package lock names the lock card's flows for scenarios.
package lock

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/internal/wire/lock/lockclient"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal/doorlock"
)

// lockMemory holds each door's list of cards.
type lockMemory struct{ lists map[string][]string }

// Flows lists the flows.
func Flows() []flows.Flow {
	const unusedKey = "the flow does not use that key"
	return []flows.Flow{
		textcall.Define("lock-prepersonalize", "The issuer gives a blank lock card its CID, certified key pair and CCK", lockPrePersonalize),
		textcall.Define("lock-verify", "Checks a lock card's certificate and dynamic signature", lockVerify),
		textcall.Define("lock-authorize", "A lock or a system verifies a card, and writes its EAK and IAK", lockAuthorize),
		flows.Ignoring(textcall.Define("lock-enroll", "A lock verifies a card that was authorized elsewhere, and lists it", lockEnroll),
			unusedKey, "cck", "eak", "iak", "eak-id", "iak-id"),
		textcall.Define("lock-list", "Changes a lock's list of cards by number, as its system would", lockList),
		flows.Ignoring(textcall.Define("unlock", "A listed card opens the lock, which can then write and read the buffer", lockUnlock),
			unusedKey, "cck"),
		flows.Ignoring(textcall.Define("lock-change-cck", "Replaces the CCK of a lock card in use", lockChangeCCK),
			"the flow uses the CCK alone, and no lock's list", "door", "eak", "iak", "eak-id", "iak-id"),
		flows.Ignoring(textcall.Define("lock-erase", "Erases a lock card for reuse, and takes it off the list", lockErase),
			unusedKey, "eak", "iak", "eak-id", "iak-id"),
	}
}

type lockDoorArgs struct {
	Door string `arg:"door" default:"front" help:"which lock; each has its own list"`
}

type lockCardArgs struct {
	Card string `arg:"card" help:"the lock card; the default is the first"`
}

type lockTapArgs struct {
	lockCardArgs
	lockDoorArgs
}

// lockCCKArgs are for the flows that write the card.
type lockCCKArgs struct {
	CCK *lockSecret `arg:"cck" help:"the CCK as the card stores it, if it is not derived from the key set"`
}

func (a lockCCKArgs) adjust(derived *doorlock.CardKeys) { a.CCK.replace(&derived.CCK) }

// lockKeyArgs are for the flows that write or prove the EAK and the IAK.
type lockKeyArgs struct {
	EAK   *lockSecret `arg:"eak" help:"the EAK as the card stores it, if it is not derived from the key set"`
	IAK   *lockSecret `arg:"iak" help:"likewise the IAK"`
	EAKID value.Byte  `arg:"eak-id" default:"01" help:"the EAK's KID"`
	IAKID value.Byte  `arg:"iak-id" default:"01" help:"the IAK's KID"`
}

func (a lockKeyArgs) adjust(derived *doorlock.CardKeys) {
	a.EAK.replace(&derived.EAK)
	a.IAK.replace(&derived.IAK)
	derived.EAK.ID, derived.IAK.ID = byte(a.EAKID), byte(a.IAKID)
}

// lockSecret is a 16-byte key in hex.
type lockSecret struct{ iso7816.Hex }

func (s *lockSecret) UnmarshalText(text []byte) error {
	err := s.Hex.UnmarshalText(text)
	if err == nil && len(s.Hex) != 16 {
		err = fmt.Errorf("%d hex digits, want 32", 2*len(s.Hex))
	}
	return err
}

func (s *lockSecret) replace(key *doorlock.Key) {
	if s != nil {
		key.Secret.Value = s.Hex
	}
}

// lockLabel is text as tag 50 holds it.
type lockLabel []byte

func (l *lockLabel) UnmarshalText(text []byte) (err error) {
	*l, err = lockwire.EncodeLabel(string(text))
	return err
}

// withDoor runs a step on the lock of that name, which keeps its list.
func (a lockDoorArgs) withDoor(env *flows.Env, step func(*doorlock.Lock) ([]decode.Node, error)) ([]decode.Node, error) {
	memory := flows.Memory[lockMemory](env)
	if memory.lists == nil {
		memory.lists = map[string][]string{}
	}
	door := &doorlock.Lock{System: doorlock.System{Keys: env.Keys, Random: env.Random, Now: env.Now}, Cards: memory.lists[a.Door]}
	nodes, err := step(door)
	memory.lists[a.Door] = door.Cards
	return nodes, err
}

type lockStep func(*doorlock.Lock, iso7816.Transmitter) ([]decode.Node, error)

// tap holds the card to the lock, whose derived keys adjust changes.
func (a lockTapArgs) tap(env *flows.Env, adjust func(*doorlock.CardKeys), step lockStep) ([]decode.Node, error) {
	card, err := env.Card(a.Card, "lock")
	if err != nil {
		return nil, err
	}
	return a.withDoor(env, func(door *doorlock.Lock) ([]decode.Node, error) {
		door.Adjust = func(_ doorlock.Card, derived *doorlock.CardKeys) { adjust(derived) }
		return step(door, card)
	})
}

func lockResult(card doorlock.Card, err error, more ...decode.Node) ([]decode.Node, error) {
	if err != nil {
		return nil, err
	}
	return append([]decode.Node{decode.Text("number", card.Number), lockwire.AsLifeCycle("life_cycle", []byte{byte(card.State)})}, more...), nil
}

func lockListed(door *doorlock.Lock) decode.Node {
	return decode.Number("cards_listed", len(door.Cards))
}

type lockPrePersonalizeArgs struct {
	Card      string         `arg:"card" help:"the blank lock card; the default is the first"`
	Number    lockwire.CID   `arg:"number,required" help:"the CID's 16 digits"`
	Algorithm lockcert.Index `arg:"algorithm" default:"rsa-2048" help:"rsa-2048, rsa-1152, rsa-1024 or sm2"`
	Cipher    keys.Suite     `arg:"cipher" help:"aes or sm4; the default is sm4 with sm2, and otherwise aes"`
	Label     lockLabel      `arg:"label" help:"the card's label"`
	Expires   value.Date     `arg:"expires" default:"2049-12-31" help:"a day in the certificate's last month"`
	FreeWrite value.Switch   `arg:"free-write" help:"let a terminal authorize the card without the CCK"`
}

func lockPrePersonalize(env *flows.Env, args lockPrePersonalizeArgs) ([]decode.Node, error) {
	card, err := env.Card(args.Card, "lock")
	if err != nil {
		return nil, err
	}
	issued, err := doorlock.Issuer{Keys: env.Keys}.PrePersonalize(card, doorlock.Order{
		Number: args.Number.String(), CAIndex: byte(args.Algorithm), Suite: args.Cipher, Label: args.Label, FreeWrite: bool(args.FreeWrite),
		Expires: time.Date(args.Expires.Year, time.Month(args.Expires.Month), 1, 0, 0, 0, 0, time.UTC), Serial: [3]byte{2: 1},
	})
	return lockResult(issued, err, decode.Text("algorithm", args.Algorithm.String()), decode.Text("cipher", string(issued.Suite)))
}

func lockVerify(env *flows.Env, args lockCardArgs) ([]decode.Node, error) {
	card, err := env.Card(args.Card, "lock")
	if err != nil {
		return nil, err
	}
	verified, certificate, err := doorlock.System{Keys: env.Keys, Random: env.Random, Now: env.Now}.Verify(card)
	return lockResult(verified, err, lockwire.AsCAIndex("ca_index", []byte{certificate.CAIndex}), decode.Text("expires", certificate.Expires.Format(time.DateOnly)))
}

type lockAuthorizer string

func (a *lockAuthorizer) UnmarshalText(text []byte) (err error) {
	*a, err = value.OneOf[lockAuthorizer](text, "lock", "system")
	return err
}

type lockAuthorizeArgs struct {
	lockTapArgs
	lockCCKArgs
	lockKeyArgs
	By    lockAuthorizer `arg:"by" default:"lock" help:"lock, which lists the card, or system, which does not"`
	Label lockLabel      `arg:"label" help:"a new label"`
	Data  iso7816.Hex    `arg:"data" help:"bytes for the start of the buffer"`
}

func lockAuthorize(env *flows.Env, args lockAuthorizeArgs) ([]decode.Node, error) {
	adjust := func(derived *doorlock.CardKeys) {
		args.lockCCKArgs.adjust(derived)
		args.lockKeyArgs.adjust(derived)
	}
	return args.tap(env, adjust, func(door *doorlock.Lock, card iso7816.Transmitter) ([]decode.Node, error) {
		authorize := door.Authorize
		if args.By == "system" {
			authorize = door.System.Authorize
		}
		authorized, err := authorize(card, doorlock.Grant{Label: args.Label, Data: args.Data})
		return lockResult(authorized, err, decode.AsText("label", authorized.Label), lockListed(door))
	})
}

func lockEnroll(env *flows.Env, args lockTapArgs) ([]decode.Node, error) {
	return args.tap(env, func(*doorlock.CardKeys) {}, func(door *doorlock.Lock, card iso7816.Transmitter) ([]decode.Node, error) {
		enrolled, err := door.Enroll(card)
		return lockResult(enrolled, err, lockListed(door))
	})
}

type lockListArgs struct {
	lockDoorArgs
	Add    []lockwire.CID `arg:"add" help:"a CID to put on the list"`
	Remove []lockwire.CID `arg:"remove" help:"a CID to take off it"`
}

func lockList(env *flows.Env, args lockListArgs) ([]decode.Node, error) {
	return args.withDoor(env, func(door *doorlock.Lock) ([]decode.Node, error) {
		for _, cid := range args.Add {
			if !slices.Contains(door.Cards, cid.String()) {
				door.Cards = append(door.Cards, cid.String())
			}
		}
		for _, cid := range args.Remove {
			door.Revoke(cid.String())
		}
		return []decode.Node{lockListed(door)}, nil
	})
}

type lockUnlockArgs struct {
	lockTapArgs
	lockKeyArgs
	Write  iso7816.Hex `arg:"write" help:"bytes to write to the buffer"`
	Read   value.Count `arg:"read" help:"how many bytes to read from the buffer, after any write"`
	Offset value.Count `arg:"offset" help:"where both start"`
}

func lockUnlock(env *flows.Env, args lockUnlockArgs) ([]decode.Node, error) {
	offset := int(args.Offset)
	if offset != 0 && len(args.Write) == 0 && args.Read == 0 {
		return nil, textcall.Invalid("offset", "it is where write and read start, and neither is given")
	}
	if err := lockclient.CheckRange(offset, cmp.Or(max(len(args.Write), int(args.Read)), 1)); err != nil {
		return nil, &textcall.ArgError{Name: "offset", Err: err}
	}
	return args.tap(env, args.adjust, func(door *doorlock.Lock, card iso7816.Transmitter) ([]decode.Node, error) {
		visit, err := door.Unlock(card)
		if err != nil {
			return nil, fmt.Errorf("the lock stays shut: %w", err)
		}
		nodes := []decode.Node{decode.Text("number", visit.Card.Number), decode.Text("lock", "open")}
		if len(args.Write) > 0 {
			err = visit.WriteBuffer(offset, args.Write)
		}
		if err != nil || args.Read == 0 {
			return nodes, err
		}
		data, err := visit.ReadBuffer(offset, int(args.Read))
		return append(nodes, decode.Hex("data", data)), err
	})
}

type lockChangeCCKArgs struct {
	lockCardArgs
	lockCCKArgs
	New lockSecret `arg:"new,required" help:"the new CCK, as the card is to store it"`
}

func lockChangeCCK(env *flows.Env, args lockChangeCCKArgs) ([]decode.Node, error) {
	return lockTapArgs{lockCardArgs: args.lockCardArgs}.tap(env, args.adjust, func(door *doorlock.Lock, card iso7816.Transmitter) ([]decode.Node, error) {
		return lockResult(door.ChangeCCK(card, keys.Key{Value: args.New.Hex}))
	})
}

type lockEraseArgs struct {
	lockTapArgs
	lockCCKArgs
}

func lockErase(env *flows.Env, args lockEraseArgs) ([]decode.Node, error) {
	return args.tap(env, args.adjust, func(door *doorlock.Lock, card iso7816.Transmitter) ([]decode.Node, error) {
		erased, err := door.Erase(card)
		return lockResult(erased, err, lockListed(door))
	})
}
