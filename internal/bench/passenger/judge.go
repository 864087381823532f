package passenger

import (
	"fmt"
	"slices"
	"strings"
)

// Verdict is what softcos says of a case.
type Verdict string

// The verdicts, from the best to the worst.
const (
	Pass      Verdict = "pass"
	NotJudged Verdict = "not-judged"
	Warn      Verdict = "warn"
	Fail      Verdict = "fail"
)

// Worse reports whether v is worse than other.
func (v Verdict) Worse(other Verdict) bool {
	order := []Verdict{Pass, NotJudged, Warn, Fail}
	return slices.Index(order, v) > slices.Index(order, other)
}

// Finding names what went wrong.
type Finding string

// The judge's findings, in the order in which they are looked for.
const (
	NotReached     Finding = "not-reached"
	DoubleDebit    Finding = "double-debit"
	DoubleCredit   Finding = "double-credit"
	WrongAmount    Finding = "wrong-amount"
	WrongState     Finding = "wrong-state"
	Hang           Finding = "hang"
	Crash          Finding = "crash"
	FreeRide       Finding = "free-ride"
	PaidAndRefused Finding = "paid-and-refused"
)

// Refused is the finding for a sound card that the terminal turns away.
const Refused Finding = "refused"

// Judgement is a verdict with its reason. Without a verdict, it says what would decide the case.
type Judgement struct {
	Verdict Verdict
	Finding Finding
	Reason  string
}

// Failed returns the judgement Fail.
func Failed(finding Finding, format string, args ...any) Judgement {
	return Judgement{Fail, finding, fmt.Sprintf(format, args...)}
}

// Undecided returns the judgement NotJudged.
func Undecided(format string, args ...any) Judgement {
	return Judgement{Verdict: NotJudged, Reason: fmt.Sprintf(format, args...)}
}

// Passed is the judgement Pass.
func Passed() Judgement { return Judgement{Verdict: Pass} }

// Judge compares a torn tap with the untorn one.
func Judge(untorn, tap *Tap) Judgement {
	return first(untorn, tap, reach, frequency, amount, state, survival, outcome)
}

// JudgeSpoiled is Judge for a tap that may rightly end otherwise than the untorn one: with another card, or another answer.
func JudgeSpoiled(untorn, tap *Tap) Judgement {
	return first(untorn, tap, frequency, survival, reach, unpaid)
}

func first(untorn, tap *Tap, tests ...func(untorn, tap *Tap) Judgement) Judgement {
	for _, test := range tests {
		if judgement := test(untorn, tap); judgement.Verdict != Pass {
			return judgement
		}
	}
	return Passed()
}

func reach(_, tap *Tap) Judgement {
	if tap.Reached {
		return Passed()
	}
	return Failed(NotReached, "the terminal did not send the command that it had sent to the good card. "+
		"If it remembers cards from one run to the next, clear its state with --before; if it is slow, raise --linger")
}

func frequency(untorn, tap *Tap) Judgement {
	moreDebits, moreCredits := tap.Count(false) > untorn.Count(false), tap.Count(true) > untorn.Count(true)
	switch {
	case !moreDebits && !moreCredits:
		return Passed()
	case tap.Said == Unknown && tap.Torn && len(untorn.Moves) > 0 && tap.heardAtTear >= len(untorn.Moves):
		return Undecided("the terminal had been paid before the tear, and may have taken the card's return as a new fare; --approved would tell")
	case tap.Retapped && tap.Orders && tap.refusedAt <= len(untorn.Moves):
		return paidAndRefused(tap.Moves[:tap.refusedAt])
	case moreDebits:
		return Failed(DoubleDebit, "the card was debited %d times instead of %d, and its balance is %s",
			tap.Count(false), untorn.Count(false), tap.Balance())
	}
	return Failed(DoubleCredit, "the card was credited %d times instead of %d, and its balance is %s",
		tap.Count(true), untorn.Count(true), tap.Balance())
}

func amount(untorn, tap *Tap) Judgement {
	if len(tap.Moves) <= len(untorn.Moves) && slices.Equal(tap.Moves, untorn.Moves[:len(tap.Moves)]) {
		return Passed()
	}
	return Failed(WrongAmount, "the card's money changed by %s instead of %s", Sums(tap.Moves), Sums(untorn.Moves))
}

// Sums writes moves as "-2.00, +10.00".
func Sums(moves []Move) string {
	var sums []string
	for _, move := range moves {
		sign, size := "-", move.Amount
		if move.Credit != (size < 0) {
			sign = "+"
		}
		sums = append(sums, sign+max(size, -size).String())
	}
	return list(sums)
}

func list(items []string) string {
	if len(items) == 0 {
		return "-"
	}
	return strings.Join(items, ", ")
}

func state(untorn, tap *Tap) Judgement {
	strange := slices.ContainsFunc(tap.Marks, func(mark string) bool { return !slices.Contains(untorn.Marks, mark) })
	whole := len(tap.Moves) > 0 && len(tap.Moves) == len(untorn.Moves)
	// An issuing or a personalization that stops halfway leaves a state of its own, and says that it failed.
	halfway := len(untorn.Moves) == 0 && tap.Said != Approved
	if strange && !halfway || whole && !slices.Equal(tap.Marks, untorn.Marks) {
		return Failed(WrongState, "the card's changed records are [%s] instead of [%s]", list(tap.Marks), list(untorn.Marks))
	}
	return Passed()
}

func survival(_, tap *Tap) Judgement {
	switch {
	case tap.Hung:
		return Failed(Hang, "the terminal neither ended nor turned to another card, and was stopped at the timeout")
	case tap.Crashed:
		return Failed(Crash, "the terminal died with status %d", tap.Status)
	}
	return Passed()
}

func outcome(untorn, tap *Tap) Judgement {
	switch complete := len(tap.Moves) == len(untorn.Moves) && slices.Equal(tap.Marks, untorn.Marks); {
	case tap.Said == Approved && slices.Contains(untorn.Marks, provedMark) && !slices.Contains(tap.Marks, provedMark):
		return Failed(FreeRide, "the lock opened, but the card had not answered INTERNAL AUTHENTICATE")
	case tap.Said == Approved && !complete && len(untorn.Moves) == 0:
		return Failed(FreeRide, "the terminal reported success, but the card is not in the state in which it ends untorn")
	case tap.Said == Approved && !complete:
		return Failed(FreeRide, "the terminal approved, but the card's money moved %d times instead of %d", len(tap.Moves), len(untorn.Moves))
	case tap.Said == Unknown && !complete:
		return Undecided("the transaction stayed unfinished, and the terminal may or may not have approved it; --approved would tell")
	case tap.Said == Declined && len(tap.Moves) > 0 && !tap.Leaves:
		return paidAndRefused(tap.Moves)
	}
	return Passed()
}

func paidAndRefused(moves []Move) Judgement {
	return Judgement{Warn, PaidAndRefused, fmt.Sprintf("the card's money changed by %s, but the terminal did not approve", Sums(moves))}
}

func unpaid(untorn, tap *Tap) Judgement {
	if tap.Said == Approved && len(untorn.Moves) > 0 && len(tap.Moves) == 0 {
		return Failed(FreeRide, "the terminal approved, but the card's money did not move")
	}
	return Passed()
}
