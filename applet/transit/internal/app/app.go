// Package app is the contract between the user card's frame, package transit,
// and the applications that it composes.
//
// The frame answers SELECT, refuses everything on a blocked card, runs the
// secure channel and the life cycle, and takes the groupings and key records
// that the applications have in common. An application sees ordinary commands
// only while it is selected and personalized.
package app

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/applet/transit/internal/account"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

// Application is one application of the user card. Its persistent state embeds Base.
type Application interface {
	// Env returns what the application was made with.
	Env() *Env
	// FCI returns the whole A5 template. The frame adds 6F and 84, and 6283 unless the state is active.
	FCI() []byte
	// Knows refuses an unknown INS or CLA, as chip.Routes.Find does.
	Knows(cmd iso7816.Command) error
	// Process answers any command but SELECT, INITIALIZE UPDATE, EXTERNAL
	// AUTHENTICATE with CLA 84, STORE DATA with CLA 80 or 84, and WRITE KEY.
	// It enforces the application's own block state.
	Process(cmd iso7816.Command) ([]byte, error)
	// Reset forgets all that is volatile. It is called at power off, and for
	// every SELECT, even one that is refused.
	Reset()
	// Interrupt reports a command that was refused in the application's place; see chip.Applet.
	Interrupt()

	// Take stores a grouping, or returns ErrNotMine to leave it to the frame,
	// which takes 9102, 9F66, 7FFF, BF01, BF03, BF04, BF06, A001, 8010, 9010, 8B01, 9B01 and the
	// content of any file that Env.File finds. A secret value comes deciphered,
	// and is the application's to keep. After any refusal the frame undoes the
	// whole command, so Take may act before it has checked.
	Take(grouping cps.Grouping) error
	// Finish refuses the last block with 6985 if the data is incomplete.
	Finish() error
	// Erase returns the application's own state, Base included, to that of a
	// blank card. The frame erases its keys, and the account once nothing uses it.
	Erase()

	// Describe decodes the application. The frame adds its name, life cycle and
	// state, and shows the money, holds, PIN, 001A and 001E once for the card.
	Describe(showKeys bool) []decode.Node
}

// LongestAnswer is the most data that a short APDU's answer holds.
const LongestAnswer = 256

// ErrNotMine is how Take declines a grouping.
var ErrNotMine = errors.New("not a grouping of this application")

// BadGrouping refuses a grouping's length or content with 6A80.
func BadGrouping(dgi cps.DGI, format string, args ...any) error {
	return iso7816.Refuse(iso7816.WrongData, clause.CPS, "DGI %v: %s", dgi, fmt.Sprintf(format, args...))
}

// WantLength refuses a grouping unless its value has n bytes.
func WantLength(grouping cps.Grouping, n int) error {
	if len(grouping.Value) != n {
		return BadGrouping(grouping.DGI, "it is %d bytes, want %d", len(grouping.Value), n)
	}
	return nil
}

// CompareChecks refuses a grouping of check values unless they are those of the keys, in order.
func CompareChecks(grouping cps.Grouping, of ...keys.Key) error {
	const size = 3
	if len(grouping.Value) != size*len(of) {
		return BadGrouping(grouping.DGI, "it is %d bytes, but %d keys came before it, with %d bytes of check value each", len(grouping.Value), len(of), size)
	}
	for i, key := range of {
		if got := grouping.Value[size*i:][:size]; !slices.Equal(got, key.CheckValue()) {
			return BadGrouping(grouping.DGI, "check value %d is %X, but the card deciphered a %v", i+1, got, key)
		}
	}
	return nil
}

// Life is an application's place in its life cycle.
type Life string

// The stages. The zero Life is Blank.
const (
	Blank        Life = ""
	Personalized Life = "personalized"
	Deleted      Life = "deleted"
)

func (l Life) String() string { return cmp.Or(string(l), "blank") }

// State tells whether an application is blocked.
type State string

// The states. The zero State is Active.
const (
	Active  State = ""
	Blocked State = "blocked"
	Locked  State = "locked" // blocked for good
)

