package transit

import (
	"cmp"
	"errors"
	"slices"

	"github.com/softcos/softcos/internal/bench/flows"
	"github.com/softcos/softcos/internal/bench/textcall"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/terminal"
)

// torn is a transaction that a card was pulled away from.
type torn[T any] struct {
	card string
	open T
}

// tornList holds every transaction that is still open, so that one card's does not push out another's.
type tornList[T any] []*torn[T]

func remember[T any](env *flows.Env, card string, open T) {
	list := flows.Memory[tornList[T]](env)
	*list = append(*list, &torn[T]{card, open})
}

// recall returns the latest open transaction of the named card, or else of any, and how to close it.
func recall[T any](env *flows.Env, card string) (found *torn[T], settle func()) {
	list := flows.Memory[tornList[T]](env)
	known, err := env.Know(card, "transit")
	for _, entry := range *list {
		if ofCard := card != "" && err == nil; found == nil || !ofCard || entry.card == known.Name || found.card != known.Name {
			found = entry
		}
	}
	return found, func() { *list = slices.DeleteFunc(*list, func(entry *torn[T]) bool { return entry == found }) }
}

func notDone() decode.Node { return decode.Flag("done", false).Means("it is safe to start again") }

// openPurse is a torn transaction of the purse, with the arguments of its terminal.
type openPurse struct {
	args    pursePayArgs
	use     purseUse
	pending terminal.PurseReceipt
	// displaced is set once a later transaction has used its counter. The card alone
	// cannot tell two loads of one amount, at one terminal and in one second, apart.
	displaced bool
}

func displace(env *flows.Env, done terminal.PurseReceipt) {
	for _, entry := range *flows.Memory[tornList[openPurse]](env) {
		entry.open.displaced = entry.open.displaced || done.Displaces(entry.open.pending)
	}
}

type purseRecoverArgs struct {
	Card string `arg:"card" help:"the card that is presented; by default the one torn last"`
	pinArgs
	PSAM      string      `arg:"psam" help:"the PSAM's name in the scenario; by default the torn transaction's"`
	Algorithm *keys.Suite `arg:"algorithm" help:"if given, it must be the torn transaction's"`
}

func purseRecover(env *flows.Env, args purseRecoverArgs) ([]decode.Node, error) {
	entry, settle := recall[openPurse](env, args.Card)
	if entry == nil {
		return nil, errors.New("no purse transaction has been torn")
	}
	open := entry.open
	if suite := keys.SuiteOf(open.pending.Algorithm); args.Algorithm != nil && *args.Algorithm != suite {
		return nil, textcall.Invalid("algorithm", "the torn transaction was in %s", suite)
	}
	if args.PSAM != "" && args.PSAM != open.args.PSAM && !open.use.needsPSAM {
		if _, err := env.Card(args.PSAM, "psam"); err != nil {
			return nil, err
		}
		env.Idle("psam", "the torn transaction did not use that PSAM")
		args.PSAM = ""
	}
	open.args.Card, open.args.PSAM = cmp.Or(args.Card, entry.card), cmp.Or(args.PSAM, open.args.PSAM)
	open.args.PIN = cmp.Or(args.PIN, open.args.PIN)
	purse, card, err := open.args.till(env, open.use)
	if err != nil {
		return nil, err
	}
	var receipt terminal.PurseReceipt
	if open.displaced && card.Name == entry.card {
		_, _, err = purse.Balance()
		err = cmp.Or(err, terminal.ErrPurseNotDone)
	} else {
		receipt, err = purse.Recover(open.pending)
	}
	result := []decode.Node{decode.Flag("done", true)}
	switch {
	case errors.Is(err, terminal.ErrPurseNotDone):
		settle()
		return []decode.Node{notDone()}, nil
	case errors.Is(err, terminal.ErrPurseProofGone):
		result = append(append(result, purseMoney(receipt)...), decode.Text("reason", err.Error()))
	case err != nil:
		return nil, err
	default:
		proved, err := purseResult(purse.Host, receipt)
		if err != nil {
			return nil, err
		}
		result = append(result, proved...)
	}
	settle()
	displace(env, receipt)
	return result, nil
}

// openCash is a torn transaction of electronic cash, with its terminal.
type openCash struct {
	torn *terminal.CashTornError
	cash terminal.Cash
}

type cashRecoverArgs struct {
	Card string `arg:"card" help:"the card that is presented; by default the one torn last"`
}

func cashRecover(env *flows.Env, args cashRecoverArgs) (result []decode.Node, err error) {
	entry, settle := recall[openCash](env, args.Card)
	if entry == nil {
		return nil, errors.New("no electronic cash transaction has been torn")
	}
	cash := entry.open.cash
	if cash.Card, err = env.Card(cmp.Or(args.Card, entry.card), "transit"); err != nil {
		return nil, err
	}
	receipt, err := cash.Recover(entry.open.torn)
	if err != nil && !errors.Is(err, terminal.ErrCashNotTaken) {
		return nil, err
	}
	if settle(); err != nil {
		return []decode.Node{notDone(), decode.Text("reason", err.Error())}, nil
	}
	result, err = cashResult(cash.Host, receipt)
	return append([]decode.Node{decode.Flag("done", true), decode.Flag("used_since", receipt.UsedSince)}, result...), err
}
