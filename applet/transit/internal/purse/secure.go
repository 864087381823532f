package purse

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const (
	securedRule = clause.Terminal + "9.6.1"
	maxFailures = 3
)

// unwrap checks the MAC that ends a command, and returns the data before it and the key that made it.
func (a *Application) unwrap(cmd iso7816.Command, kind cps.KeyType) ([]byte, keys.Key, error) {
	challenge := a.env.Chip.Challenge()
	if challenge == nil {
		return nil, keys.Key{}, iso7816.Refuse(iso7816.ReferenceNotUsable, securedRule, "the MAC starts from a challenge, so GET CHALLENGE must come directly before this command")
	}
	data, _ := cutMAC(cmd.Data)
	key, err := a.checkCounted(cmd, kind, iso7816.WrongSecureMessaging, securedRule, func(key macrecipe.Secret) macrecipe.Recipe {
		return macrecipe.SecureMessaging(key, challenge, cmd, data)
	})
	return data, key, err
}

func cutMAC(b []byte) (data, mac []byte) { return b[:len(b)-macSize], b[len(b)-macSize:] }

// lockRules names the commands whose third failure locks the purse by the specification, and not by our ruling.
var lockRules = map[byte]string{transitwire.InsApplicationUnblock: clause.Terminal + "9.6.3", iso7816.InsUpdateBinary: clause.Terminal + "9.6.4"}

// checkCounted accepts the MAC that ends a command under any key of a type, since
// these commands name none. The third wrong one in a row locks the purse.
func (a *Application) checkCounted(cmd iso7816.Command, kind cps.KeyType, status iso7816.Status, rule string, recipeFor func(macrecipe.Secret) macrecipe.Recipe) (keys.Key, error) {
	_, mac := cutMAC(cmd.Data)
	failures := &a.state.MaintainFailures
	if kind == cps.KeyUnblock {
		failures = &a.state.UnblockFailures
	}
	var recipes []macrecipe.Recipe
	for _, key := range a.money.Keys.Of(kind, 0, 0) {
		recipes = append(recipes, recipeFor(secret(key)))
	}
	if recipes == nil {
		return keys.Key{}, iso7816.Refuse(iso7816.ReferenceNotFound, rule, "the card has no %v key", kind)
	}
	if i := slices.IndexFunc(recipes, func(recipe macrecipe.Recipe) bool { return recipe.Matches(mac) }); i >= 0 {
		*failures = 0
		return recipes[i].Secret.Key, nil
	}
	for i := range recipes {
		recipes[i] = a.explained(recipes[i])
	}
	*failures = min(*failures, maxFailures-1) + 1
	outlook := fmt.Sprintf("wrong MAC %d in a row, and number %d locks the purse", *failures, maxFailures)
	if *failures == maxFailures {
		a.state.State, status, rule, outlook = app.Locked, statusLocked, cmp.Or(lockRules[cmd.INS], clause.Ruling), "the third wrong MAC in a row has locked the purse for good"
	}
	refusal, _ := errors.AsType[*iso7816.StatusError](recipes[0].Refuse(mac, status, rule, recipes[1:]...))
	for _, other := range recipes[1:] {
		refusal.Reason += fmt.Sprintf(", or %X under the card's further %s key", other.Sum(), other.Secret.Key.Suite)
	}
	refusal.Reason += "; " + outlook
	return keys.Key{}, refusal
}

// checkOrder checks a command whose data is its MAC alone.
func (a *Application) checkOrder(cmd iso7816.Command, kind cps.KeyType, rule string, p1p2 ...uint16) error {
	if err := chip.WantP1P2(cmd, rule, p1p2...); err != nil {
		return err
	}
	if err := chip.WantData(cmd, rule, "the MAC", macSize); err != nil {
		return err
	}
	_, _, err := a.unwrap(cmd, kind)
	return err
}

// block (84 1E) blocks the purse, or with P2 01 locks it for good.
func (a *Application) block(cmd iso7816.Command) error {
	const forNow, forGood = 0x0000, 0x0001
	if err := a.checkOrder(cmd, cps.KeyMaintain, clause.Terminal+"9.6.2", forNow, forGood); err != nil {
		return err
	}
	if a.state.State = app.Blocked; cmd.P1P2() == forGood {
		a.state.State = app.Locked
	}
	return nil
}

// unblock (84 18) undoes a temporary block.
func (a *Application) unblock(cmd iso7816.Command) error {
	if err := a.checkOrder(cmd, cps.KeyUnblock, clause.Terminal+"9.6.3", 0x0000); err != nil {
		return err
	}
	a.state.State = app.Active
	return nil
}

// blockCard (84 16) ends the life of the whole card.
func (a *Application) blockCard(cmd iso7816.Command) error {
	if err := a.checkOrder(cmd, cps.KeyMaintain, securedRule, 0x0000); err != nil {
		return err
	}
	a.money.CardBlocked = true
	return nil
}
