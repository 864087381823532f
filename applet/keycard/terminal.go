package keycard

import (
	"cmp"
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// exportToTerminal (80 C0) is EXPORT DATA or EXPORT KEY: only their lengths differ.
// Neither needs a PIN, which the terminal of 4.1.7 does not have. Its MAC is its authority.
func (a *applet) exportToTerminal(cmd iso7816.Command) ([]byte, error) {
	const clause, headerAt = clause.KeyCards + "3.2.2", keycardwire.RandomSize + 8 + 1
	if err := chip.WantP1P2(cmd, clause, 0); err != nil {
		return nil, err
	}
	dataSize, keySize := keycardwire.RandomSize+keycardwire.MACSize, headerAt+keycardwire.MACSize
	if len(cmd.Data) >= headerAt {
		keySize += int(cmd.Data[headerAt-1])
	}
	if err := chip.WantData(cmd, clause, "random (4) and MAC (4), or random (4), factor (8), length (1), header of that length and MAC (4)", dataSize, keySize); err != nil {
		return nil, err
	}
	if a.random == nil {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, clause, "SELECT must come first: the MAC needs the random in its answer")
	}
	data, mac := splitMAC(cmd.Data)
	if len(cmd.Data) == dataSize {
		return a.exportData(data, mac)
	}
	return a.exportKey(data, mac, data[keycardwire.RandomSize:headerAt-1], data[headerAt:])
}

// exportKey gives the terminal its application key, under its initial key.
func (a *applet) exportKey(data, mac, factor, header []byte) ([]byte, error) {
	const clause = clause.KeyCards + "3.2.2"
	application, err := a.terminalApplicationKey(clause)
	if err != nil {
		return nil, err
	}
	initial := a.firstOfType(keycardwire.TerminalInitialKey)
	if initial == nil {
		return nil, iso7816.Refuse(keycardwire.KeyNotFound, clause, "the card has no %s", typeName(keycardwire.TerminalInitialKey))
	}
	guard, ok := a.checkTerminalMAC(initial.key(), data, mac)
	if !ok { // table 10-2-4 has no 6988
		return nil, a.refuseMAC(mac, iso7816.SecurityNotSatisfied, clause, initial, a.terminalRecipe("MAC1", macrecipe.Secret{Key: initial.key()}, data))
	}
	if err := a.requireUsable(application, clause); err != nil { // 6484 of either key comes before 6473
		return nil, err
	}
	if err := a.requireProtecting(initial, 0, keycardwire.WrongLevels, clause); err != nil {
		return nil, err
	}
	if err := a.requireLevels(application, 1, keycardwire.WrongLevels, clause); err != nil {
		return nil, err
	}
	if limit := keycardwire.MaxPlain - keycardwire.KeySize; len(header) > limit {
		return nil, iso7816.Refuse(iso7816.WrongData, clause, "the header is %d bytes, want at most %d", len(header), limit)
	}
	a.delivered = application.key().Diversify(factor)
	spend(initial, application)
	answer := keycardwire.Counted(guard.Key.Wrap(slices.Concat(header, a.delivered.Value)))
	return append(answer, guard.MAC(answer)...), nil
}

// exportData gives the terminal the enterprise ID. Table 10-2-6 names the
// application key, of which a terminal has only what was delivered: either will do.
func (a *applet) exportData(data, mac []byte) ([]byte, error) {
	const clause = clause.KeyCards + "3.2.3"
	application, err := a.terminalApplicationKey(clause)
	if err != nil {
		return nil, err
	}
	var recipes []macrecipe.Recipe
	answer := func(guard keycardwire.Guard) []byte { return slices.Concat(a.EnterpriseID, guard.MAC(a.EnterpriseID)) }
	if !a.delivered.IsZero() {
		// The counter is not asked again, or the last terminal would get its key and no ID.
		if guard, ok := a.checkTerminalMAC(a.delivered, data, mac); ok {
			return answer(guard), cmp.Or(a.requireStatus(application, clause), a.requireComputing(application, clause))
		}
		recipes = append(recipes, a.terminalRecipe("MAC3", macrecipe.Secret{Name: "the key just delivered", Key: a.delivered}, data))
	}
	if guard, ok := a.checkTerminalMAC(application.key(), data, mac); ok {
		return answer(guard), a.requireProtecting(application, 0, keycardwire.KeyNotUsable, clause)
	}
	recipes = append(recipes, a.terminalRecipe("MAC3", macrecipe.Secret{Key: application.key()}, data))
	return nil, a.refuseMAC(mac, iso7816.SecurityNotSatisfied, clause, application, recipes...)
}

// checkTerminalMAC takes data that starts with the terminal's random.
func (a *applet) checkTerminalMAC(key keys.Key, data, mac []byte) (keycardwire.Guard, bool) {
	guard := keycardwire.Terminal.Guard(key, slices.Concat(data[:keycardwire.RandomSize], a.random))
	return guard, slices.Equal(mac, guard.MAC(data))
}

func (a *applet) terminalRecipe(name string, secret macrecipe.Secret, data []byte) macrecipe.Recipe {
	random := macrecipe.Field{Name: "terminal random", Value: data[:keycardwire.RandomSize]}
	input := []macrecipe.Field{random}
	if rest := data[keycardwire.RandomSize:]; len(rest) > 0 {
		input = append(input, macrecipe.Field{Name: "factor", Value: rest[:8]}, macrecipe.Field{Name: "length and header", Value: rest[8:]})
	}
	return macrecipe.Recipe{
		Name: name, Secret: secret, Input: input, Method: keycardwire.Terminal.MACBlocks, Size: keycardwire.MACSize,
		Seed: []macrecipe.Field{random, {Name: "card random", Value: a.random, Role: macrecipe.Challenge}},
	}
}

func (a *applet) firstOfType(t keycardwire.KeyType) *record {
	if i := slices.IndexFunc(a.Keys, func(key record) bool { return key.Attributes.Type == t }); i >= 0 {
		return &a.Keys[i]
	}
	return nil
}

// terminalApplicationKey returns the first key of type D0. Since that code is
// only our ruling, a card's sole enterprise key serves whatever its type (3.2.2.1).
func (a *applet) terminalApplicationKey(clause string) (*record, error) {
	if key := a.firstOfType(keycardwire.TerminalApplicationKey); key != nil {
		return key, nil
	}
	var candidates []*record
	for i := range a.Keys {
		if keycardwire.IsEnterprise(a.Keys[i].Attributes.Type) {
			candidates = append(candidates, &a.Keys[i])
		}
	}
	if len(candidates) != 1 {
		return nil, iso7816.Refuse(keycardwire.KeyNotFound, clause, "the card has no %s, and %d keys of types 00 to DF, not one", typeName(keycardwire.TerminalApplicationKey), len(candidates))
	}
	return candidates[0], nil
}