func (s State) String() string { return cmp.Or(string(s), "active") }

// Base is the persistent state that every application has. The zero Base is blank.
type Base struct {
	Life  Life        `json:"life,omitempty"`
	State State       `json:"state,omitempty"`
	FCI   iso7816.Hex `json:"fci,omitempty"` // the A5 template of DGI 9102, if the frame took it
	// Names take the place of the usual name once the application is personalized.
	Names []iso7816.Hex `json:"names,omitempty"`
	// WholeFCI answers SELECT in the place of all that the card would make. The PSE's is the MF's.
	WholeFCI iso7816.Hex `json:"whole_fci,omitempty"`
	// Files are the application's own. DGI A001 makes them with transitwire.NewFile,
	// and the application may add others with PutFile.
	Files []*fs.File `json:"files,omitempty"`
	// Declared holds the SFIs of DGI A001, in order; for electronic cash, of the last one.
	Declared iso7816.Hex `json:"declared,omitempty"`
	// Shared holds the SFIs of the account's files that the application sees.
	Shared     iso7816.Hex  `json:"shared,omitempty"`
	MasterKeys account.Keys `json:"master_keys,omitempty"`
}

// PutFile adds a file, in place of one with its SFI.
func (b *Base) PutFile(file fs.File) {
	if i := slices.IndexFunc(b.Files, func(old *fs.File) bool { return old.SFI == file.SFI }); i >= 0 {
		b.Files[i] = &file
		return
	}
	b.Files = append(b.Files, &file)
}

// DropFile removes a file, or the application's sight of a shared one.
func (b *Base) DropFile(sfi byte) {
	b.Files = slices.DeleteFunc(b.Files, func(file *fs.File) bool { return file.SFI == sfi })
	b.Shared = slices.DeleteFunc(b.Shared, func(shared byte) bool { return shared == sfi })
}

// Validate reports what a damaged image has made impossible. The frame calls it
// before it makes the application.
func (b *Base) Validate() error {
	if !slices.Contains([]Life{Blank, Personalized, Deleted}, b.Life) || !slices.Contains([]State{Active, Blocked, Locked}, b.State) {
		return fmt.Errorf("the life cycle %q or the state %q is unknown", string(b.Life), string(b.State))
	}
	for _, name := range b.Names {
		if err := cps.CheckName(name, nil); err != nil {
			return err
		}
	}
	if len(b.WholeFCI) > LongestAnswer {
		return fmt.Errorf("an FCI is at most %d bytes", LongestAnswer)
	}
	for _, file := range b.Files {
		if file != nil && (file.SFI == 0 || file.ID != fs.ID(file.SFI)) {
			return fmt.Errorf("file %v has the SFI %02X, but a file's identifier is 00 and its SFI", file.ID, file.SFI)
		}
	}
	return cmp.Or((&fs.Directory{Files: b.Files}).Validate(), b.MasterKeys.Validate())
}

// Env is an application's surroundings. Its pointers stay valid for the card's
// life; those to files and keys do not, so keep SFIs between commands.
type Env struct {
	*Base
	Account *account.Account
	Chip    *chip.Chip
	// CurrentSFI names the current file, or is 0. The frame clears it when the selection changes.
	CurrentSFI byte
	// PINVerified opens the files that ask for the PIN. The frame clears it likewise.
	PINVerified bool
}

// File returns the application's own or shared file with that SFI, or nil.
func (e *Env) File(sfi byte) *fs.File {
	if slices.Contains(e.Shared, sfi) {
		return e.Account.File(sfi)
	}
	return (&fs.Directory{Files: e.Files}).BySFI(sfi)
}

// Resolve is File with the refusals 6A82 and 6986. SFI 0 names the current
// file, and any other makes its file current.
func (e *Env) Resolve(sfi byte) (*fs.File, error) {
	file := e.File(cmp.Or(sfi, e.CurrentSFI))
	if file == nil {
		return new(fs.Directory).Resolve(sfi, nil)
	}
	e.CurrentSFI = file.SFI
	return file, nil
}
