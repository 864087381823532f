package keycard

import (
	"github.com/softcos/softcos/internal/core/decode"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
)

func (a *applet) Describe(showKeys bool) []decode.Node {
	var pins []decode.Node
	for _, id := range keycardwire.PINIDs {
		pin := a.PINs.byID(id)
		fields := []decode.Node{decode.Number("tries_left", pin.Tries)}
		if showKeys {
			fields = append(fields, decode.Hex("value", pin.Value))
		}
		pins = append(pins, decode.Group(id.String(), fields...))
	}
	records := make([]decode.Node, len(a.Keys))
	for i := range a.Keys {
		records[i] = a.describeKey(&a.Keys[i], showKeys)
	}
	return []decode.Node{
		decode.Text("role", string(a.Role)).Means(a.kind.Title),
		decode.Hex("number", a.EnterpriseID).Means("enterprise ID"),
		a.describeCondition(),
		decode.Hex("aid", a.AID),
		decode.Group("pins", pins...),
		decode.List("keys", records...),
	}
}

// describeCondition is "blocked" when the application PIN is, which every flow presents, and "locked" when it cannot be reloaded either.
func (a *applet) describeCondition() decode.Node {
	const key = "state"
	topLocked := a.master(a.kind.Top().Type).Tries == 0
	switch {
	case a.PINs.Application.Tries == 0 && topLocked:
		return decode.Text(key, "locked").Means("the application PIN is blocked, and the top key that would reload it is locked")
	case a.PINs.Application.Tries == 0:
		return decode.Text(key, "blocked").Means("the application PIN is blocked; the flow key-reload-pin under play --save reloads it")
	case a.PINs.Main.Tries == 0:
		return decode.Text(key, "active").Means("but the main PIN is blocked")
	case a.PINs.Export.Tries == 0:
		return decode.Text(key, "active").Means("but the export PIN is blocked")
	case topLocked:
		return decode.Text(key, "active").Means("but the top key is locked")
	default:
		return decode.Text(key, "active")
	}
}

func (a *applet) describeKey(key *record, showKeys bool) decode.Node {
	var fields []decode.Node
	if name := a.nameOf(key.Attributes.Ref()); name != "" {
		fields = append(fields, decode.Text("name", name))
	}
	fields = append(fields, keycardwire.DescribeAttributes(key.Attributes)...)
	if keycardwire.IsMaster(key.Attributes.Type) {
		fields = append(fields, decode.Number("tries_left", key.Tries))
	}
	fields = append(fields, decode.Hex("check_value", key.key().CheckValue()))
	if showKeys {
		fields = append(fields, decode.Hex("value", key.Value))
	}
	return decode.Group("key", fields...)
}
