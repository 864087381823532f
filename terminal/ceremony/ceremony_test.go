package ceremony_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize"
	"github.com/softcos/softcos/terminal/ceremony"
)

var (
	components = [][]byte{iso7816.MustHex("0123456789ABCDEF0011223344556677"), iso7816.MustHex("0000000000000000FECD98AB32015467")}
	code       = des("0123456789ABCDEFFEDCBA9876543210")
	initialKey = des("505152535455565758595A5B5C5D5E5F")
	pin        = ceremony.PIN([]byte(ceremony.DefaultPIN))
)

func des(value string) keys.Key {
	return keys.Key{Suite: keys.TripleDES, Value: iso7816.MustHex(value)}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error that says %q", err, text)
	}
}

func issue(name string, options personalize.Options, settings ...string) *card.Card {
	return must(must(must(personalize.Load(name)).With(settings...)).Issue(options))
}

// tap is a card whose exchanges can be watched and spoilt.
type tap func(apdu []byte) ([]byte, error)

func (t tap) Transmit(apdu []byte) ([]byte, error) { return t(apdu) }

// seat issues the four cards, each behind the wire that connect gives it.
func seat(options personalize.Options, connect func(*card.Card) iso7816.Transmitter) ceremony.Cards {
	made := func(name string) ceremony.Card {
		return ceremony.Card{Transmitter: connect(issue(name, options)), PIN: pin}
	}
	return ceremony.Cards{Master: made("key-master"), Auth: made("key-auth"), Backup: made("key-master"), Working: made("key-work")}
}

func direct(c *card.Card) iso7816.Transmitter { return c }

func TestCombine(t *testing.T) {
	if got := must(ceremony.Combine(components...)); !bytes.Equal(got.Value, code.Value) {
		t.Errorf("the code value is %X, want %X", got.Value, code.Value)
	}
	a, b := components[0], components[1]
	for want, given := range map[string][][]byte{
		"at least 2": {a}, "component 2 is 16 hex digits": {a, b[:8]}, "component 1 is all zeros": {make([]byte, 16), b},
		"1 and 3 are the same": {a, b, a}, "XOR is all zeros": {a, b, code.Value},
	} {
		_, err := ceremony.Combine(given...)
		wantError(t, err, want)
	}
}

