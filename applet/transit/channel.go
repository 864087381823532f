package transit

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// channel is an SCP02 session, and the personalization under way in it.
type channel struct {
	*cps.Session
	level byte
	load  load
}

// personalize answers in the security domain and in a blank application, and
// refuses the personalization commands anywhere else.
func (a *applet) personalize(cmd iso7816.Command, offered *channel) ([]byte, error) {
	switch secured := cmd.CLA == claSecured; {
	case cmd.INS == transitwire.InsInitializeUpdate && cmd.CLA == claPlain && (a.current != a.purse || a.isPersonalization(cmd)):
		return a.initializeUpdate(cmd)
	case cmd.INS == iso7816.InsExternalAuthenticate && secured:
		return nil, a.externalAuthenticate(cmd, offered)
	case cmd.INS == transitwire.InsWriteKey && secured:
		return nil, a.writeKey(cmd)
	case cmd.INS == iso7816.InsGetChallenge && cmd.CLA == claISO:
		return a.pse.Env().GetChallenge(cmd)
	case cmd.INS == iso7816.InsGetData && (cmd.CLA == claISO || cmd.CLA == claPlain):
		return a.getData(cmd)
	case secured || cmd.CLA == claPlain:
		return a.inChannel(cmd)
	}
	return nil, a.notReady(cmd)
}

// inChannel answers the commands that an open channel protects.
func (a *applet) inChannel(cmd iso7816.Command) (data []byte, err error) {
	if a.channel != nil {
		if cmd.Data, err = a.channel.unwrap(cmd); err != nil {
			a.channel = nil
			return nil, err
		}
	}
	manage := cardManagement[cmd.INS]
	switch {
	case cmd.INS == transitwire.InsStoreData:
		return nil, a.storeData(cmd)
	case cmd.INS != iso7816.InsGetData && (manage == nil || a.current != nil):
		return nil, a.notReady(cmd)
	case a.channel == nil:
		return nil, noChannel()
	case cmd.INS == iso7816.InsGetData:
		return a.getData(cmd)
	}
	return manage(a, cmd)
}

func noChannel() error {
	return iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.CPS, "no secure channel is open: send INITIALIZE UPDATE and EXTERNAL AUTHENTICATE first")
}

// notReady refuses an ordinary command in the security domain or a blank application.
func (a *applet) notReady(cmd iso7816.Command) error {
	if a.current == nil {
		return a.misplaced(cmd, iso7816.Refuse(iso7816.UnknownInstruction, clause.ISO, "%s has no instruction %02X with CLA %02X", a.place(), cmd.INS, cmd.CLA))
	}
	if err := a.current.Knows(cmd); err != nil {
		return err
	}
	return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "%s is blank: its personalization has not reached the last STORE DATA", a.place())
}

func alreadyPersonalized(what string) error {
	return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "%s is already personalized: only INSTALL, in the issuer security domain, makes it blank again", what)
}

// notBlank refuses personalization while the selection is in service.
func (a *applet) notBlank() error {
	if a.inMF {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "the MF is selected, and takes no personalization: select the application, or the issuer security domain %X", cps.NameISD)
	}
	return alreadyPersonalized(a.current.title)
}

// initializeUpdate (80 50 version 00) offers a channel to the next command.
func (a *applet) initializeUpdate(cmd iso7816.Command) ([]byte, error) {
	const scp02 = 0x02
	a.channel = nil
	domain := &a.state.Domain
	if cmd.P2 != 0 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, clause.CPS, "P2 is %02X, but in %s 80 50 is INITIALIZE UPDATE, which takes 00", cmd.P2, a.place())
	}
	if err := chip.WantData(cmd, clause.CPS, "the host challenge", 8); err != nil {
		return nil, err
	}
	switch {
	case a.inService():
		return nil, a.notBlank()
	case domain.Counter == math.MaxUint16:
		return nil, iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "the sequence counter stands at FFFF, so no further channel can open")
	case cmd.P1 != 0 && cmd.P1 != byte(domain.KMCVersion):
		return nil, iso7816.Refuse(iso7816.ReferenceNotFound, clause.CPS, "P1 asks for KMC version %02X, but the card has %v", cmd.P1, domain.KMCVersion)
	}
	handshake := cps.Handshake{KeyData: [10]byte(domain.KeyData), HostChallenge: [8]byte(cmd.Data), CardChallenge: [6]byte(a.chip.Random(6))}
	binary.BigEndian.PutUint16(handshake.Counter[:], domain.Counter)
	a.offered = &channel{Session: cps.NewSession(domain.CardKeys, handshake), load: load{target: a.current}}
	return slices.Concat(domain.KeyData, []byte{byte(domain.KMCVersion), scp02}, handshake.Counter[:], handshake.CardChallenge[:], a.offered.CardCryptogram()), nil
}

// externalAuthenticate (84 82 level 00) opens the channel.
func (a *applet) externalAuthenticate(cmd iso7816.Command, offered *channel) error {
	if err := chip.WantP1P2(cmd, clause.CPS, cps.LevelPlain<<8, cps.LevelMAC<<8, cps.LevelEnciphered<<8); err != nil {
		return err
	}
	if err := chip.WantData(cmd, clause.CPS, "host cryptogram (8), C-MAC (8)", 2*cps.MACSize); err != nil {
		return err
	}
	if offered == nil {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "EXTERNAL AUTHENTICATE must come directly after INITIALIZE UPDATE")
	}
	cryptogram, err := offered.unwrap(cmd)
	if err != nil {
		return err
	}
	if recipe := offered.HostCryptogram(); !recipe.Matches(cryptogram) {
		return recipe.Refuse(cryptogram, iso7816.AuthenticationFailed, clause.CPS)
	}
	a.state.Domain.Counter++
	offered.level, a.channel = cmd.P1, offered
	return nil
}

// unwrap checks a command's C-MAC, advances the chain and returns the plain data.
func (c *channel) unwrap(cmd iso7816.Command) ([]byte, error) {
	if cmd.CLA == claPlain && c.level == cps.LevelPlain {
		return cmd.Data, nil
	}
	n := len(cmd.Data) - cps.MACSize
	if cmd.CLA == claPlain || n < 0 {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.CPS, "the command needs CLA 84 and an 8-byte C-MAC at level %02X; the channel is now closed", c.level)
	}
	plain, mac := cmd.Data[:n], cmd.Data[n:]
	if c.level == cps.LevelEnciphered {
		var err error
		if plain, err = c.Decipher(plain); err != nil {
			return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause.CPS, "level 03 enciphers every command, but %v; the channel is now closed", err)
		}
	}
	if !bytes.Equal(mac, c.MAC(cmd, plain)) {
		return nil, c.ExplainMAC(cmd, plain).Refuse(mac, iso7816.SecurityNotSatisfied, clause.CPS)
	}
	c.Advance(mac)
	return plain, nil
}
