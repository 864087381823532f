package psam

import (
	"errors"
	"fmt"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
)

const (
	transportTryLimit = 5 // 7.1
	macFailureLimit   = 3 // 7.6, 7.12

	memorySize    = 16384 // the largest chip of 1.1
	headerSize    = 10    // 2.4
	keyRecordSize = 25

	minNameSize, maxNameSize = 5, 16
)

// The files that the card or its terminals know by identifier (7.1).
const (
	cardInfoFile        fs.ID = 0x0015
	terminalFile        fs.ID = 0x0016
	applicationInfoFile fs.ID = 0x0017
	counterFile         fs.ID = 0x0018
	otherCounterFile    fs.ID = 0x0019 // where another vendor keeps the counter
)

// state is the image.
type state struct {
	ChipSerial     iso7816.Hex  `json:"chip_serial"`
	Mother         bool         `json:"mother,omitzero"`
	TransportCode  iso7816.Hex  `json:"transport_code"`
	TransportTries tries        `json:"transport_tries"`
	Blocked        bool         `json:"blocked,omitzero"`
	Directories    []*directory `json:"directories,omitempty"` // the MF first
}

type lockState string

const (
	active  lockState = "active"
	blocked lockState = "blocked" // until APPLICATION UNBLOCK
	locked  lockState = "locked"  // for good
)

// directory is the MF or a DF.
type directory struct {
	fs.Directory
	Create       fs.Right    `json:"create"`
	DirectorySFI value.Byte  `json:"directory_sfi,omitzero"` // of the MF's list of applications
	FCI          iso7816.Hex `json:"fci,omitempty"`          // in the place of the card's own
	Finished     bool        `json:"finished"`               // by CREATE END
	State        lockState   `json:"state"`
	WrongMACs    wrongMACs   `json:"wrong_macs,omitzero"`
	KeyFile      *keyFile    `json:"key_file,omitempty"`
}

// wrongMACs counts each command's wrong MACs in a row.
type wrongMACs struct {
	MAC2       uint8 `json:"mac2,omitzero"`
	Unblock    uint8 `json:"application_unblock,omitzero"`
	PINUnblock uint8 `json:"pin_unblock,omitzero"`
	ReloadPIN  uint8 `json:"reload_pin,omitzero"`
}

// tries is a try counter. A limit of 0 is no limit.
type tries struct {
	Limit uint8 `json:"limit"`
	Left  uint8 `json:"left"`
}

const maxTries = 15

func (t *tries) exhausted() bool { return t.Limit > 0 && t.Left == 0 }

func (t *tries) restore() { t.Left = t.Limit }

// spend counts a failure, and returns its 63Cx.
func (t *tries) spend() iso7816.Status {
	if t.Limit == 0 {
		return iso7816.TriesLeft(maxTries)
	}
	t.Left = max(t.Left, 1) - 1
	return iso7816.TriesLeft(int(t.Left))
}

func (s *state) mf() *directory {
	if len(s.Directories) == 0 {
		return nil
	}
	return s.Directories[0]
}

func (s *state) directory(id fs.ID) *directory {
	return first(s.Directories, func(dir *directory) bool { return dir.ID == id })
}

func (s *state) atrFile() *fs.File {
	if s.mf() == nil {
		return nil
	}
	return first(s.mf().Files, func(file *fs.File) bool { return typeOf(file).structure() == atrStructure })
}

func first[T any](items []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return items[i]
	}
	return nil
}

func (s *state) dead() bool { return s.Blocked || s.TransportTries.exhausted() }

// statusByte is the life cycle as the ATR tells it (4).
func (s *state) statusByte() byte {
	const isPSAM, isMother, isLocked, hasMF, isFinished = 0x02, 0x03, 0x10, 0x20, 0x60
	status := byte(isPSAM)
	if s.Mother {
		status = isMother
	}
	switch mf := s.mf(); {
	case mf != nil && mf.Finished:
		status |= isFinished
	case mf != nil && !s.dead():
		status |= hasMF
	}
	if s.dead() {
		status |= isLocked
	}
	return status
}

