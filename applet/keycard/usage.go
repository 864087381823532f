package keycard

import (
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/macrecipe"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

func typeName(t keycardwire.KeyType) string {
	return fmt.Sprintf("%s (type %02X)", keycardwire.TypeNames[uint16(t)], t)
}

// nameOf returns the key's name in the key set, or "".
func (a *applet) nameOf(ref keycardwire.Ref) string {
	for _, master := range a.kind.Masters {
		if master.Type == ref.Type {
			return master.Name
		}
	}
	return keycardwire.NameOf(ref)
}

// title names a key in a refusal.
func (a *applet) title(ref keycardwire.Ref) string {
	if name := a.nameOf(ref); name != "" {
		return fmt.Sprintf("key %s (%v)", name, ref)
	}
	return fmt.Sprintf("key of %v", ref)
}

// lookUp returns the key that ref names, or refuses with the command's own status.
func (a *applet) lookUp(ref keycardwire.Ref, missing iso7816.Status, clause string) (*record, error) {
	if key := a.find(ref); key != nil {
		return key, nil
	}
	hint := ""
	if a.find(keycardwire.Ref{Type: keycardwire.KeyType(ref.Version), Version: ref.Index, Index: byte(ref.Type)}) != nil {
		hint = "; commands name a key by version, index and type, in that order"
	}
	return nil, iso7816.Refuse(missing, clause, "the card has no %s%s", a.title(ref), hint)
}

// unlockedMaster returns a master key that can check a cryptogram or MAC.
func (a *applet) unlockedMaster(t keycardwire.KeyType, missing iso7816.Status, clause string) (*record, error) {
	key := a.master(t)
	switch {
	case key == nil:
		return nil, iso7816.Refuse(missing, clause, "the card has no %s", typeName(t))
	case key.Tries == 0:
		return nil, iso7816.Refuse(iso7816.MethodBlocked, clause, "the %s is locked after %d wrong cryptograms", typeName(t), maxTries)
	}
	return key, a.requireStatus(key, clause)
}

func (a *applet) requireStatus(key *record, clause string) error {
	if status := key.Attributes.Status; status != keycardwire.Usable {
		return iso7816.Refuse(keycardwire.KeyNotUsable, clause, "the %s has status %02X, and only AA is usable", a.title(key.Attributes.Ref()), status)
	}
	return nil
}

// requireUsable checks the status and the counter of uses.
func (a *applet) requireUsable(key *record, clause string) error {
	if err := a.requireStatus(key, clause); err != nil {
		return err
	}
	if key.isCounted() && key.Attributes.Uses == 0 {
		return iso7816.Refuse(keycardwire.KeyNotUsable, clause, "the %s has no uses left", a.title(key.Attributes.Ref()))
	}
	return nil
}

func (a *applet) requireComputing(key *record, clause string) error {
	if usage := key.Attributes.Usage; usage >= keycardwire.ExportUndiversified {
		return iso7816.Refuse(keycardwire.KeyNotUsable, clause, "the %s has usage %d, so it may be exported but may not encipher or MAC", a.title(key.Attributes.Ref()), usage)
	}
	return nil
}

func (a *applet) requireLevels(key *record, factors int, status iso7816.Status, clause string) error {
	if fewest, most := keycardwire.FactorRange(key.Attributes); factors < fewest || factors > most {
		return iso7816.Refuse(status, clause, "the %s is %s, with at most %d levels, so it cannot take %d factors",
			a.title(key.Attributes.Ref()), keycardwire.UsageNames[key.Attributes.Usage], most, factors)
	}
	return nil
}

// requireExportable checks a key that leaves the card after that many factors.
func (a *applet) requireExportable(key *record, factors int, clause string) error {
	if err := a.requireUsable(key, clause); err != nil {
		return err
	}
	return a.requireLevels(key, factors, keycardwire.WrongLevels, clause)
}

// requireProtecting checks a key that enciphers or MACs after that many factors.
func (a *applet) requireProtecting(key *record, factors int, wrongLevels iso7816.Status, clause string) error {
	if err := a.requireUsable(key, clause); err != nil {
		return err
	}
	if err := a.requireComputing(key, clause); err != nil {
		return err
	}
	return a.requireLevels(key, factors, wrongLevels, clause)
}

func (r *record) isCounted() bool {
	return r.Attributes.Limited && !keycardwire.IsMaster(r.Attributes.Type)
}

// spend takes one use from each distinct key.
func spend(used ...*record) {
	for i, key := range used {
		if key.isCounted() && slices.Index(used, key) == i {
			key.Attributes.Uses--
		}
	}
}

// refuseMAC refuses with the evidence: the recipes that would have done under key, and the card's other keys.
func (a *applet) refuseMAC(got []byte, status iso7816.Status, clause string, key *record, recipes ...macrecipe.Recipe) error {
	var others []macrecipe.Secret
	for i := range a.Keys {
		if other := &a.Keys[i]; other != key {
			others = append(others, macrecipe.Secret{Name: a.secretName(other), Key: other.key()})
		}
	}
	for i := range recipes {
		if recipes[i].Others = others; recipes[i].Secret.Name == "" {
			recipes[i].Secret.Name = a.secretName(key)
		}
	}
	return recipes[0].Refuse(got, status, clause, recipes[1:]...)
}

func (a *applet) secretName(key *record) string {
	if name := a.nameOf(key.Attributes.Ref()); name != "" {
		return name
	}
	return key.Attributes.Ref().String()
}
