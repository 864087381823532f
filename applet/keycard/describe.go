package keycard

import (
	"github.com/softcos/softcos/internal/keymgmt"
	"github.com/softcos/softcos/internal/layout"
)

func (a *applet) Describe(showKeys bool) []layout.Node {
	var pins []layout.Node
	for _, id := range keymgmt.PINIDs {
		pin := a.PINs.byID(id)
		fields := []layout.Node{layout.Number("tries_left", pin.Tries)}
		if showKeys {
			fields = append(fields, layout.Hex("value", pin.Value))
		}
		pins = append(pins, layout.Group(id.String(), fields...))
	}
	records := make([]layout.Node, len(a.Keys))
	for i := range a.Keys {
		records[i] = a.describeKey(&a.Keys[i], showKeys)
	}
	return []layout.Node{
		layout.Text("role", string(a.Role)).Means(a.kind.Title),
		layout.Hex("number", a.EnterpriseID).Means("enterprise ID"),
		layout.Text("state", a.condition()),
		layout.Hex("aid", a.AID),
		layout.Group("pins", pins...),
		layout.List("keys", records...),
	}
}

// condition is "blocked" when no PIN opens the card, and "locked" when none can be reloaded either.
func (a *applet) condition() string {
	switch {
	case a.PINs.Main.Tries > 0 || a.PINs.Application.Tries > 0:
		return "active"
	case a.master(a.kind.Top().Type).Tries > 0:
		return "blocked"
	default:
		return "locked"
	}
}

func (a *applet) describeKey(key *record, showKeys bool) layout.Node {
	var fields []layout.Node
	if name := a.nameOf(key.Attributes.Ref()); name != "" {
		fields = append(fields, layout.Text("name", name))
	}
	fields = append(fields, layout.KeyCardAttributes(key.Attributes)...)
	if keymgmt.IsMaster(key.Attributes.Type) {
		fields = append(fields, layout.Number("tries_left", key.Tries))
	}
	fields = append(fields, layout.Hex("check_value", key.key().CheckValue()))
	if showKeys {
		fields = append(fields, layout.Hex("value", key.Value))
	}
	return layout.Group("key", fields...)
}
