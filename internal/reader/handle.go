package reader

import "slices"

// Disposition is what becomes of the card at a reconnection, a disconnection or the end of a transaction.
type Disposition uint32

// The dispositions.
const (
	Leave   Disposition = 0
	Reset   Disposition = 1
	Unpower Disposition = 2
	Eject   Disposition = 3 // these readers have no motor, so the card stays
)

// Attribute names something that a reader tells about itself or its card (PC/SC part 3, 3.1.1).
type Attribute uint32

// The attributes that a reader has. A name ends in a zero byte.
const (
	AttributeVendor     Attribute = 0x00010100
	AttributeATR        Attribute = 0x00090303
	AttributeName       Attribute = 0x7FFF0003
	AttributeSystemName Attribute = 0x7FFF0004
)

// Handle is a connection to a reader.
//
// While another handle is in a transaction, calls give SharingViolation at once,
// and PC/SC libraries try again; AwaitTurn waits for that moment. After a reset
// or a removal, calls give ResetCard or RemovedCard until Reconnect.
type Handle struct {
	context *Context
	reader  *Reader
	id      uint32

	// Under the service's lock:
	warning Code
	closed  bool
}

// ID returns the handle's number.
func (h *Handle) ID() uint32 { return h.id }

func (h *Handle) lock() (unlock func()) {
	h.context.service.mu.Lock()
	return h.context.service.mu.Unlock
}

func (h *Handle) gone() bool { return h.closed || h.context.released }

func (h *Handle) lockedOut() bool { return h.reader.holder != nil && h.reader.holder != h }

// admitted is the check of a call that needs no card.
func (h *Handle) admitted() error {
	switch {
	case h.gone():
		return InvalidHandle
	case h.lockedOut():
		return SharingViolation
	}
	return nil
}

// current is admitted, and the card is as the handle left it.
func (h *Handle) current() error {
	if err := h.admitted(); err != nil || h.warning == 0 {
		return err
	}
	return h.warning
}

// transacting is current for the calls that begin and end a transaction, where a warning comes first.
func (h *Handle) transacting() error {
	if !h.gone() && h.warning != 0 {
		return h.warning
	}
	return h.admitted()
}

// awaitCard waits until no other call is with the card, for as long as check passes.
func (h *Handle) awaitCard(check func() error) error {
	for {
		if err := check(); err != nil || !h.reader.busy {
			return err
		}
		h.context.service.turn.Wait()
	}
}

// AwaitTurn waits until no other handle is in a transaction, or until this handle or its context has ended.
func (h *Handle) AwaitTurn() {
	defer h.lock()()
	for !h.gone() && h.lockedOut() {
		h.context.service.turn.Wait()
	}
}

// Transmit sends an APDU under the protocol in use. A card that leaves meanwhile gives RemovedCard.
func (h *Handle) Transmit(protocol Protocol, apdu []byte) (answer []byte, err error) {
	defer h.lock()()
	r := h.reader
	switch err := h.awaitCard(h.current); {
	case err != nil:
		return nil, err
	case !r.present:
		return nil, NoCard
	case protocol != r.protocol && protocol != Raw && protocol != anyOld:
		return nil, ProtocolMismatch
	}
	r.powered, r.touched = true, true
	if r.use(func(card Card) { answer, err = card.Transmit(apdu) }); err != nil {
		return nil, RemovedCard
	}
	return answer, nil
}

// Reconnect clears the handle's warning, may reset the card or change the share mode, and returns the protocol in use.
func (h *Handle) Reconnect(mode ShareMode, wanted Protocol, how Disposition) (Protocol, error) {
	if how > Unpower || mode < Exclusive || mode > Direct {
		return 0, InvalidValue
	}
	if err := checkMode(mode, wanted); err != nil {
		return 0, err
	}
	defer h.lock()()
	r := h.reader
	if err := h.dispose(how, h.admitted); err != nil {
		return 0, err
	}
	if !r.present {
		return 0, NoCard
	}
	if err := r.negotiate(mode, wanted); err != nil {
		return 0, err
	}
	if mode == Exclusive && len(r.handles) > 1 {
		return 0, SharingViolation
	}
	if h.warning = 0; r.exclusive != (mode == Exclusive) {
		r.exclusive = mode == Exclusive
		h.context.service.announce()
	}
	return r.protocol, nil
}