// free is the memory that no file has taken, counted as in 2.4.
func (s *state) free() int {
	free := memorySize
	for _, dir := range s.Directories {
		free -= headerSize + len(dir.FCI)
		for _, name := range dir.Names {
			free -= len(name)
		}
		for _, file := range dir.Files {
			free -= headerSize + bodySize(file)
		}
		if dir.KeyFile != nil {
			free -= headerSize + dir.KeyFile.Capacity*keyRecordSize
		}
	}
	return free
}

func (d *directory) isMF() bool { return d.ID == fs.MF }

func (d *directory) String() string {
	if d.isMF() {
		return "the MF"
	}
	return "DF " + d.ID.String()
}

// holds reports whether a file of the directory, even the key file, has that identifier.
func (d *directory) holds(id fs.ID) bool {
	return d.ByID(id) != nil || d.KeyFile != nil && d.KeyFile.ID == id
}

// requireActive gives the refusal that SELECT and the file commands meet.
func (d *directory) requireActive() error {
	switch d.State {
	case locked:
		return iso7816.Refuse(statusLocked, clause.PSAM+"7.5", "%v is locked for good", d)
	case blocked:
		return d.refuseBlocked(iso7816.FunctionNotSupported)
	default:
		return nil
	}
}

func (d *directory) refuseBlocked(status iso7816.Status) error {
	if counter := d.mac2Tries(); counter.exhausted() {
		return iso7816.Refuse(status, clause.PSAM+"7.24", "%v is blocked after %d wrong MAC2, until APPLICATION UNBLOCK", d, d.WrongMACs.MAC2)
	}
	return iso7816.Refuse(status, clause.PSAM+"7.5", "%v is blocked until APPLICATION UNBLOCK", d)
}

func (s *state) validate() error {
	switch {
	case len(s.ChipSerial) != 8 || len(s.TransportCode) != 8:
		return errors.New("the chip serial and the transport code must be 8 bytes each")
	case s.TransportTries.Limit != transportTryLimit || s.TransportTries.Left > transportTryLimit:
		return fmt.Errorf("the transport code must have a limit of %d tries, and no more left", transportTryLimit)
	case slices.Contains(s.Directories, nil):
		return errors.New("a directory is missing")
	case s.mf() != nil && !s.mf().isMF():
		return errors.New("the first directory is not the MF")
	}
	for _, dir := range s.Directories {
		if s.directory(dir.ID) != dir {
			return fmt.Errorf("two directories have the identifier %v", dir.ID)
		}
		if err := dir.validate(); err != nil {
			return fmt.Errorf("%v: %w", dir, err)
		}
	}
	if free := s.free(); free < 0 {
		return fmt.Errorf("the files take %d bytes, but the card has %d", memorySize-free, memorySize)
	}
	return nil
}

func (d *directory) validate() error {
	if !slices.Contains([]lockState{active, blocked, locked}, d.State) {
		return fmt.Errorf("the state %q is not active, blocked or locked", d.State)
	}
	if len(d.Names) == 0 || slices.ContainsFunc(d.Names, func(name iso7816.Hex) bool { return len(name) < minNameSize || len(name) > maxNameSize }) {
		return fmt.Errorf("it needs a name, and each name is %d to %d bytes", minNameSize, maxNameSize)
	}
	if err := d.Validate(); err != nil {
		return err
	}
	if err := checkFCI(d.FCI); err != nil && len(d.FCI) > 0 {
		return err
	}
	for _, file := range d.Files {
		if err := validateFile(file); err != nil {
			return err
		}
	}
	if d.KeyFile == nil {
		return nil
	}
	return d.KeyFile.validate(d)
}

func checkFCI(fci []byte) error {
	if template, rest, err := iso7816.CutTLV(fci); err != nil || template.Tag != 0x6F || len(rest) > 0 {
		return errors.New("an FCI is one template with the tag 6F")
	}
	return nil
}
