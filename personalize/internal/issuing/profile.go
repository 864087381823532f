// Package issuing is the contract between package personalize and the issuer of
// one card type.
package issuing

import (
	"fmt"

	"github.com/softcos/softcos/card"
	"github.com/softcos/softcos/iso7816"
)

// Profile is one card type's profile: a struct that embeds Common, and whose
// YAML fields are also the --set names (nested ones joined by dots). Each layer
// is decoded over the one that it extends: mappings merge, lists replace.
type Profile interface {
	Shared() *Common
	// Check refuses what the fields' own types could not, with Invalid. It is
	// quick, and once it passes the card should be possible to issue.
	Check() error
	// Blank returns the card as it leaves the factory.
	Blank(job *Job) (*card.Card, error)
	// Issue sends that card its personalization commands, and none for a blank profile.
	Issue(job *Job) error
}

// Common holds the fields of every profile.
type Common struct {
	Extends   string                 `yaml:"extends"`
	Type      string                 `yaml:"type"`
	Interface iso7816.Interface      `yaml:"interface"`
	ATR       iso7816.Hex            `yaml:"atr"`
	UID       iso7816.Hex            `yaml:"uid"`
	Keys      map[string]iso7816.Hex `yaml:"keys"`    // already part of Job.Keys
	Answers   []Answer               `yaml:"answers"` // sent by package personalize

	// Chosen is behind Chose, and for package personalize.
	Chosen func(path string) bool `yaml:"-"`
}

// Answer is a fixed reply to the commands that begin with On.
type Answer struct {
	On    iso7816.Hex `yaml:"on"`
	Reply iso7816.Hex `yaml:"answer"`
}

// Shared implements Profile.
func (c *Common) Shared() *Common { return c }

// Chose reports whether the user gave the field at a dotted path: by a setting,
// or in a file with another value than the card type's built-in profile has.
func (c *Common) Chose(path string) bool { return c.Chosen != nil && c.Chosen(path) }

// Settings returns what the card needs of these fields.
func (c *Common) Settings() card.Settings {
	return card.Settings{Interface: c.Interface, ATR: c.ATR, UID: c.UID}
}

// FieldError is a fault in a field, which package personalize turns into file, line and column.
type FieldError struct {
	Path string // dotted; numbers index lists from 0
	Err  error
}

func (e *FieldError) Error() string { return e.Path + ": " + e.Err.Error() }
func (e *FieldError) Unwrap() error { return e.Err }

// Invalid returns a *FieldError.
func Invalid(path, format string, args ...any) error {
	return &FieldError{Path: path, Err: fmt.Errorf(format, args...)}
}

// WantBytes refuses a hex field unless it has that many bytes.
func WantBytes(path string, field []byte, n int) error {
	if len(field) != n {
		return Invalid(path, "%d hex digits, want %d", 2*len(field), 2*n)
	}
	return nil
}
