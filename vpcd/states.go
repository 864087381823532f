package vpcd

// A link's state has four parts, which vary independently and outlive a
// connection: position, removal, polling and progress. A connection adds its
// stage. Each starts at its zero value.

// position is where the caller wants the card, whatever the reader knows.
type position int

const (
	cardIn  position = iota // in the slot, until Remove
	cardOut                 // out of the slot, until Insert
)

// removal is how far the reader is from noticing a Remove. Insert leaves it
// alone, so that a quick tap is still a real removal.
type removal int

const (
	// removalNone: the reader has nothing to notice. Remove leads to removalOwed.
	removalNone removal = iota
	// removalOwed: no frame is answered. A look for the card leads to
	// removalMissed. A read timeout, a failure to connect, or blindAbsence away
	// from a blind reader leads to removalNone.
	removalOwed
	// removalMissed: a look went unanswered. Another, leastAbsence or more after
	// Remove, leads to removalNone, as does whatever ends removalOwed.
	removalMissed
)

// polling is whether the reader polls. One request for the ATR is part of
// powering a card; two in a row are polling. A failure to connect leads back to
// pollingAssumed, since the next reader may be another.
type polling int

const (
	// pollingAssumed: the reader has polled, or none has spoken. The first frame
	// answered on a connection leads to one of the other two.
	pollingAssumed polling = iota
	// pollingUnseen: the reader speaks but has not polled. A request for the ATR
	// leads to pollingBegun.
	pollingUnseen
	// pollingBegun: the latest frame asked for the ATR. A second on the same
	// connection leads to pollingAssumed, and any other frame to pollingUnseen.
	pollingBegun
)

// blind reports whether hanging up is all that the reader can notice.
func (p polling) blind() bool { return p != pollingAssumed }

// after returns the state that follows an answered frame.
func (p polling) after(isPoll, first bool) polling {
	switch {
	case !first && p == pollingAssumed:
		return pollingAssumed
	case !isPoll:
		return pollingUnseen
	case !first && p == pollingBegun:
		return pollingAssumed
	default:
		return pollingBegun
	}
}

// progress is whether the reader has caught up with the card's position.
type progress int

const (
	// pending: Settle waits, until the reader has acted on the latest Remove or
	// Insert, or has proved absent or silent.
	pending progress = iota
	// settled: Settle returns. Remove, Insert, or a reader that hangs up on the
	// card or starts an insertion leads to pending; Remove and Insert only if a
	// reader watches.
	settled
)

// stage is how far the reader has got with the card on one connection. It only
// advances, and may stop early once the link has settled.
type stage int

const (
	stageSilent  stage = iota // nothing has come, until a frame or half of one
	stageSpoken               // the reader is there, until power-on or reset
	stagePowered              // PC/SC does not see the card yet, until a poll
	stageSeen                 // PC/SC sees the card, until the connection ends
)
