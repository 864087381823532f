package cps

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The security levels of EXTERNAL AUTHENTICATE.
const (
	LevelPlain      = 0x00
	LevelMAC        = 0x01
	LevelEnciphered = 0x03
)

// MACSize is the length of a C-MAC and of a cryptogram.
const MACSize = 8

// CardKeys are a card's personalization keys.
type CardKeys struct {
	Enc keys.Key `json:"kenc"`
	MAC keys.Key `json:"kmac"`
	DEK keys.Key `json:"kdek"`
}

// The numbers by which KeyFactor tells the card keys apart.
const (
	KENC = 1 + iota
	KMAC
	KDEK
)

// KeyFactor leads from the KMC to one card key (transit security specification, 13.2).
func KeyFactor(keyData []byte, key byte) []byte {
	end := keyData[len(keyData)-6:]
	return slices.Concat(end, []byte{0xF0, key}, end, []byte{0x0F, key})
}

// DeriveCardKeys returns the keys of the card with that KEYDATA.
func DeriveCardKeys(kmc keys.Key, keyData []byte) CardKeys {
	derive := func(key byte) keys.Key { return kmc.Diversify(KeyFactor(keyData, key)) }
	return CardKeys{Enc: derive(KENC), MAC: derive(KMAC), DEK: derive(KDEK)}
}

// Handshake is what INITIALIZE UPDATE exchanges.
type Handshake struct {
	KeyData       [10]byte
	Counter       [2]byte
	HostChallenge [8]byte
	CardChallenge [6]byte
}

// Session is either end of an SCP02 channel (i = 15).
type Session struct {
	Handshake
	static, session CardKeys
	icv             []byte
}

const (
	encConstant = 0x0182
	macConstant = 0x0101
	dekConstant = 0x0181
)

func sessionKey(static keys.Key, constant uint16, counter []byte) keys.Key {
	input := make([]byte, 16)
	binary.BigEndian.PutUint16(input, constant)
	copy(input[2:], counter)
	return keys.Key{Suite: keys.TripleDES, Value: static.EncryptCBC(nil, input)}
}

// NewSession derives the session keys.
func NewSession(static CardKeys, handshake Handshake) *Session {
	counter := handshake.Counter[:]
	return &Session{Handshake: handshake, static: static, icv: make([]byte, MACSize), session: CardKeys{
		Enc: sessionKey(static.Enc, encConstant, counter),
		MAC: sessionKey(static.MAC, macConstant, counter),
		DEK: sessionKey(static.DEK, dekConstant, counter),
	}}
}

func lastBlock(key keys.Key, blocks []byte) []byte {
	return key.EncryptCBC(nil, blocks)[len(blocks)-MACSize:]
}

// CardCryptogram is the card's proof in INITIALIZE UPDATE.
func (s *Session) CardCryptogram() []byte {
	return lastBlock(s.session.Enc, keys.TripleDES.Pad(slices.Concat(s.HostChallenge[:], s.Counter[:], s.CardChallenge[:])))
}

func (s *Session) secret(key keys.Key, number byte) macrecipe.Secret {
	return macrecipe.Secret{Name: "kmc", Key: key, Path: []macrecipe.Field{{Name: "keydata", Value: KeyFactor(s.KeyData[:], number)}}}
}

func (s *Session) counter() macrecipe.Field {
	return macrecipe.Field{Name: "sequence counter", Value: s.Counter[:], Role: macrecipe.Counter}
}

// HostCryptogram is the host's proof in EXTERNAL AUTHENTICATE.
func (s *Session) HostCryptogram() macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the host cryptogram", Secret: s.secret(s.static.Enc, KENC), Size: MACSize, Seed: []macrecipe.Field{s.counter()},
		Input: []macrecipe.Field{
			s.counter(),
			{Name: "card challenge", Value: s.CardChallenge[:], Role: macrecipe.Challenge},
			{Name: "host challenge", Value: s.HostChallenge[:]},
		},
		Method: func(key keys.Key, seed, blocks []byte) []byte {
			return lastBlock(sessionKey(key, encConstant, seed), blocks)
		},
	}
}

func macInput(cmd iso7816.Command, plain []byte) []macrecipe.Field {
	return []macrecipe.Field{
		{Name: "header", Value: []byte{0x84, cmd.INS, cmd.P1, cmd.P2, byte(len(plain) + MACSize)}},
		{Name: "data", Value: plain},
	}
}

// MAC returns the C-MAC that the next command must have.
func (s *Session) MAC(cmd iso7816.Command, plain []byte) []byte {
	return s.session.MAC.MAC(s.icv, macrecipe.Join(macInput(cmd, plain)))
}

// ExplainMAC returns MAC's recipe, for a refusal.
func (s *Session) ExplainMAC(cmd iso7816.Command, plain []byte) macrecipe.Recipe {
	return macrecipe.Recipe{
		Name: "the C-MAC", Secret: s.secret(s.static.MAC, KMAC), Size: MACSize, Input: macInput(cmd, plain),
		Seed: []macrecipe.Field{s.counter(), {Name: "enciphered last C-MAC", Value: s.icv}},
		Method: func(key keys.Key, seed, blocks []byte) []byte {
			n := min(len(seed), len(s.Counter))
			return sessionKey(key, macConstant, seed[:n]).MACBlocks(seed[n:], blocks)
		},
		Others: []macrecipe.Secret{{Name: "kenc", Key: s.static.Enc}, {Name: "kdek", Key: s.static.DEK}},
	}
}

// Advance chains the next C-MAC to this one.
func (s *Session) Advance(mac []byte) { s.icv = s.session.MAC.ChainBlocks(nil, mac) }

// Protect returns a command as level 01 sends it, and advances the chain.
func (s *Session) Protect(cmd iso7816.Command) iso7816.Command {
	mac := s.MAC(cmd, cmd.Data)
	s.Advance(mac)
	cmd.CLA, cmd.Data = 0x84, slices.Concat(cmd.Data, mac)
	return cmd
}

// Decipher returns the plain data of a command at level 03.
func (s *Session) Decipher(data []byte) ([]byte, error) {
	if len(data) == 0 {
		return nil, nil
	}
	if len(data)%8 != 0 {
		return nil, fmt.Errorf("the data is %d bytes, not whole blocks of 8", len(data))
	}
	return keys.TripleDES.Unpad(s.session.Enc.DecryptCBC(nil, data))
}

// Conceal enciphers a secret grouping.
func (s *Session) Conceal(g Grouping) Grouping {
	if g.DGI.IsSecret() {
		g.Value = s.session.DEK.Encrypt(g.Value)
	}
	return g
}

// CheckedKeySize is the length of a key with its check value, in DGI B0A0 and its kin.
const CheckedKeySize = 19

// Reveal returns a copy of a grouping with its secrets in clear.
func (s *Session) Reveal(g Grouping) (Grouping, error) {
	g.Value = slices.Clone(g.Value)
	switch {
	case g.DGI.IsSecret() && len(g.Value)%8 != 0:
		return g, fmt.Errorf("it is %d bytes, but an enciphered value is whole blocks of 8", len(g.Value))
	case g.DGI.IsSecret():
		g.Value = s.session.DEK.Decrypt(g.Value)
	case slices.Contains([]DGI{DGIPurseKeys, DGIPurseKeysSM4, DGISecondLoad, DGISecondLoadSM4}, g.DGI):
		for rest := g.Value; len(rest) >= CheckedKeySize; rest = rest[CheckedKeySize:] {
			copy(rest, s.session.DEK.Decrypt(rest[:16]))
		}
	}
	return g, nil
}
