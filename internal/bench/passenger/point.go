package passenger

import (
	"fmt"

	"github.com/softcos/softcos/internal/bench/slot"
	"github.com/softcos/softcos/internal/bench/trace"
)

// Point is a place at which a card can be torn.
type Point struct {
	Command int    `json:"command"` // counted from 1
	Name    string `json:"name"`
	When    string `json:"when"` // before or after
}

// Points lists where a card of the tap can be torn: before and after each of its commands.
func (t *Tap) Points(reader int) (points []Point) {
	for i, command := range t.Commands(reader) {
		points = append(points, Point{i + 1, command.Name, "before"}, Point{i + 1, command.Name, "after"})
	}
	return points
}

func (p Point) String() string {
	if p.When == "before" {
		return fmt.Sprintf("before %d %s", p.Command, p.Name)
	}
	return fmt.Sprintf("after %d %s", p.Command, p.Name)
}

// Tear returns the fault that tears a reader's card at the point.
func (p Point) Tear(reader int) Fault {
	return Fault{Reader: reader, Skip: p.Command - 1, Times: 1, Rule: slot.Rule{Kind: trace.FaultKind("tear-" + p.When)}}
}
