package psam_test

import (
	"strings"
	"testing"

	"github.com/softcos/softcos/internal/core/decode"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
)

// The exchanges are one conversation, since the decoder follows the current file.
func TestPSAMDecoder(t *testing.T) {
	flatten := func(nodes []decode.Node) string {
		var fields []string
		for _, node := range nodes {
			fields = append(fields, node.Key+"="+node.Shown())
		}
		return strings.Join(fields, "; ")
	}
	decoder := psamwire.NewDecoder()
	for _, tt := range []struct{ apdu, answer, name, command, response string }{
		{"00B0960006", "010203040506 9000", "READ BINARY", "sfi=16", "terminal=010203040506"},
		{"00B0000202", "0304 9000", "READ BINARY", "offset=2", "data=0304"},
		{"00A4000002 0018", "6F0AA5089F0C050018000004 9000", "SELECT", "file=0018", "file=0018; type=00 (binary); size=0004"},
		{"00A4000002 0017", "6A82", "SELECT", "file=0017", ""},
		{"00B0000004", "00000100 9000", "READ BINARY", "", "transaction_number=256"},
		{"00A4040003 4D4F54", "6F0D84054D4F542E43A5049F080102 9000", "SELECT", "name=4D4F54 (MOT)", "name=4D4F542E43 (MOT.C); application_version=02"},
		{"00B0000001", "00 9000", "READ BINARY", "", "data=00"},
		{"04D6970005 02 11223344", "9000", "UPDATE BINARY", "sfi=17; data=02; mac=11223344", ""},
		{"8070000024 11223344 0005 000000C8 06 20260101083000 01 04 4990000000000017 09991000FFFFFFFF", "00000001 AABBCCDD 9000", "INIT_SAM_FOR_PURCHASE",
			"card_random=11223344; card_counter=5; amount=2.00; type=06; time=2026-01-01 08:30:00; key_version=01; key_algorithm=04 (sm4); factors=4990000000000017 09991000FFFFFFFF",
			"transaction_number=1; mac1=AABBCCDD"},
		{"801A280108 1122334455667788", "9000", "INIT_FOR_DESCRYPT", "usage=28 (MAC and enciphering key); key_version=01; factors=1122334455667788", ""},
		{"80FA010008 8000000000000000", "11223344 9000", "DES CRYPT", "mode=01 (MAC, last part); data=8000000000000000", "mac=11223344"},
		{"80E0020007 0018 C3 0F10 0A17", "9000", "CREATE FILE",
			"file=0018; type=C3 (cyclic, written enciphered and with a MAC); right_1=0F (always); right_2=10 (never); size=0A17", ""},
		{"80E0010102 8011", "9000", "CREATE END", "file=8011", ""},
		{"80D400000F 01 00 00 11 01 3F 55 1122334455667788", "9000", "WRITE KEY",
			"version=01; algorithm=00 (3des); usage=00 (authentication key); use=11 (in state 1); next_state=01; change=3F (in states 3 to F); tries=55; value=8 bytes", ""},
		{"805C000204", "6D00", "", "", ""},
	} {
		cmd, _ := iso7816.ParseCommand(iso7816.MustHex(tt.apdu))
		resp, _ := iso7816.ParseResponse(iso7816.MustHex(tt.answer))
		got := decoder.Decode(cmd, resp)
		if command, response := flatten(got.Command), flatten(got.Response); got.Name != tt.name || command != tt.command || response != tt.response {
			t.Errorf("%s\n got %s | %s | %s\nwant %s | %s | %s", tt.apdu, got.Name, command, response, tt.name, tt.command, tt.response)
		}
	}
}