// dispose resets the card if the disposition asks for it and check passes.
func (h *Handle) dispose(how Disposition, check func() error) error {
	if how != Reset && how != Unpower {
		return check()
	}
	if err := h.awaitCard(check); err != nil {
		return err
	}
	if h.reader.reset(true); h.gone() {
		return InvalidHandle
	}
	return nil
}

// Disconnect ends the handle and its transaction. Unless it leaves the card alone, it waits for another handle's transaction to end.
func (h *Handle) Disconnect(how Disposition) error {
	if how > Eject {
		return InvalidValue
	}
	defer h.lock()()
	r, resets := h.reader, how == Reset || how == Unpower
	for !h.gone() && ((how != Leave && h.lockedOut()) || (resets && r.busy)) {
		h.context.service.turn.Wait()
	}
	if h.gone() {
		return InvalidHandle
	}
	if resets {
		r.reset(how == Reset)
	}
	h.close()
	return nil
}

// abandon ends the handle of a program that has gone, and does not leave its half-done work to the next.
func (h *Handle) abandon() {
	r := h.reader
	held := func() bool { return !h.closed && h.warning == 0 && (r.holder == h || r.exclusive) }
	for held() && r.busy {
		h.context.service.turn.Wait()
	}
	if held() {
		r.reset(true)
	}
	h.close()
}

func (h *Handle) close() {
	if h.closed {
		return
	}
	r := h.reader
	if r.holder == h {
		r.holder, r.depth = nil, 0
	}
	h.closed, r.exclusive, r.handles = true, false, slices.DeleteFunc(r.handles, func(other *Handle) bool { return other == h })
	delete(h.context.handles, h.id)
	r.idleLater()
	h.context.service.announce()
}

// Begin begins a transaction, in which no other handle reaches the card. Transactions nest, and a removal ends them.
func (h *Handle) Begin() error {
	defer h.lock()()
	if err := h.transacting(); err != nil {
		return err
	}
	h.reader.holder = h
	h.reader.depth++
	return nil
}

// End ends the innermost transaction. A reset warns this handle too, and happens even if no transaction had begun.
func (h *Handle) End(how Disposition) error {
	if how > Eject {
		return InvalidValue
	}
	defer h.lock()()
	r := h.reader
	if err := h.dispose(how, h.transacting); err != nil {
		return err
	}
	held := r.holder == h
	if held {
		if r.depth--; r.depth == 0 {
			r.holder = nil
			h.context.service.turn.Broadcast()
		}
	}
	switch {
	case how == Eject:
		return Unsupported
	case h.warning == RemovedCard: // during the reset
		return RemovedCard
	case !held:
		return NotTransacted
	}
	return nil
}

// Status returns the state of the handle's reader.
func (h *Handle) Status() (State, error) {
	defer h.lock()()
	if err := h.current(); err != nil {
		return State{}, err
	}
	return h.reader.state(), nil
}

// Attribute returns an attribute's value, or Unsupported.
func (h *Handle) Attribute(id Attribute) ([]byte, error) {
	state, err := h.Status()
	switch {
	case err != nil:
		return nil, err
	case id == AttributeATR:
		return state.ATR, nil
	case id == AttributeName, id == AttributeSystemName:
		return []byte(state.Name + "\x00"), nil
	case id == AttributeVendor:
		return []byte("softcos\x00"), nil
	}
	return nil, Unsupported
}

// SetAttribute always fails, since no attribute can be set.
func (h *Handle) SetAttribute() error {
	if _, err := h.Status(); err != nil {
		return err
	}
	return Unsupported
}

// Control answers a command to the reader itself. It knows only the request for
// its features (PC/SC part 10, 2.2), of which it has none.
func (h *Handle) Control(code uint32) ([]byte, error) {
	const features, featuresOnWindows = 0x42000D48, 0x00313520
	defer h.lock()()
	if err := h.admitted(); err != nil || code == features || code == featuresOnWindows {
		return nil, err
	}
	return nil, Unsupported
}
