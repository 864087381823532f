package transit

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/hostapi"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// purseCardArgs are the arguments of every purse flow.
type purseCardArgs struct {
	Card      string        `arg:"card" help:"the user card's name in the scenario; by default the first"`
	PurseName directoryName `arg:"purse-name" help:"the purse's name or identifier; by default the card's own"`
}

// identityArgs are for the flows that need to know the card.
type identityArgs struct {
	Identity purseIdentity `arg:"identity" help:"for a card without file 0015: its issuer code and its number, with a space between"`
}

type purseIdentity struct{ card *terminal.PurseCard }

func (i *purseIdentity) UnmarshalText(text []byte) error {
	const serialDigits = 20
	issuerText, number, _ := strings.Cut(value.Clean(string(text)), " ")
	issuer, _ := iso7816.ParseHex(issuerText)
	serial, _ := iso7816.ParseHex(strings.Repeat("0", max(serialDigits-len(number), 0)) + number)
	if i.card = identityOf(issuer, serial); i.card == nil || number == "" {
		return errors.New("want an issuer code of 16 hex digits, a space, and a number of up to 20 digits")
	}
	return nil
}

func identityOf(issuer, serial []byte) *terminal.PurseCard {
	card := terminal.PurseCard{OwnLayout: true}
	if len(issuer) != len(card.Issuer) || len(serial) != len(card.Serial) {
		return nil
	}
	card.Issuer, card.Serial = [8]byte(issuer), [10]byte(serial)
	return &card
}

// pinArgs are for the flows that read files.
type pinArgs struct {
	PIN value.Digits `arg:"pin" help:"the PIN, for a file that asks for it; by default the card's own"`
}

// terminal returns a terminal that is set up for the card.
func (a purseCardArgs) terminal(env *flows.Env, pin value.Digits, identity purseIdentity) (terminal.Purse, userCard, error) {
	card, err := findUserCard(env, a.Card)
	if err != nil {
		return terminal.Purse{}, card, err
	}
	public := identityOf(card.bytes("purse.public_data.issuer"), card.bytes("purse.public_data.serial"))
	if own, err := terminal.ParsePurseCard(card.bytes("purse.file_0015.data")); err == nil {
		public = &own
	}
	purse := terminal.Purse{
		Card: card.Card, Host: card.host(env, nil), Now: env.Now, Name: a.PurseName.or(card.bytes("purse.aid")),
		Identity: cmp.Or(identity.card, public, identityOf(card.issued.Issuer, card.issued.Serial)),
		PIN:      cmp.Or(string(pin), card.text("pin.value")),
	}
	for _, guard := range card.list("purse.guards") {
		if guard.text("write") == "enciphered" {
			purse.Enciphered = append(purse.Enciphered, guard.byte("sfi"))
		}
	}
	return purse, card, nil
}

// purseSuite is a cipher that the purse has.
type purseSuite keys.Suite

func (s *purseSuite) UnmarshalText(text []byte) error {
	if err := (*keys.Suite)(s).UnmarshalText(text); err != nil || keys.Suite(*s) != keys.AES {
		return err
	}
	return errors.New("the purse has 3des and sm4")
}

// purseKeyedArgs are the arguments of the flows that use a key.
type purseKeyedArgs struct {
	purseCardArgs
	identityArgs
	hostapi.PathArgs
	Algorithm purseSuite `arg:"algorithm" default:"3des" help:"3des or sm4"`
}

func (a psamArgs) plugInto(env *flows.Env, purse *terminal.Purse) error {
	psam, err := a.find(env)
	purse.PSAM, purse.PSAMName, purse.PSAMKeys = psam.card, psam.name, psam.keys
	return err
}

// pursePayArgs are the arguments of the flows that move money.
type pursePayArgs struct {
	purseKeyedArgs
	pinArgs
	psamArgs
	hostapi.VersionArgs
	Time      *value.Time    `arg:"time" help:"the terminal's date and time; by default the scenario's clock"`
	KeyIndex  *value.Byte    `arg:"key-index" help:"the key index, in hex; by default the PSAM's, or 01"`
	Issuers   []iso7816.Hex  `arg:"issuer" help:"an issuer code that the terminal accepts; by default all"`
	Blacklist []value.Digits `arg:"blacklist" help:"a card number on the terminal's blacklist"`
}

// purseUse is what a transaction needs.
type purseUse struct {
	needsPSAM bool
	keys      []string
}

var paying = purseUse{needsPSAM: true, keys: []string{"purchase", "tac"}}

// till returns the terminal for a transaction.
func (a pursePayArgs) till(env *flows.Env, use purseUse) (purse terminal.Purse, card userCard, err error) {
	if purse, card, err = a.terminal(env, a.PIN, a.Identity); err != nil {
		return purse, card, err
	}
	purse.Suite, purse.KeyIndex, purse.Blacklisted = keys.Suite(a.Algorithm), (*byte)(a.KeyIndex), a.blacklisted
	if a.Time != nil {
		purse.Now = func() time.Time { return a.Time.Time }
	}
	for _, issuer := range a.Issuers {
		if len(issuer) != len(terminal.PurseCard{}.Issuer) {
			return purse, card, textcall.Invalid("issuer", "%v is not an issuer code of 16 hex digits", issuer)
		}
		purse.Issuers = append(purse.Issuers, issuer)
	}
	keyArgs := hostapi.KeyArgs{PathArgs: a.PathArgs, VersionArgs: a.VersionArgs}
	if purse.Host, err = keyArgs.WithKeys(card.host(env, a.KeyIndex), use.keys...); err != nil {
		return purse, card, err
	}
	if use.needsPSAM || a.given() {
		return purse, card, a.plugInto(env, &purse)
	}
	purse.KeyIndex = cmp.Or(purse.KeyIndex, cityKeyIndex(env, card))
	return purse, card, nil
}

// cityKeyIndex gives a desk without a PSAM the index that the scenario's PSAM names, if the card lacks the usual one.
func cityKeyIndex(env *flows.Env, card userCard) *byte {
	usual := func(key shown) bool { return key.byte("index") == 0x01 && key.text("algorithm") != "04" }
	if psam, err := (psamArgs{}).find(env); err == nil && psam.keyIndex != 0 && !slices.ContainsFunc(card.list("purse.keys"), usual) {
		return &psam.keyIndex
	}
	return nil
}

// blacklisted ignores leading zeros, since the serial is the number after a 0.
func (a pursePayArgs) blacklisted(card terminal.PurseCard) bool {
	return slices.ContainsFunc(a.Blacklist, func(number value.Digits) bool {
		return strings.TrimLeft(string(number), "0") == strings.TrimLeft(card.Number(), "0")
	})
}

// transact runs a transaction, has the issuer check its proof, and remembers it if it is left open.
func (a pursePayArgs) transact(env *flows.Env, use purseUse, run func(terminal.Purse) (terminal.PurseReceipt, error)) ([]decode.Node, error) {
	purse, card, err := a.till(env, use)
	if err != nil {
		return nil, err
	}
	receipt, err := run(purse)
	if torn, ok := errors.AsType[*terminal.PurseTornError](err); ok {
		receipt = torn.Pending
	}
	var result []decode.Node
	if err == nil {
		displace(env, receipt)
		result, err = purseResult(purse.Host, receipt)
	}
	if err != nil && receipt.Type != 0 {
		remember(env, card.Name, openPurse{args: a, use: use, pending: receipt})
	}
	return result, err
}
