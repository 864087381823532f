//go:build linux

package e2e

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/softcos/softcos/applet"
	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/internal/testkit/testbed"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
	"github.com/softcos/softcos/vpcd"
)

var kills = flag.Int("kills", 40, "how often TestKilledServerLosesNothing kills the server")

// shadowed is a served card beside a twin in memory, which gets each command first.
type shadowed struct {
	reader *vpcd.Reader
	twin   *card.Card
	// acknowledged is the twin as of the last answer that came. The twin itself includes an unanswered command.
	acknowledged *card.Card
	sending      func()
	t            *testing.T
}

func (s *shadowed) Transmit(apdu []byte) ([]byte, error) {
	want, _ := s.twin.Transmit(apdu)
	s.sending()
	got, err := s.reader.Transmit(apdu)
	if err == nil {
		if s.acknowledged = s.twin.Clone(); !bytes.Equal(got, want) {
			s.t.Fatalf("%X: the served card answers %X, and its twin of the same seed %X", apdu, got, want)
		}
	}
	return got, err
}

func readImage(t *testing.T, path string) *card.Card {
	t.Helper()
	read, err := applet.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return read
}

// transact pays, loads and rides until a command goes unanswered.
func transact(till terminal.Purse, random *rand.Rand) (err error) {
	for err == nil {
		var balance terminal.Fen
		if _, balance, err = till.Balance(); err != nil {
			break
		}
		switch choice := random.IntN(3); {
		case balance < 1000 || (choice == 0 && balance < 90000):
			_, err = till.Load(300)
		case choice == 1:
			_, err = till.Purchase(100)
		default:
			_, err = till.CAPPPurchase(200, terminal.PurseRecord{SFI: 0x1E, Data: fmt.Appendf(nil, "trip %d", random.Int())},
				terminal.PurseRecord{SFI: 0x19, ID: 0x01, Data: fmt.Appendf(nil, "\x01\x2E\x00%d", random.Int())})
		}
	}
	return err
}

func TestKilledServerLosesNothing(t *testing.T) {
	t.Parallel()
	folder, random, ports := t.TempDir(), rand.New(rand.NewPCG(1, 2)), testbed.Ports(t, 2)
	paths := []string{filepath.Join(folder, "transit.json"), filepath.Join(folder, "psam.json")}
	testbed.Expect(t, testbed.Softcos(t, "new", "transit", "-o", paths[0]), 0)
	testbed.Expect(t, testbed.Softcos(t, "new", "psam", "-o", paths[1]), 0)
	serve := func(seed int) *testbed.Process {
		return testbed.Start(t, testbed.Softcos(t, "serve", paths[0], paths[1], "--seed", fmt.Sprint(seed), "--vpcd", ports[0].Addr().String()))
	}
	committedUnanswered, midWrite := 0, 0
	for round := range *kills {
		server, countdown := serve(round), 1+random.IntN(40)
		sending := func() {
			if countdown--; countdown == 0 { // the kill lands at some moment of this command or the next few
				time.AfterFunc(time.Duration(random.IntN(1500))*time.Microsecond, func() { _ = server.Process.Kill() })
			}
		}
		cards := make([]*shadowed, len(paths))
		for i, path := range paths {
			cards[i] = &shadowed{vpcd.NewReader(testbed.Accept(t, ports[i])), readImage(t, path), readImage(t, path), sending, t}
			cards[i].twin.Seed(uint64(round), 0)
		}
		if err := transact(terminal.Purse{Card: cards[0], PSAM: cards[1]}, random); !errors.Is(err, iso7816.ErrNoResponse) {
			t.Fatalf("round %d: %v", round, err)
		}
		server.Stop(syscall.SIGKILL)
		for i, path := range paths {
			switch onDisk := readImage(t, path).Image(); {
			case bytes.Equal(onDisk, cards[i].acknowledged.Image()):
			case bytes.Equal(onDisk, cards[i].twin.Image()):
				committedUnanswered++
			default:
				t.Fatalf("round %d: %s is neither the last acknowledged state nor the next", round, path)
			}
			_ = cards[i].reader.Close()
		}
		temporary, _ := filepath.Glob(filepath.Join(folder, ".*.tmp"))
		if midWrite += len(temporary); len(temporary) > len(paths) {
			t.Fatalf("temporary files pile up: %v", temporary)
		}
	}
	server := serve(0)
	testbed.Accept(t, ports[1])
	server.Stop(syscall.SIGTERM)
	if entries, _ := os.ReadDir(folder); len(entries) != len(paths) {
		t.Errorf("after a clean stop the folder holds %v", entries)
	}
	t.Logf("%d kills; %d fell between a commit and its answer; a temporary file was seen %d times", *kills, committedUnanswered, midWrite)
}
