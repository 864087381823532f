//go:build linux

package benchmarks

import (
	"bytes"
	"crypto/cipher"
	"crypto/des"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/cardtest"
	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// purchase is one fare by the reference terminal, with its selections and file reads.
func purchase(b *testing.B, card, psam iso7816.Transmitter) func() {
	till := terminal.Purse{Card: card, PSAM: psam}
	return func() {
		_, err := till.Purchase(1)
		must(b, err)
	}
}

// bareCiphers does a purchase's key schedules and blocks with crypto/des, and nothing else.
func bareCiphers() {
	key, block := make([]byte, 24), make([]byte, 8)
	run := func(newCipher func([]byte) (cipher.Block, error), keySize int, blockCounts ...int) {
		for _, blocks := range blockCounts {
			scheduled, _ := newCipher(key[:keySize])
			for range blocks {
				scheduled.Encrypt(block, block)
			}
		}
	}
	run(des.NewTripleDESCipher, 24, 2, 2, 1, 1) // the PSAM's two diversifications, and each side's session key
	run(des.NewCipher, 8, 3+1, 3+1, 3)          // MAC1 and MAC2 on each side, and the TAC
}

func BenchmarkPurchaseBesideItsCiphers(b *testing.B) {
	// With many cards, each card's key schedules have left the cache by its next turn.
	for name, count := range map[string]int{"OneCard": 1, "ThousandCardsInTurn": 1000} {
		b.Run(name, func(b *testing.B) {
			psam, purchases, turn := fresh(b, "psam"), make([]func(), count), 0
			for i := range purchases {
				purchases[i] = purchase(b, fresh(b, "transit", "balance=1000", fmt.Sprintf("number=3104990000000001%03d", i)), psam)
			}
			compare(b, 101, repeated(200, func() { purchases[turn%count](); turn++ }), repeated(200, bareCiphers))
		})
	}
}

// recording keeps the commands that pass.
type recording struct {
	iso7816.Transmitter
	apdus [][]byte
}

func (r *recording) Transmit(apdu []byte) ([]byte, error) {
	r.apdus = append(r.apdus, slices.Clone(apdu))
	return r.Transmitter.Transmit(apdu)
}

func BenchmarkQuickPayBesideItsSignature(b *testing.B) {
	block := append([]byte{0x6A}, bytes.Repeat([]byte{0xBB}, 127)...)
	for _, family := range []struct {
		name, profile string
		sign          func() ([]byte, error)
	}{
		{"RSA", "transit", func() ([]byte, error) { return pki.TransitCard().Private.Apply(block) }},
		{"SM2", "transit-sm", func() ([]byte, error) { return pki.TransitCardSM2().Sign(block[:32]) }},
	} {
		b.Run(family.name, func(b *testing.B) {
			card := fresh(b, family.profile, "balance=1000")
			heard := &recording{Transmitter: card}
			_, err := terminal.Cash{Card: heard}.QuickPay(1)
			must(b, err)
			compare(b, 101, repeated(100, func() {
				for _, apdu := range heard.apdus {
					send(b, card, apdu)
				}
			}), repeated(100, func() {
				_, err := family.sign()
				must(b, err)
			}))
			if _, balance, _ := (terminal.Purse{Card: card}).Balance(); balance != 100000-1-102*100 {
				b.Fatalf("the replayed commands did not all pay: the balance is %v", balance)
			}
		})
	}
}

// bareWrite replaces a file atomically and durably.
func bareWrite(b *testing.B, path string, data []byte) {
	file, err := os.Create(path + ".new")
	must(b, err)
	_, err = file.Write(data)
	must(b, err)
	must(b, file.Sync())
	must(b, file.Close())
	must(b, os.Rename(path+".new", path))
	folder, err := os.Open(filepath.Dir(path))
	must(b, err)
	must(b, folder.Sync())
	must(b, folder.Close())
}

func BenchmarkPurchaseOnImagesBesideTheirWrites(b *testing.B) {
	folder := b.TempDir()
	var cards []iso7816.Transmitter
	images := map[string][]byte{}
	for _, profile := range []string{"transit", "psam"} {
		path := filepath.Join(folder, profile+".json")
		must(b, fresh(b, profile).Save(path, false))
		opened, err := applet.Open(path)
		must(b, err)
		defer func() { must(b, opened.Close()) }()
		cards, images[path+".bare"] = append(cards, opened), opened.Image()
	}
	compare(b, 101, repeated(20, purchase(b, cards[0], cards[1])), repeated(20, func() {
		for path, image := range images {
			bareWrite(b, path, image)
		}
	}))
}

func BenchmarkFreshCardBesideAPurchase(b *testing.B) {
	compare(b, 51, repeated(50, func() { cardtest.New(b, "transit") }), repeated(50, purchase(b, fresh(b, "transit"), fresh(b, "psam"))))
}
