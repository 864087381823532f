package transit_test

import (
	"bytes"
	"testing"

	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/internal/testkit/cardcheck"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// The published values are from the manuals, card logs and tests of github.com/klks/fmcos-python.

const publishedKey = "00112233445566778899AABBCCDDEEFF"

// A physical card's log, in "CPU card e-wallet circle consumption debugging record".
func TestPublishedLoadAndPurchase(t *testing.T) {
	card := selectedPurse(t, "transit", "balance=0", "card-keys.load="+publishedKey, "card-keys.tac="+publishedKey)
	card.Random("C903814D")
	converse(card, []exchange{
		{"805000020B010000200000112233445510", "0000000000000100C903814D03976C229000"},
		{"805200000B201612161058008AFA5718", "FA00066D9000"},
	}...)

	// The same card after that load. Its purchase key has index and version 00.
	card = selectedPurse(t, "transit", "balance=81.92", "online-counter=1", "key-index=00", "key-version=00",
		"card-keys.purchase="+publishedKey, "card-keys.tac="+publishedKey)
	card.Random("584633C9")
	converse(card, []exchange{
		{"805001020B0000000001001122334455", "0000200000000000000000584633C99000"},
		{"805401000F0000000020161216134600D45737C508", "8AF270DC66B54A6B9000"},
	}...)
}

// A physical card's log, in "Set up a simple test PBOC payment environment on FMCOS CPU".
func TestPublishedLoadWithItsLogRecord(t *testing.T) {
	card := selectedPurse(t, "transit", "balance=0", "key-index=00", "key-version=00", "key-algorithm=01",
		"card-keys.load=3F3F3F3F3F3F3F3F1122334455667788", "card-keys.tac=34343434343434341122334455667788")
	card.Random("4E066548")
	converse(card, []exchange{
		{"805000020B000000001066666666666610", "00000000000000014E0665480D39ADBB9000"},
		{"805200000B20240411212121097E98FE04", "A802863E9000"},
		{"805C000204", "000000109000"},
		{"00B201C400", "00010000000000001002666666666666202404112121219000"},
	}...)
}

// A constant of examples/test_mac.py.
func TestPublishedUpdateBinary(t *testing.T) {
	const content = "000122000001FFFF01010000220000000000000620160101205012310000"
	card := selectedPurse(t, "transit", "card-keys.maintain=36363636363636363636363636363636")
	card.Random("A3BBCFC8")
	card.Must("0084000004", "04D6950022"+content+"96E32EF1")
	card.Expect("00B0950000", content+"9000", "")
}

// The example in "E-Wallet CPU Card and PSAM Card Consumption Key Loading Analysis" gives
// the key 496BD7A3513644533100B54E71196528, whose check value OpenSSL gives.
func TestPublishedDiversification(t *testing.T) {
	card := cardcheck.Issue(t, "transit", "number=0001122334455667788", "keys.purchase="+publishedKey, "key-paths.purchase=serial", "applications.cash=false")
	expectShown(t, card, map[string]string{"purse.keys.1.name": "purchase", "purse.keys.1.check_value": "913D30"})
}

// No command of this card reaches these published values, but its commands are made of the same functions.
func TestPublishedPrimitives(t *testing.T) {
	hex := iso7816.MustHex
	secret := func(key string) macrecipe.Secret {
		return macrecipe.Secret{Key: keys.Key{Suite: keys.TripleDES, Value: hex(key)}}
	}
	wrapped := secret(publishedKey).Key.Wrap(hex("220000" + publishedKey))
	depositLoad := transitwire.PurseOnline{ // cnblogs.com/ttss/p/4280376.html
		Type: [1]byte{0x01}, Random: [4]byte(hex("11223344")), Amount: [4]byte(hex("00001000")),
		Terminal: [6]byte(hex("001122334455")), Time: [7]byte(hex("20111221214822")),
	}
	for _, tt := range []struct {
		name string
		got  []byte
		want string
	}{
		{"enciphered key", wrapped, "DCC0BB5793ABFCA2CA8C1624822F6E01A86A0B5CBED191DD"},
		{"its MAC", macrecipe.SecureMessaging(secret(publishedKey), hex("5D72B3FD"), iso7816.Command{CLA: 0x84, INS: 0xD4}, wrapped).Sum(), "8A9D4ADB"},
		{"MAC of a header", macrecipe.SecureMessaging(secret("FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF"), hex("D0FE4FB9"), iso7816.Command{CLA: 0x04, INS: 0xB0}, nil).Sum(), "F09C8A19"},
		{"deposit book MAC1", depositLoad.MAC1(secret("11223344556677888877665544332211")).Sum(), "2988AE5A"},
		{"deposit book MAC2", depositLoad.MAC2(secret("11223344556677888877665544332211")).Sum(), "3A845BF0"},
		{"external authentication", secret("0102030405060708").Key.Encrypt(hex("BB83BFF300000000")), "74B0047DD681D96C"},
		{"internal authentication", secret("1122334455667788").Key.Encrypt(hex("0102030405060708")), "178F59F8578E0D3F"},
		{"MAC of a whole block", secret("1122334455667788").Key.MAC(nil, hex("0102030405060708"))[:4], "A82A8CEB"},
	} {
		if !bytes.Equal(tt.got, hex(tt.want)) {
			t.Errorf("%s is %X, want %s", tt.name, tt.got, tt.want)
		}
	}
}

// These follow our rulings. They were computed with OpenSSL and again with Python, and have met no real card.
func TestComputedConversations(t *testing.T) {
	for _, tt := range []struct {
		name, profile, random string
		exchanges             []exchange
	}{
		{"gate in, then a fare", "transit", "1A2B3C4D 5E6F7081", []exchange{
			{"805003020B01000000003100000000420F", "00002710000000000001001A2B3C4D9000"},
			{"80DC01D01127017D0101000000000000000001011000", "9000"},
			{"80DC00F0300300003100000000420100010007000000000000000000271020260301081500100009991000FFFFFFFF000000000000", "9000"},
			{"805401000F0001020320260301081500AD51C6E908", "2CE26327984410C79000"},
			{"805A000902000108", "984410C72CE263279000"},
			{"805C000204", "000027109000"},
			{"00B201C400", "00010000000000000009310000000042202603010815009000"},
			{"00B201D400", "27017D01010000000000000000010110000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000009000"},
			{"00B201F400", "0300003100000000420100010007000000000000000000271020260301081500100009991000FFFFFFFF0000000000009000"},
			{"805003020B01000001903100000000420F", "00002710000100000001005E6F70819000"},
			{"80DC00F0300400003100000000420100010012000000000001900000258020260301084500100009991000FFFFFFFF000000000000", "9000"},
			{"805401000F0001020420260301084500FDA1685108", "0D6BA7B6B4FBB3599000"},
			{"805A000902000208", "B4FBB3590D6BA7B69000"},
			{"805C000204", "000025809000"},
			{"00B201C400", "00020000000000019009310000000042202603010845009000"},
			{"00B201F400", "0400003100000000420100010012000000000001900000258020260301084500100009991000FFFFFFFF0000000000009000"},
			{"00B202F400", "0300003100000000420100010007000000000000000000271020260301081500100009991000FFFFFFFF0000000000009000"},
		}},
		{"unload", "transit", "92A3B4C5", []exchange{
			{"805005020B01000009C431000000004210", "000027100000010092A3B4C51877EED19000"},
			{"805403000B202603021000005BA9531204", "01B944AE9000"},
			{"805A000302000108", "01B944AE000000009000"},
			{"805C000204", "00001D4C9000"},
			{"00B201C400", "0001000000000009C403310000000042202603021000009000"},
		}},
		{"update", "transit", "D6E7F809", []exchange{
			{"80500402070131000000004213", "0000271000000000000100D6E7F8092B9D25A59000"},
			{"805800000E000320202603031100009264633F04", "27DF3DAA9000"},
			{"805A000702000108", "0000000027DF3DAA9000"},
			{"805C000204", "00002A309000"},
			{"805C030204", "000027109000"},
			{"805C050210", "00002710000186A000000000000003209000"},
			{"00B201C400", "00010003200000000007310000000042202603031100009000"},
		}},
		{"SM4 load", "transit-sm", "4E5F6071", []exchange{
			{"805000020B410000138831000000004210", "00002710000001044E5F60717DD6E3099000"},
			{"805200000B20260305130000FA261CF304", "4B84A22E9000"},
			{"805A000202000108", "000000004B84A22E9000"},
			{"805C000204", "00003A989000"},
			{"00B201C400", "00010000000000138802310000000042202603051300009000"},
		}},
		{"SM4 block", "transit-sm", "8293A4B5", []exchange{
			{"0084000004", "8293A4B59000"},
			{"841E0000048FACB110", "9000"},
			{"805C000204", "6985"},
		}},
	} {
		for _, protocol := range []string{"contactless", "t0"} {
			t.Run(tt.name+"/"+protocol, func(t *testing.T) {
				card := selectedPurse(t, tt.profile, "interface="+protocol)
				card.Random(tt.random)
				converse(card, tt.exchanges...)
			})
		}
	}
}

// Computed likewise. The issuer and then the serial turn the master into 1A32083BA79FABEDC6FE4B6486B61713.
func TestComputedSM4PurchaseFromItsMaster(t *testing.T) {
	card := cardcheck.Issue(t, "transit-sm", "keys.purchase-sm="+publishedKey, "card-keys.tac-sm=C0C1C2C3C4C5C6C70F1E2D3C4B5A6978")
	card.Must(selectPurse)
	card.Random("0A1B2C3D")
	converse(card, []exchange{
		{"805001020B41000000C83100000000420F", "00002710000000000001040A1B2C3D9000"},
		{"805401000F0001020520260304120000D240A3EC08", "D0366B90A2945BD89000"},
		{"805A000602000108", "A2945BD8D0366B909000"},
		{"805C000204", "000026489000"},
		{"00B201C400", "0001000000000000C806310000000042202603041200009000"},
	}...)
}
