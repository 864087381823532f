// Package card runs a software smart card: power, the T=0, T=1 and contactless
// protocols, the commit of each command, and the image that holds the card.
//
// Get a card from package personalize, or from an image with package applet.
package card

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/core/entropy"
	"github.com/softcos/softcos/internal/core/macrecipe"
	"github.com/softcos/softcos/iso7816"
)

// Settings is what a card has whatever its type. The factory fixes all but the answers.
type Settings struct {
	Interface iso7816.Interface `json:"interface"`
	ATR       iso7816.Hex       `json:"atr,omitempty"` // empty for the card type's own
	UID       iso7816.Hex       `json:"uid,omitempty"` // likewise
	Answers   []Answer          `json:"answers,omitempty"`
}

func (s Settings) validate() error {
	if err := s.Interface.UnmarshalText([]byte(s.Interface)); err != nil {
		return err
	}
	if n := len(s.UID); n != 0 && n != 4 && n != 7 && n != 10 {
		return fmt.Errorf("a UID is 4, 7 or 10 bytes, not %d", n)
	}
	if err := iso7816.CheckATR(s.ATR); err != nil && len(s.ATR) > 0 {
		return err
	}
	return s.validateAnswers()
}

// Card is one card. It is powered from the start, and safe for concurrent use.
type Card struct {
	hatch
	mu       sync.Mutex
	settings Settings
	memory   chip.Memory
	chip     *chip.Chip
	applet   chip.Applet
	waiting  *waiting

	file    *file       // nil for a card in memory
	saved   chip.Memory // what the file holds
	journal journal     // what a card in memory has in the place of saved
}

type hatch = chip.Hatch // so that the embedded field is not exported

// Event is something that a command did which its answer does not show. Its
// Kind is "debit", "hci", "key" or "note", and its Text says what happened.
type Event = chip.Event

// Result is a card's answer, with what plastic cannot tell.
type Result struct {
	iso7816.Response
	Refusal *iso7816.StatusError // nil for 9000 and 61xx
	Events  []Event
}

// ErrInternal is the cause of a 6F00 that a fault in softcos itself brought about.
var ErrInternal = errors.New("internal error in softcos")

// New starts a card on a card type's memory. It is for the packages under applet.
func New(memory chip.Memory, settings Settings) (*Card, error) {
	if err := settings.validate(); err != nil {
		return nil, err
	}
	hardware := &chip.Chip{Interface: settings.Interface, Source: entropy.Stream(nil, "")}
	applet, err := memory.Boot(hardware)
	if err != nil {
		return nil, err
	}
	card := &Card{settings: settings, memory: memory, chip: hardware, applet: applet}
	card.hatch = chip.NewHatch(inspector{card})
	return card, nil
}

// Type returns the name of the card type, such as "transit" or "psam".
func (c *Card) Type() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.memory.TypeName()
}

// Interface returns the card's interface.
func (c *Card) Interface() iso7816.Interface {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.settings.Interface
}

// ATR returns the answer to reset. A PSAM's changes with its life cycle.
func (c *Card) ATR() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	atr, _ := c.identity()
	return atr
}

func (c *Card) identity() (atr, uid []byte) {
	atr, uid = c.applet.Identity()
	if len(c.settings.ATR) > 0 {
		atr = c.settings.ATR
	} else if atr == nil {
		atr = c.settings.Interface.ATR()
	}
	if len(c.settings.UID) > 0 {
		uid = c.settings.UID
	}
	return bytes.Clone(atr), bytes.Clone(uid)
}

// Seed makes the card's random bytes the same on every run. Cards of one type
// under one seed need different ordinals to get different streams.
func (c *Card) Seed(seed uint64, ordinal int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chip.Source = entropy.Stream(&seed, fmt.Sprintf("card/%s/%d", c.memory.TypeName(), ordinal))
}

// QueueRandom sets the next bytes that the card draws, after any still queued.
func (c *Card) QueueRandom(b []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chip.Queued = append(c.chip.Queued, b...)
}

// Reset cuts the power and restores it: all that is volatile is forgotten.
func (c *Card) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reset()
}

func (c *Card) reset() {
	c.waiting = nil
	c.chip.NextCommand()
	c.applet.Reset()
	c.journal.noteReset(c)
}

// Transmit answers a command APDU. Any bytes get a status word, so the error is always nil.
func (c *Card) Transmit(apdu []byte) ([]byte, error) { return c.Exchange(apdu).Bytes(), nil }

