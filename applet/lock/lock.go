// Package lock is the NFC door-lock card of the smart lock NFC requirements,
// whose clauses and tables the comments cite. docs/lock.md describes it.
//
// Package personalize issues lock cards, and package terminal/doorlock is their other side.
package lock

import (
	"cmp"
	"crypto/sha256"

	"github.com/softcos/softcos/applet/internal/standard"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	"github.com/softcos/softcos/internal/wire/lock/lockcert"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

var cardType = chip.Type[state]{
	Name: "lock",
	// 256 bytes let one extended WRITE CTK carry an RSA-2048 envelope.
	Transport:  chip.Transport{MaxData: 256, LongLeIsWrongLength: true, Fetched: fetched},
	Boot:       boot,
	NewDecoder: func() decode.Decoder { return lockwire.Decoder{} },
}

// fetched are the commands whose Le is absent (table 20), or is not the length of their answer.
var fetched = []byte{lockwire.InsGetCertificate, lockwire.InsReadBuffer}

// NewMemory returns an empty memory of this card type. It is for package applet.
func NewMemory() chip.Memory { return cardType.Holding(new(state)) }

// Installation is what installing the application fixes. The zero value is the usual one.
type Installation struct {
	// AID is A00000004E46434B4341 with a version and an instance byte; nil means 01 and 01.
	AID []byte
	// CertificateTag is the tag of GET ICC CERTIFICATE's answer: 82 (or zero), or 9F46.
	CertificateTag iso7816.Tag
}

// Blank returns a card in memory in state 01, which awaits pre-personalization.
func Blank(settings card.Settings, installation Installation) (*card.Card, error) {
	return card.New(cardType.Holding(&state{
		LifeCycle:      lockwire.Blank,
		AID:            []byte(cmp.Or(string(installation.AID), lockwire.DefaultAID)),
		CertificateTag: cmp.Or(installation.CertificateTag, lockwire.TagCertificate),
		Label:          []byte(lockwire.DefaultLabel),
		IssuedLabel:    []byte(lockwire.DefaultLabel),
		Cipher:         keys.AES,
		NeedsCCK:       true,
		Buffer:         make([]byte, lockwire.BufferSize),
	}), settings)
}

type applet struct {
	state *state
	chip  *chip.Chip
	// ready holds the state's key pairs in the form that signs, which is slow to make.
	ready map[lockcert.Index]lockcert.Pair
	session
}

// session is all that a reset or a SELECT forgets.
type session struct {
	security security
	transfer *transfer // from WRITE CTK to the last STORE DATA
	issuance parts     // of PRE-PERSONALIZE
	// A command finds in inherited what the one before it put in left.
	inherited, left handover
}

// handover is what serves the next command only.
type handover struct {
	buffer   *lockwire.Channel
	envelope *envelope
	revoke   func() // takes back a security level, if the command's change was undone
}

func boot(state *state, hardware *chip.Chip) (chip.Applet, error) {
	if err := state.validate(); err != nil {
		return nil, err
	}
	a := &applet{state: state, chip: hardware, ready: map[lockcert.Index]lockcert.Pair{}}
	for i := range state.KeyPairs {
		if _, err := a.prepare(&state.KeyPairs[i]); err != nil {
			return nil, err
		}
	}
	return a, nil
}

var routes = chip.Routes[*applet]{
	{INS: iso7816.InsSelect, CLA: []byte{0x00}, Handle: (*applet).selectFile},
	{INS: iso7816.InsGetChallenge, CLA: []byte{0x00}, Handle: (*applet).getChallenge},
	{INS: iso7816.InsExternalAuthenticate, CLA: []byte{0x00}, Handle: (*applet).externalAuthenticate},
	{INS: iso7816.InsInternalAuthenticate, CLA: []byte{0x00}, Handle: (*applet).internalAuthenticate},
	{INS: lockwire.InsReadBuffer, CLA: []byte{0x80}, Handle: (*applet).readBuffer},
	{INS: lockwire.InsWriteBuffer, CLA: []byte{0x84}, Handle: (*applet).writeBuffer},
	{INS: lockwire.InsGetCertificate, CLA: []byte{0x80}, Handle: (*applet).getCertificate},
	{INS: lockwire.InsInternalSignature, CLA: []byte{0x80}, Handle: (*applet).internalSignature},
	{INS: lockwire.InsWriteCTK, CLA: []byte{0x80}, Handle: (*applet).writeCTK},
	{INS: lockwire.InsStoreData, CLA: []byte{0x84}, Handle: (*applet).storeData},
	{INS: lockwire.InsGenerateKeyPair, CLA: []byte{0x80}, Handle: (*applet).generateKeyPair},
	{INS: lockwire.InsStoreData, CLA: []byte{0x80}, Handle: (*applet).prePersonalize},
	// Package card answers this class itself. The route gives the others 6E00.
	{INS: iso7816.InsGetResponse, CLA: []byte{0x00}},
}

func (a *applet) Process(cmd iso7816.Command) ([]byte, error) {
	a.inherited, a.left = a.left, handover{}
	route, err := routes.Find(cmd)
	if err != nil {
		return nil, err
	}
	return route.Handle(a, cmd)
}

func (a *applet) Reset() { a.session = session{} }

func (a *applet) Interrupt() {
	if a.left.revoke != nil {
		a.left.revoke()
	}
	a.session = session{security: a.security}
	clear(a.ready)
}

func (a *applet) Blocked() error { return nil }

// IsBlank implements chip.Surveyable.
func (a *applet) IsBlank() bool { return a.state.LifeCycle == lockwire.Blank }

// Selections implements chip.Surveyable.
func (a *applet) Selections() []iso7816.Command { return nil }

// Forgets implements chip.Forgetful.
func (a *applet) Forgets(cmd iso7816.Command) bool { return cmd.INS == iso7816.InsSelect }

// Identity makes the UID from the CID, so that cards differ and a replayed script gives the same card.
func (a *applet) Identity() (atr, uid []byte) {
	sum := sha256.Sum256(a.state.CID[:])
	return nil, append([]byte{0x1D}, sum[:3]...) // a first byte that marks neither a random UID nor a cascade
}

// selectFile (00 A4) answers with the application's FCI, for the MF too.
func (a *applet) selectFile(cmd iso7816.Command) ([]byte, error) {
	const clause, byID, byName = clause.Lock + "6.5.4", 0x0000, 0x0400
	if err := chip.WantP1P2(cmd, clause, byID, byName); err != nil {
		return nil, err
	}
	switch n := len(cmd.Data); {
	case cmd.P1P2() == byID && n != 2:
		return nil, iso7816.Refuse(iso7816.WrongLength, clause, "data is %d bytes, want a file identifier of 2", n)
	case cmd.P1P2() == byID && string(cmd.Data) != "\x3F\x00":
		return nil, iso7816.Refuse(iso7816.FileNotFound, clause, "the card has no file %X, only the MF 3F00", cmd.Data)
	case cmd.P1P2() == byName:
		if err := standard.SelectOnly(cmd, clause, a.state.AID); err != nil {
			return nil, err
		}
	}
	a.Reset()
	return a.state.fci().Bytes(), nil
}