// The keys were computed with OpenSSL.
func TestHostKeys(t *testing.T) {
	const own = "00112233445566778899AABBCCDDEEFF"
	set := must(ceremony.Ceremony{Code: code, Supplied: must(keys.Set{}.With("km-work", des(own).Value))}.HostKeys())
	for name, want := range map[string]string{
		"purchase": "97B4FBC92893715BD0CD121219DA0E2A", "tac": "469A3C5562A2046D4AC5C1CBBB339A75", "psam-master": "A67C851D9AB759154E7E4720F55726A1",
		"km-master": "531F43195608B52E5F40EE54F8A0903A", "km-operator": "42AEF505FEA60A1B6B4F69592EBBABC8", "km-work-operator": "AF2B8C8A331734D5BAEAAE7D603FBD9E",
		"km-work": own, "kmc": "404142434445464748494A4B4C4D4E4F",
	} {
		if got := iso7816.Hex(set.Key(name, keys.TripleDES).Value).String(); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	if _, err := (ceremony.Ceremony{Code: code, Supplied: set}).HostKeys(); err != nil {
		t.Errorf("a ceremony refuses its own key set: %v", err)
	}
	_, err := ceremony.Ceremony{Code: des(own), Supplied: set}.HostKeys()
	wantError(t, err, "gives the key purchase, but a ceremony generates it")
}

func TestRunRefusesTheWrongCards(t *testing.T) {
	plan := ceremony.Ceremony{Code: code}
	own := personalize.Options{Keys: must(plan.CardKeys())}
	foreign := personalize.Options{Keys: must(ceremony.Ceremony{Code: initialKey}.CardKeys())}
	for want, spoil := range map[string]func(*ceremony.Cards){
		"master card: EXTERNAL AUTHENTICATE: 6302":                  func(c *ceremony.Cards) { c.Auth.Transmitter = issue("key-auth", foreign) },
		"working card: IMPORT KEY: 6988":                            func(c *ceremony.Cards) { c.Working.Transmitter = issue("key-work", foreign) },
		"is the working master card, not the key master card":       func(c *ceremony.Cards) { c.Backup, c.Working = c.Working, c.Backup },
		"backup card: VERIFY PIN: 63C2: wrong PIN, tries left: 2":   func(c *ceremony.Cards) { c.Backup.PIN[0] = '0' },
		"authentication card: VERIFY PIN: 6985: the PIN is blocked": func(c *ceremony.Cards) { c.Auth.Transmitter = issue("key-auth", own, "state=blocked") },
		"the working card is missing":                               func(c *ceremony.Cards) { c.Working = ceremony.Card{} },
		"the backup card's copy differs": func(c *ceremony.Cards) {
			c.Backup.Transmitter = issue("key-master", own, "keys.km-work=00112233445566778899AABBCCDDEEFF")
		},
	} {
		cards := seat(own, direct)
		spoil(&cards)
		wantError(t, plan.Run(cards), want)
	}
}

// Whichever answer is lost or cut short, the run ends in an error, and the next one finishes the same cards.
func TestRunSurvivesAnyAnswer(t *testing.T) {
	plan := ceremony.Ceremony{Code: code, TerminalKey: initialKey}
	var issued []*card.Card
	clean := seat(personalize.Options{}, func(c *card.Card) iso7816.Transmitter { issued = append(issued, c.Clone()); return c })
	if err := plan.Run(clean); err != nil {
		t.Fatal(err)
	}
	for spoilt := 1; ; spoilt++ {
		count, cards := 0, make([]*card.Card, len(issued))
		seated := func(i int) ceremony.Card {
			cards[i] = issued[i].Clone()
			return ceremony.Card{PIN: pin, Transmitter: tap(func(apdu []byte) ([]byte, error) {
				answer, err := cards[i].Transmit(apdu)
				if count++; count == spoilt {
					return answer[1:], err
				}
				return answer, err
			})}
		}
		wired := ceremony.Cards{Master: seated(0), Auth: seated(1), Backup: seated(2), Working: seated(3)}
		if err := plan.Run(wired); count < spoilt {
			return
		} else if err == nil {
			t.Fatalf("answer %d lost a byte, and the ceremony did not notice", spoilt)
		}
		if err := plan.Run(wired); err != nil || !bytes.Equal(cards[3].Image(), clean.Working.Transmitter.(*card.Card).Image()) {
			t.Fatalf("after a fault at answer %d the second run gives %v, or another working card", spoilt, err)
		}
	}
}

func TestRoleOf(t *testing.T) {
	for name, want := range map[string]ceremony.Role{"key-master": ceremony.Master, "key-auth": ceremony.Auth, "key-work": ceremony.Working} {
		for _, aid := range []string{"F0534F4654434F534B4D", "D156000001"} {
			if got, err := ceremony.RoleOf(issue(name, personalize.Options{}, "aid="+aid)); got != want {
				t.Errorf("%s with the AID %s: got %q, %v", name, aid, got, err)
			}
		}
	}
}

// The key and the exchange are those of the key cards' own vectors.
func TestTerminalLoad(t *testing.T) {
	working := issue("key-work", personalize.Options{},
		"card-keys.terminal-application=B61170E40F3A370401E1C38667F2596F", "card-keys.terminal-initial=505152535455565758595A5B5C5D5E5F", "interface=t1")
	terminal := ceremony.Terminal{InitialKey: initialKey, Index: 3, Version: 1, Header: []byte{1, 3, 0}, Random: bytes.NewReader(iso7816.MustHex("C1C2C3C4 D1D2D3D4"))}
	working.QueueRandom(iso7816.MustHex("B1B2B3B4"))
	var sent iso7816.Hex
	loaded := must(terminal.Load(tap(func(apdu []byte) ([]byte, error) { sent = append(sent, apdu...); return working.Transmit(apdu) })))
	if !bytes.Equal(loaded.Key.Value, des("B5AF0F3883FC7BE8FF6C9DAE288E3814").Value) || loaded.EnterpriseID != [6]byte{5: 1} {
		t.Errorf("loaded %X and %X", loaded.Key.Value, loaded.EnterpriseID)
	}
	if want := "F0A404000AF0534F4654434F534B4D00" + "80C0000014C1C2C3C403018000000000000301030031C84735" + "80C0000008D1D2D3D4AB194C04"; sent.String() != want {
		t.Errorf("sent %v, want %s", sent, want)
	}

	terminal.Random = nil
	for name, size := range map[string]int{"EXPORT KEY": 31, "EXPORT DATA": 12} {
		_, err := terminal.Load(tap(func(apdu []byte) ([]byte, error) {
			answer, err := working.Transmit(apdu)
			if len(answer) == size {
				answer[3] ^= 1
			}
			return answer, err
		}))
		wantError(t, err, name+": the card's MAC is")
	}
	_, err := terminal.Load(issue("key-master", personalize.Options{}))
	wantError(t, err, "not the working master card")
}

// The commands are those of the key cards' own vectors.
func TestProtectedCommands(t *testing.T) {
	master, auth := issue("key-master", personalize.Options{}), issue("key-auth", personalize.Options{})
	operator := ceremony.MasterKey{Type: ceremony.OperatorKey, Key: keys.Set{}.Key("km-operator", keys.TripleDES)}
	under, exported := ceremony.Attributes{Type: 2, Version: 1, Index: 1, Levels: 1, Usage: 2, Status: 0xAA}, ceremony.Attributes{Type: 3, Version: 1, Index: 1, Levels: 2, Usage: 5, Status: 0xAA}
	terminalKey, _ := ceremony.Named("terminal-application")
	if err := errors.Join(
		ceremony.VerifyPIN(master, ceremony.MainPIN, pin), ceremony.VerifyPIN(master, ceremony.ExportPIN, pin), ceremony.VerifyPIN(auth, ceremony.MainPIN, pin),
		ceremony.Authenticate(master, auth), ceremony.AuthenticateWithKey(master, operator), ceremony.Generate(master, code, terminalKey),
		ceremony.ImportKey(master, operator, under, des("00112233445566778899AABBCCDDEEFF")),
		ceremony.ImportKey(master, operator, exported, des("606162636465666768696A6B6C6D6E6F")),
	); err != nil {
		t.Fatal(err)
	}
	long := iso7816.MustHex("01020304050607081112131415161718")
	request := ceremony.Export{
		Protection: ceremony.Protection{Command: [4]byte{0x84, 0xD4}, Challenge: [4]byte{0xA1, 0xA2, 0xA3, 0xA4}, Under: ceremony.Derived{Key: under.Ref(), Factors: [][]byte{long}}},
		Keys:       []ceremony.ExportedKey{{Derived: ceremony.Derived{Key: exported.Ref(), Factors: [][]byte{long[8:], long[:8]}}, Header: []byte{0x22, 1, 0}}},
		Prefix:     []byte{0xAA, 0xBB}, Suffix: []byte{0xCC},
	}
	singleDES := ceremony.Protection{Command: [4]byte{0x04, 0xD6, 0x95}, Challenge: request.Challenge, Under: ceremony.Derived{Key: under.Ref(), Factors: [][]byte{long[:8]}}, Static: true, SingleDES: true}
	for want, got := range map[string]iso7816.Hex{
		"84D400001CFDEFBC6E3E26B6FE86129FBFE633BD71163EB5BCB4C94065353E5274":       must(ceremony.ExportCommand(master, request)).Bytes(),
		"04D69500090102030405E1A04EE9":                                             must(ceremony.MACCommand(master, singleDES, long[:5])).Bytes(),
		"BA0CB22C3BB8004B34EEE84C8D767DF84AA2CF26E5BB68BDBEF7A9C0DD29449CAF9EF137": must(ceremony.ExportToPlatform(master, terminalKey.Ref())),
	} {
		if got.String() != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}

	request.Keys[0].Factors[1] = long
	_, err := ceremony.ExportCommand(master, request)
	wantError(t, err, "cannot mix factors")
	_, err = ceremony.MACCommand(master, singleDES, make([]byte, 300))
	wantError(t, err, "a command holds 255")
	wantError(t, ceremony.Generate(master, keys.Key{Suite: keys.SM4, Value: code.Value}, terminalKey), "3DES key of 16 bytes")
}
