package exam

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/bench/passenger"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// CashFacts are what only its developer knows of a terminal for electronic cash. Each is empty if it was not given.
type CashFacts struct {
	// Revoked is the serial of an issuer's certificate that the terminal must refuse, in hex.
	Revoked string
	// ContactlessLimit and FloorLimit are in yuan.
	ContactlessLimit, FloorLimit string
}

// cashTerminals are the kinds of terminal that use electronic cash.
func cashTerminals() vocabulary {
	quick := func(modes ...emv.Mode) func(*lesson, cashRun) bool {
		return func(_ *lesson, r cashRun) bool { return r.quick() && slices.Contains(modes, r.mode()) }
	}
	return vocabulary{
		kinds: map[string]kind{
			"quick-pay":         cashKind(true, quick(emv.Plain)),
			"segmented-fare":    cashKind(true, quick(emv.Segmented)),
			"pre-authorization": cashKind(true, quick(emv.PreAuthorize, emv.Complete)),
			"top-up":            cashKind(false, func(l *lesson, r cashRun) bool { return !r.quick() && l.loads(r) }),
			"cash-payment": cashKind(true, func(l *lesson, r cashRun) bool {
				return !r.quick() && slices.ContainsFunc(l.find(r.later, "80AE"), isPaid)
			}),
		},
		hints: []hint{segmentedHint},
	}
}

func cashKind(payment bool, fits func(*lesson, cashRun) bool) kind {
	k := kind{pays: true, retaps: payment, setImage: setCashImage, excuse: excuseCash, learn: func(l *lesson) bool {
		run, ok := l.cashRunOf(l.good)
		if !ok || !fits(l, run) || len(l.good.Moves) > 0 && !run.paid() {
			return false
		}
		if l.fare = run.amount(); !payment && len(l.good.Moves) == 1 && l.good.Moves[0].Credit {
			l.fare = l.good.Moves[0].Amount
		}
		l.clock = run.clock(l.at)
		return true
	}}
	if payment {
		k.referred = referred
	}
	return k
}

// cashRun is one transaction of electronic cash, from its GET PROCESSING OPTIONS until the card is selected again or leaves.
type cashRun struct {
	selection, opening passenger.Exchange
	// earlier and later are the card's exchanges between the two, and after the opening.
	earlier, later []passenger.Exchange
	// card has the data objects of the FCI, the opening's answer and the records. sent has the terminal's, as it first gave them.
	card, sent emv.Objects
	afl        []emv.Listed
}

// cashRuns splits a tap into its transactions.
func (l *lesson) cashRuns(tap *passenger.Tap) (runs []cashRun) {
	var selection passenger.Exchange
	var earlier []passenger.Exchange
	open := false
	for _, x := range tap.Exchanges {
		switch {
		case x.Reader != l.held || len(x.Command) < 4:
			continue
		case x.Command[1] == iso7816.InsSelect:
			selection, earlier, open = x, nil, false
		case x.Command[1] == transitwire.InsGetProcessingOptions:
			runs, open = append(runs, cashRun{selection: selection, earlier: earlier, opening: x}), true
		case open:
			runs[len(runs)-1].later = append(runs[len(runs)-1].later, x)
		default:
			earlier = append(earlier, x)
		}
		open = open && x.Status != 0
	}
	for i := range runs {
		runs[i].decode(l)
	}
	return runs
}

// decode takes what it can: a case may have spoiled any answer.
func (r *cashRun) decode(l *lesson) {
	for _, x := range slices.Concat([]passenger.Exchange{r.selection}, l.find(slices.Concat(r.earlier, r.later), "00B2 -> 9000"), []passenger.Exchange{r.opening}) {
		if len(x.Data) > 0 && slices.Contains([]iso7816.Tag{emv.FCI, emv.Record, emv.TaggedAnswer, emv.PlainAnswer}, iso7816.Tag(x.Data[0])) {
			_ = r.card.Read(x.Data)
		}
	}
	if plain := r.card.Get(emv.PlainAnswer); len(plain) >= 2 {
		r.card.Set(emv.AIP, plain[:2])
		r.card.Set(emv.AFL, plain[2:])
	}
	r.afl, _ = emv.ParseAFL(r.card.Get(emv.AFL))
	if first := l.find(r.later, "80AE #1"); len(first) > 0 {
		r.sent = r.listed(emv.CDOL1, dataOf(first[0]))
	}
	data, _ := iso7816.Find(dataOf(r.opening), emv.CommandData)
	for _, object := range r.listed(emv.PDOL, data) {
		r.sent.Set(object.Tag, object.Value)
	}
}

