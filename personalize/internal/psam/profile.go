// Package psam issues the PSAM and its mother card, by the sequence of SmartCOS-PSAM 1.3, 9.1.
package psam

import (
	"bytes"
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// Profile is the fields of a PSAM's profile.
type Profile struct {
	issuing.Common `yaml:",inline"`

	// LeftBlank leaves the card as it comes from the factory.
	LeftBlank     value.Switch `yaml:"blank"`
	Mother        value.Switch `yaml:"mother"`
	TransportCode iso7816.Hex  `yaml:"transport-code"`
	ChipSerial    iso7816.Hex  `yaml:"chip-serial"` // nil for a random one
	Issued        `yaml:",inline"`
}

// Issued is the fields that a blank card lacks.
type Issued struct {
	State             state        `yaml:"state"`
	Terminal          iso7816.Hex  `yaml:"terminal"`
	Serial            iso7816.Hex  `yaml:"serial"` // nil for zeros and the terminal number
	Issuer            iso7816.Hex  `yaml:"issuer"`
	Province          value.Digits `yaml:"province"`
	Starts            value.Date   `yaml:"starts"`
	Expires           value.Date   `yaml:"expires"`
	TransactionNumber value.Count  `yaml:"transaction-number"`

	KeyIndex     value.Byte        `yaml:"key-index"`
	KeyVersion   value.Byte        `yaml:"key-version"`
	KeyAlgorithm value.Byte        `yaml:"key-algorithm"`
	SecondKeys   secondKeys        `yaml:"second-keys"`
	CardKeys     map[string]secret `yaml:"card-keys"`

	MF           directory        `yaml:"mf"`
	Applications named[directory] `yaml:"applications"`
}

type state string

const (
	active  state = "active"
	blocked state = "blocked"
	locked  state = "locked"
)

func (s *state) UnmarshalText(text []byte) (err error) {
	*s, err = value.OneOf(text, active, blocked, locked)
	return err
}

func (p *Profile) startsBlocked() bool { return p.State == blocked || p.State == locked }

// directory is the MF or an application's DF.
type directory struct {
	name string

	ID         fs.ID                     `yaml:"id"`
	Names      issuing.List[iso7816.Hex] `yaml:"names"`
	FCI        iso7816.Hex               `yaml:"fci"` // nil for the card's own
	Create     fs.Right                  `yaml:"create"`
	KeyFile    keyFile                   `yaml:"key-file"`
	Keys       named[key]                `yaml:"keys"`
	MotherKeys named[key]                `yaml:"mother-keys"`
	Files      named[file]               `yaml:"files"`
}

func (d directory) label() string { return d.name }

func (directory) fresh(name string) directory {
	const inState1 = 0x11
	return directory{name: name, Create: inState1, KeyFile: keyFile{Type: 0xC5, Add: fs.Always, Change: fs.Always}}
}

type keyFile struct {
	ID     fs.ID       `yaml:"id"`
	Type   value.Byte  `yaml:"type"`
	Add    fs.Right    `yaml:"add"`
	Change fs.Right    `yaml:"change"`
	Size   value.Count `yaml:"size"` // in keys, and more if the profile has more
}

// placed is a directory with the path that its errors carry.
type placed struct {
	directory
	path string
}

// directories lists the MF, then the applications.
func (p *Profile) directories() []placed {
	dirs := []placed{{p.MF, "mf"}}
	dirs[0].ID = fs.MF
	for _, application := range p.Applications {
		dirs = append(dirs, placed{application, "applications." + application.name})
	}
	return dirs
}

// Check implements issuing.Profile.
func (p *Profile) Check() error {
	if err := issuing.WantBytes("transport-code", p.TransportCode, 8); err != nil {
		return err
	}
	if err := issuing.WantBytes("chip-serial", p.ChipSerial, 8); err != nil && p.ChipSerial != nil {
		return err
	}
	if p.LeftBlank {
		return p.checkBlank()
	}
	if err := p.checkIdentity(); err != nil {
		return err
	}
	if err := p.checkKeyFields(); err != nil {
		return err
	}
	dirs := p.directories()
	for i, dir := range dirs {
		if err := p.checkDirectory(dir, dirs[:i]); err != nil {
			return err
		}
	}
	return p.checkEffects(dirs)
}

func (p *Profile) checkIdentity() error {
	if err := issuing.WantBytes("terminal", p.Terminal, 6); err != nil {
		return err
	}
	if err := issuing.WantBytes("issuer", p.Issuer, 8); err != nil {
		return err
	}
	if err := issuing.WantBytes("serial", p.serial(), 10); err != nil {
		return err
	}
	switch {
	case len(p.Province) != 4:
		return issuing.Invalid("province", "%d digits, want 4", len(p.Province))
	case p.Starts == value.Date{}:
		return issuing.Invalid("starts", "missing: want a date, such as 2020-01-01")
	case p.Expires == value.Date{}:
		return issuing.Invalid("expires", "missing: want a date, such as 2099-12-31")
	case p.MF.ID != 0 && p.MF.ID != fs.MF:
		return issuing.Invalid("mf.id", "the MF is always 3F00")
	case len(p.MF.Names) > 1:
		return issuing.Invalid("mf.names", "the MF has one name")
	}
	return nil
}

func (p *Profile) serial() []byte {
	if p.Serial != nil {
		return p.Serial
	}
	return slices.Concat(make([]byte, 4), p.Terminal)
}

func (p *Profile) checkDirectory(dir placed, earlier []placed) error {
	if dir.ID == 0 {
		return issuing.Invalid(dir.path+".id", "missing: want 4 hex digits other than 0000, such as 8011")
	}
	if len(dir.Names) == 0 {
		return issuing.Invalid(dir.path+".names", "missing: want at least one name, in hex")
	}
	for _, other := range earlier {
		if other.ID == dir.ID {
			return issuing.Invalid(dir.path+".id", "%v is already the identifier of %s", dir.ID, other.path)
		}
	}
	if err := checkNames(dir, earlier); err != nil {
		return err
	}
	if err := issuing.CheckFCI(dir.path+".fci", dir.FCI); err != nil && dir.FCI != nil {
		return err
	}
	if len(dir.FCI) > maxData {
		return issuing.Invalid(dir.path+".fci", "%d bytes, want at most %d", len(dir.FCI), maxData)
	}
	if err := p.checkKeys(dir); err != nil {
		return err
	}
	for _, file := range dir.Files {
		if _, err := p.settleFile(dir, file); err != nil {
			return err
		}
	}
	return nil
}

func checkNames(dir placed, earlier []placed) error {
	for _, name := range dir.Names {
		if len(name) < 5 || len(name) > 16 {
			return issuing.Invalid(dir.path+".names", "%v is %d bytes, want 5 to 16", name, len(name))
		}
		for _, other := range earlier {
			if slices.ContainsFunc(other.Names, func(taken iso7816.Hex) bool { return bytes.Equal(taken, name) }) {
				return issuing.Invalid(dir.path+".names", "%v is already a name of %s", name, other.path)
			}
		}
	}
	return nil
}
