package server_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/bench/server"
	"github.com/softcos/softcos/internal/reader/port"
	"github.com/softcos/softcos/iso7816"
)

func TestReaderPortsReasonComparesCardAndPSAM(t *testing.T) {
	address, err := seeded(t).ListenReaders(t.Context(), server.Readers{Port: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	var readers [2]*port.Client
	for i := range readers {
		if readers[i], err = port.Dial(address, "", i); err != nil {
			t.Fatal(err)
		}
		defer func() { _ = readers[i].Close() }()
	}
	card, psam := readers[0], readers[1]
	send := func(to *port.Client, command string) string {
		answer, err := iso7816.Exchange(to, iso7816.MustHex(command))
		if err != nil {
			t.Fatal(err)
		}
		return iso7816.Hex(answer.Data).String()
	}
	send(card, "00A4040008A00000063201010500")
	send(psam, "00A404000C4D4F542E43505453414D3031")
	random := send(card, "805001020B01000000C80000000000010F")[22:]
	signed := send(psam, "8070000024"+random+"0000 000000C8 06 20260101090000 0100 4990000000000017 09991000FFFFFFFF 08")
	send(card, "805401000F"+signed[:8]+"20260101090001"+signed[8:]+"08")
	if reason, err := card.Reason(); err != nil || !strings.Contains(reason, "likely cause: the time differs") {
		t.Errorf("the reason is %q, %v", reason, err)
	}
}