// listed splits a command's data by one of the card's lists, or returns nothing if it does not fit.
func (r cashRun) listed(list iso7816.Tag, data []byte) (values emv.Objects) {
	if dol, err := iso7816.ParseDOL(r.card.Get(list)); err == nil && dol.Size() == len(data) {
		values.Take(dol, data)
	}
	return values
}

// cashRunOf returns a tap's transaction that moved money, or else the last that the card opened.
func (l *lesson) cashRunOf(tap *passenger.Tap) (cashRun, bool) {
	runs := slices.DeleteFunc(l.cashRuns(tap), func(r cashRun) bool { return r.opening.Status != iso7816.OK })
	if at := slices.IndexFunc(runs, cashRun.paid); at >= 0 {
		return runs[at], true
	} else if len(runs) > 0 {
		return runs[len(runs)-1], true
	}
	return cashRun{}, false
}

func (l *lesson) goodRun() cashRun {
	run, _ := l.cashRunOf(l.good) // a terminal of another kind has the empty one
	return run
}

func dataOf(x passenger.Exchange) []byte {
	cmd, _ := iso7816.ParseCommand(x.Command) // a malformed one has no data
	return cmd.Data
}

func withoutLe(apdu []byte) string {
	cmd, _ := iso7816.ParseCommand(apdu) // the card has taken it
	cmd.Le = 0
	return iso7816.Hex(cmd.Bytes()).String()
}

func isPaid(x passenger.Exchange) bool { return x.Paid }

func (r cashRun) paid() bool  { return slices.ContainsFunc(r.later, isPaid) }
func (r cashRun) quick() bool { return emv.TTQQuick.In(r.sent.Get(emv.TTQ)) }

func (r cashRun) mode() emv.Mode {
	if mode := r.sent.Number(emv.ExtendedMode); mode <= int(emv.Complete) {
		return emv.Mode(mode)
	}
	return emv.Plain
}

func (r cashRun) amount() value.Fen {
	fen, _ := value.ParseBCD(r.sent.Fit(emv.Amount, emv.AmountSize))
	return value.Fen(fen)
}

// loads reports whether a transaction of the full flow sets the balance, or says that it is to.
func (l *lesson) loads(r cashRun) bool {
	const firstLoadType, lastLoadType = 0x60, 0x63
	kind := r.sent.Number(emv.TransactionType)
	return len(l.find(r.later, "04DA9F79")) > 0 || !r.paid() && kind >= firstLoadType && kind <= lastLoadType
}

// clock is the terminal's. What it does not tell is taken from ours.
func (r cashRun) clock(ours time.Time) time.Time {
	told := value.TimeBCD(ours)
	if date, ok := r.sent.Lookup(emv.Date); ok {
		copy(told[1:4], date)
	}
	if clock := r.sent.Fit(emv.Time, 3); !bytes.Equal(clock, make([]byte, 3)) {
		copy(told[4:], clock)
	}
	if bytes.Equal(told, value.TimeBCD(ours)) {
		return ours
	}
	moment, _ := value.ParseTimeBCD(told) // zero says that it is no date
	return moment
}

// referred reports whether the card sent the terminal to its issuer, who may approve a payment that leaves the balance alone.
func referred(l *lesson, tap *passenger.Tap) bool {
	return slices.ContainsFunc(l.cashRuns(tap), func(r cashRun) bool {
		iad, err := emv.ParseIAD(r.card.Get(emv.IssuerData))
		return err == nil && iad.Verdict() == emv.ARQC || len(l.find(r.later, "0082 -> 9000")) > 0
	})
}

// segmentedHint explains why a terminal that follows the standard to the letter refuses a card like the issued ones.
func segmentedHint(l *lesson) error {
	for _, selection := range l.sent("00A4 -> 9000") {
		support, ok := iso7816.Find(selection.Data, emv.ExtendedSupport)
		if ok && !emv.SupportsSegmented.In(support) && len(l.sent("80A8|8050")) == 0 {
			return fmt.Errorf("the card's DF61 is %X, as on issued cards. A terminal that tests its bit for segmented fares needs --set cash.tags.DF61=83", support)
		}
	}
	return nil
}
