package logs

import (
	"bytes"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	lockwire "github.com/softcos/softcos/internal/wire/lock"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// The card types.
const (
	Transit = "transit"
	PSAM    = "psam"
	KeyCard = "keycard"
	Lock    = "lock"
)

var decoders = map[string]func() decode.Decoder{
	Transit: transitwire.NewDecoder,
	PSAM:    psamwire.NewDecoder,
	KeyCard: func() decode.Decoder { return keycardwire.Decoder{} },
	Lock:    func() decode.Decoder { return lockwire.Decoder{} },
}

// NewDecoder returns a decoder for the Type of a record that Read gave.
func NewDecoder(cardType string) decode.Decoder { return decoders[cardType]() }

// telltales holds the starts of the commands that only one card type takes.
var telltales = map[string][]string{
	Transit: {"8050", "8052", "8054", "8058", "805A", "805C", "80DC", "80A8", "80AE", "84DE", "80CA9F", "80CADF"},
	PSAM:    {"8070", "8072", "801A", "80FA", "80F6", "80E0", "800E", "00A40000028011"},
	KeyCard: {"80D8", "80E1", "80C2", "80C4", "8030", "8032", "00B4"},
	Lock:    {"80B6", "80B8", "80B0", "84D0", "8047"},
}

// fileSizes tells card from PSAM by the size of a file that both have, read whole by SFI.
var fileSizes = map[[2]int]string{
	{0x15, 30}: Transit, {0x16, 55}: Transit, {0x17, 60}: Transit,
	{0x15, 14}: PSAM, {0x16, 6}: PSAM, {0x17, 25}: PSAM, {0x18, 4}: PSAM,
}

// typeOf returns the card type that an exchange gives away, or "".
func typeOf(record Record) string {
	cmd, err := iso7816.ParseCommand(record.Command)
	resp, _ := iso7816.ParseResponse(record.Response)
	unknown := resp.Status == iso7816.UnknownInstruction || resp.Status == iso7816.UnknownClass
	if err != nil || unknown || (cmd.INS == iso7816.InsSelect && resp.Status == iso7816.FileNotFound) {
		return ""
	}
	start := iso7816.Hex(record.Command[:min(len(record.Command), 7)]).String()
	for name, starts := range telltales {
		if slices.ContainsFunc(starts, func(prefix string) bool { return strings.HasPrefix(start, prefix) }) {
			return name
		}
	}
	switch sfi := cmd.P2 >> 3; {
	case cmd.INS == iso7816.InsSelect:
		return typeOfSelected(cmd.Data, resp)
	case cmd.INS == iso7816.InsReadBinary && cmd.P1&0x80 != 0 && cmd.P2 == 0:
		return fileSizes[[2]int{int(cmd.P1 & 0x1F), len(resp.Data)}]
	case cmd.INS == iso7816.InsReadRecord && sfi >= 0x18 && resp.Status == iso7816.OK:
		return Transit
	}
	return ""
}

func typeOfSelected(name []byte, resp iso7816.Response) string {
	if resp.Status != iso7816.OK && resp.Status.SW1() != 0x61 && resp.Status != 0 {
		return ""
	}
	public, _ := iso7816.Find(resp.Data, 0x9F0C)
	_, notKeyCard := keycardwire.ParseFCI(resp.Data)
	switch {
	case bytes.Contains(name, []byte("SAM")):
		return PSAM
	case bytes.HasPrefix(name, []byte(lockwire.AIDPrefix)):
		return Lock
	case notKeyCard == nil:
		return KeyCard
	case len(public) >= 30, slices.Contains([]string{cps.NamePurse, cps.NameCash, cps.NamePPSE}, string(name)):
		return Transit
	}
	return ""
}

// ShownType returns the card type that an exchange gives away by succeeding, or "".
func (r Record) ShownType() string {
	if !isAnswer(r.Response) || !among(r.Response[len(r.Response)-2], "\x90\x61") {
		return ""
	}
	return typeOf(r)
}
