package transit

import (
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/terminal"
)

// placeArgs says where a gate or validator stands.
type placeArgs struct {
	Line    value.Count `arg:"line" default:"1" help:"the line's number"`
	Station value.Count `arg:"station" default:"1" help:"the number of the station or stop"`
	City    iso7816.Hex `arg:"city" help:"the terminal's city code; by default the card's"`
}

func (a placeArgs) gate() terminal.Gate {
	return terminal.Gate{Line: int(a.Line), Station: int(a.Station), City: a.City}
}
