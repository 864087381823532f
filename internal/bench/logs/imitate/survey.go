package imitate

import (
	"cmp"
	"slices"

	"github.com/softcos/softcos/internal/bench/logs"
	"github.com/softcos/softcos/internal/bench/logs/replay"
	"github.com/softcos/softcos/internal/bench/trace"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// What a survey looks for, besides what the card's directories list.
var (
	usualNames = []string{cps.NamePurse, cps.NameCash, "\xA0\x00\x00\x00\x03\x86\x98\x07\x01", "PAY.SZT", "MOT.CPTSAM01", lockwire.AIDPrefix}
	usualIDs   = []string{"\x10\x01", "\x3F\x01", "\xDF\x01", "\xAD\xF1", "\x80\x11"}
	cashData   = []iso7816.Tag{emv.Balance, emv.BalanceLimit, emv.PaymentLimit, emv.ResetThreshold, emv.ATC, emv.LastOnlineATC, emv.PINTries, emv.CardCurrency}
)

func selectName(name string) iso7816.Command {
	return iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: []byte(name), Le: 256}
}

func getBalance(p1 byte) iso7816.Command {
	return iso7816.Command{CLA: 0x80, INS: transitwire.InsGetBalance, P1: p1, P2: 0x02, Le: 4 * len(amountNames[min(int(p1), len(amountNames)-1)])}
}

// surveyor reads a card, and keeps what passes as a log would.
type surveyor struct {
	card     iso7816.Transmitter
	contents *Contents
	turns    replay.Turns
	shown    string
	err      error
}

// Survey reads all that a card gives to anyone. It sends only SELECT, READ BINARY, READ RECORD, GET BALANCE,
// GET DATA and GET RESPONSE, so it spends no money, try or counter. atr may be nil.
func Survey(card iso7816.Transmitter, atr []byte) (*Contents, error) {
	s := &surveyor{card: card, contents: newContents(logs.Transit)}
	s.contents.ATR = atr
	s.turns.Each = func(t *replay.Turn) error {
		s.contents.take(t)
		return nil
	}
	if s.contents.interfaceOf() != iso7816.T0 {
		s.send(iso7816.Command{CLA: 0xFF, INS: iso7816.InsGetData, Le: 256})
	}
	s.send(iso7816.Command{INS: iso7816.InsSelect, Data: []byte{0x3F, 0x00}, Le: 256})
	s.readFiles()
	var listed []string
	for _, name := range []string{cps.NamePPSE, cps.NamePSE} {
		listed = append(listed, namesIn(s.send(selectName(name)).Data)...)
	}
	for _, record := range s.contents.directories[0].fileAt(1).records {
		listed = append(listed, namesIn(record)...)
	}
	slices.Sort(listed)
	listed = slices.DeleteFunc(slices.Compact(listed), func(name string) bool { return slices.Contains(usualNames, name) })
	for _, name := range slices.Concat(usualNames, listed) {
		s.visit(selectName(name))
	}
	for _, id := range usualIDs {
		s.send(iso7816.Command{INS: iso7816.InsSelect, Data: []byte{0x3F, 0x00}, Le: 256})
		s.visit(iso7816.Command{INS: iso7816.InsSelect, Data: []byte(id), Le: 256})
	}
	if s.contents.Type = cmp.Or(s.shown, logs.Transit); s.err != nil {
		return nil, s.err
	}
	return s.contents, nil
}

// Transmit notes each exchange.
func (s *surveyor) Transmit(apdu []byte) ([]byte, error) {
	answer, err := s.card.Transmit(apdu)
	if err == nil && len(answer) >= 2 {
		record := logs.Record{Kind: trace.Exchange, Command: apdu, Response: slices.Clone(answer)}
		s.shown = cmp.Or(s.shown, record.ShownType())
		_ = s.turns.Add(record) // Each cannot fail
	}
	return answer, err
}

func (s *surveyor) send(cmd iso7816.Command) (resp iso7816.Response) {
	if s.err == nil {
		resp, s.err = iso7816.Exchange(s, cmd.Bytes())
		_ = s.turns.Close()
	}
	return resp
}

// namesIn lists the applications that a directory's entries name.
func namesIn(tlv []byte) (names []string) {
	const tagAID = 0x4F
	objects, _ := iso7816.ParseTLV(tlv)
	for _, object := range objects {
		if object.Tag == tagAID {
			names = append(names, string(object.Value))
		} else if object.Tag.Constructed() {
			names = append(names, namesIn(object.Value)...)
		}
	}
	return names
}

func (s *surveyor) visit(selects iso7816.Command) {
	known := len(s.contents.directories)
	if s.send(selects); len(s.contents.directories) == known {
		return
	}
	if s.contents.current.isCash() {
		for _, tag := range cashData {
			s.send(iso7816.Command{CLA: 0x80, INS: iso7816.InsGetData, P1: byte(tag >> 8), P2: byte(tag), Le: 256})
		}
	} else if s.shown != logs.Lock && s.shown != logs.KeyCard {
		for p1 := range amountNames {
			s.send(getBalance(byte(p1)))
		}
	}
	if s.readFiles(); !s.contents.current.isCash() {
		s.send(iso7816.Command{INS: iso7816.InsSelect, Data: []byte{0x00, transitwire.PursePublicSFI}, Le: 256})
	}
}

func (s *surveyor) readFiles() {
	const lastSFI, lastRecord, byNumber, longest = 0x1E, 0xFE, 4, 0x7F00
	for sfi := byte(1); sfi <= lastSFI; sfi++ {
		resp := s.send(iso7816.Command{INS: iso7816.InsReadBinary, P1: 0x80 | sfi, Le: 256})
		if resp.Status == iso7816.OK {
			for offset := 256; len(resp.Data) == 256 && offset <= longest; offset += 256 {
				resp = s.send(iso7816.Command{INS: iso7816.InsReadBinary, P1: byte(offset >> 8), Le: 256})
			}
			continue
		}
		if resp.Status == iso7816.FileNotFound && !s.contents.current.isCash() {
			continue
		}
		for number := byte(1); number <= lastRecord; number++ {
			if s.send(iso7816.Command{INS: iso7816.InsReadRecord, P1: number, P2: sfi<<3 | byNumber, Le: 256}).Status != iso7816.OK {
				break
			}
		}
	}
}