// Exchange is Transmit with the reason for a refusal.
func (c *Card) Exchange(apdu []byte) Result {
	c.mu.Lock()
	defer c.mu.Unlock()
	cmd, err := iso7816.ParseCommand(apdu)
	if err != nil {
		return c.refuseMalformed(err)
	}
	return c.transport(apdu, cmd)
}

func (c *Card) refuseMalformed(err error) Result {
	c.waiting = nil
	c.interrupt()
	return resultOf(nil, err)
}

// interrupt tells the applet of a command that the card has answered in its place.
func (c *Card) interrupt() {
	c.chip.NextCommand()
	c.applet.Interrupt()
	c.journal.note(c, wasInterrupted, nil, nil)
}

// execute runs a command on the applet, and commits what it changed.
func (c *Card) execute(apdu []byte, cmd iso7816.Command) Result {
	if c.takesAnswer(cmd) {
		c.interrupt()
		return resultOf(nil, c.setAnswer(cmd))
	}
	if c.saved == nil && c.journal.twin == nil {
		c.journal.restart(c)
	}
	c.chip.NextCommand()
	cmd.Data = bytes.Clone(cmd.Data)
	data, err := c.process(cmd)
	if errors.Is(err, ErrInternal) {
		c.undo()
		c.reset()
		return resultOf(nil, err)
	}
	if failure := c.commit(); failure != nil {
		c.undo()
		c.interrupt()
		return resultOf(nil, refuseUnsaved(failure))
	}
	c.journal.noteCommand(c, apdu, cmd, err == nil)
	if mismatch, ok := errors.AsType[*macrecipe.Mismatch](err); ok {
		mismatch.Earlier = c.chip.Recent()
	}
	result := resultOf(bytes.Clone(data), err)
	result.Events = c.chip.Events
	return c.orFixedAnswer(apdu, result)
}

func refuseUnsaved(failure error) error {
	return &iso7816.StatusError{Status: iso7816.MemoryFailure, Clause: clause.ISO, Err: failure,
		Reason: "the image could not be written, so nothing changed: " + failure.Error()}
}

// process keeps one card's fault from ending a server that holds many.
func (c *Card) process(cmd iso7816.Command) (data []byte, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			data, err = nil, fmt.Errorf("%w: %v", ErrInternal, fault)
		}
	}()
	data, err = c.applet.Process(cmd)
	if _, isStatus := errors.AsType[*iso7816.StatusError](err); err != nil && !isStatus {
		err = fmt.Errorf("%w: %w", ErrInternal, err)
	}
	return data, err
}

func resultOf(data []byte, err error) Result {
	if err == nil {
		return Result{Response: iso7816.Response{Data: data, Status: iso7816.OK}}
	}
	refusal, ok := errors.AsType[*iso7816.StatusError](err)
	if !ok {
		refusal = &iso7816.StatusError{Status: iso7816.NoDiagnosis, Reason: err.Error(), Err: err}
	}
	if !refusal.Status.IsWarning() {
		data = nil
	}
	return Result{Response: iso7816.Response{Data: data, Status: refusal.Status}, Refusal: refusal}
}

// Clone returns a card in memory with the same persistent state, as after a
// reset, and with fresh randomness.
func (c *Card) Clone() *Card {
	c.mu.Lock()
	defer c.mu.Unlock()
	return mustBoot(New(c.memory.Clone(), c.settings))
}

func mustBoot[T any](booted T, err error) T {
	if err != nil {
		panic("card: a running card's state does not boot: " + err.Error())
	}
	return booted
}

// inspector shows the decoded card to this module, and keeps it out of the public API.
type inspector struct{ *Card }

func (c inspector) NewDecoder() decode.Decoder {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.memory.NewDecoder()
}

func (c inspector) TakeDrawn() (drawn []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	drawn, c.chip.Drawn = c.chip.Drawn, nil
	return drawn
}

func (c inspector) DropQueued() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chip.Queued = nil
}

func (c inspector) Describe(showKeys bool) []decode.Node {
	c.mu.Lock()
	defer c.mu.Unlock()
	atr, uid := c.identity()
	nodes := []decode.Node{
		decode.Text("type", c.memory.TypeName()),
		decode.Text("interface", string(c.settings.Interface)),
		decode.Hex("atr", atr),
	}
	if c.settings.Interface == iso7816.Contactless {
		nodes = append(nodes, decode.Hex("uid", uid))
	}
	nodes = append(nodes, c.applet.Describe(showKeys)...)
	var answers []decode.Node
	for _, answer := range c.settings.Answers {
		answers = append(answers, decode.Group("answer", decode.Hex("on", answer.On), decode.Hex("answer", answer.Reply)))
	}
	if answers == nil {
		return nodes
	}
	return append(nodes, decode.List("answers", answers...))
}
