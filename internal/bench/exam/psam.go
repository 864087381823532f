package exam

import (
	"encoding/binary"
	"strings"

	"github.com/softcos/softcos/internal/bench/cardsource"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

// setPSAMImage gives a PSAM's image the settings that stand in its files (transit terminal specification, 6.2).
func setPSAMImage(given cardsource.Card, changes []string) (cardsource.Card, error) {
	edited := imageOf(given)
	for _, change := range changes {
		name, text, _ := strings.Cut(change, "=")
		var number value.Count
		done := false
		setFile := func(id string, content iso7816.Hex) {
			edited.update("state.directories.files", func(o object) {
				if member[string](o, "id") == id && len(member[iso7816.Hex](o, "data")) == len(content) {
					o["data"], done = encode(content), true
				}
			})
		}
		switch content, notHex := iso7816.ParseHex(text); {
		case name == "interface":
			edited.update("", func(o object) { o["interface"], done = encode(text), true })
		case name == "terminal" && notHex == nil:
			setFile("0016", content)
		case name == "transaction-number" && number.UnmarshalText([]byte(text)) == nil:
			setFile("0018", binary.BigEndian.AppendUint32(nil, uint32(number)))
		}
		if !done {
			return given, imageLacks(given, name)
		}
	}
	return edited.card()
}
