package decode

import (
	"github.com/softcos/softcos/iso7816"
)

// Decoded is a command and its answer, by name and field.
type Decoded struct {
	Name     string // as the specification spells it; "" if unknown
	Command  []Node
	Response []Node
}

// Decoder decodes one card's exchanges, which it is given in order, so that it
// can follow selection. Any bytes may come: it must not panic.
type Decoder interface {
	// Decode may see a command twice: with 61xx, and then with the fetched answer.
	Decode(cmd iso7816.Command, resp iso7816.Response) Decoded
	// Reset tells it that the card lost power.
	Reset()
}

// Command declares one command.
type Command struct {
	Name string
	// Header is hex for CLA INS P1 P2, or their beginning, without spaces. An x
	// matches any digit: "805001", "x4D6".
	Header   string
	Data     Record
	Response Record
}

// Commands is a Decoder that needs no memory. The first match wins.
type Commands []Command

// Decode decodes by the first command whose header matches.
func (c Commands) Decode(cmd iso7816.Command, resp iso7816.Response) Decoded {
	header := iso7816.Hex(cmd.Header()).String()
	for _, command := range c {
		if !matches(command.Header, header) {
			continue
		}
		decoded := Decoded{Name: command.Name}
		if command.Data != nil {
			decoded.Command = command.Data.Decode(cmd.Data)
		}
		if command.Response != nil {
			decoded.Response = command.Response.Decode(resp.Data)
		}
		return decoded
	}
	return Decoded{}
}

// Reset does nothing.
func (Commands) Reset() {}

func matches(pattern, header string) bool {
	for i := range len(pattern) {
		if pattern[i] != 'x' && pattern[i] != header[i] {
			return false
		}
	}
	return true
}
