package keycard

import "slices"

// Named is a key that softcos knows by name, with its place on a key card.
type Named struct {
	Name       string
	Attributes Attributes
}

// Names of keys that have a part of their own in issuing.
const (
	KMC                 = "kmc"
	PSAMMaster          = "psam-master"
	PSAMTransport       = "psam-transport"
	TerminalApplication = "terminal-application"
	TerminalInitial     = "terminal-initial"
)

func named(name string, t KeyType, index, levels byte, usage Usage) Named {
	return Named{name, Attributes{Type: t, Version: 1, Index: index, Levels: levels, Usage: usage, Status: Usable}}
}

// ApplicationKeys are the masters of the key set that a ceremony generates.
// Those that protect other keys or commands may compute; the rest only leave the card.
var ApplicationKeys = []Named{
	named("purchase", 0x01, 1, 2, ExportEitherWay),
	named("load", 0x02, 1, 1, ExportEitherWay),
	named("unload", 0x03, 1, 1, ExportEitherWay),
	named("update", 0x04, 1, 1, ExportEitherWay),
	named("tac", 0x05, 1, 1, ExportEitherWay),
	named("maintain", 0x06, 1, 2, EitherWay),
	named("unblock", 0x07, 1, 1, EitherWay),
	named("ac", 0x08, 1, 1, ExportEitherWay),
	named("mac", 0x09, 1, 1, ExportEitherWay),
	named("enc", 0x0A, 1, 1, ExportEitherWay),
	named("capp-open", 0x0B, 1, 1, ExportEitherWay),
	named("capp", 0x0C, 1, 3, ExportEitherWay),
	named(PSAMMaster, 0x0D, 1, 1, EitherWay),
}

// The keys that are agreed with a supplier of cards or terminals, and the terminals' own.
var (
	KMCKey = named(KMC, 0x0E, 1, 1, EitherWay)
	// KMCTransport is the KMC as a ceremony brings it in: an authentication card cannot import type 0E.
	KMCTransport     = named(KMC, TransportKey, 2, 1, EitherWay)
	PSAMTransportKey = named(PSAMTransport, TransportKey, 1, 0, Undiversified)
	TerminalKey      = named(TerminalApplication, TerminalApplicationKey, 1, 1, EitherWay)
	InitialKey       = named(TerminalInitial, TerminalInitialKey, 1, 0, Undiversified)
)

// Names lists every named key. Where a name has two places, the first is preferred.
var Names = slices.Concat(ApplicationKeys, []Named{KMCKey, KMCTransport, PSAMTransportKey, TerminalKey, InitialKey})

// DefaultTransportCode is a blank PSAM's (SmartCOS-PSAM 1.3, 7.1).
const DefaultTransportCode = "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF"

// NameOf returns the name of the key in that place, or "".
func NameOf(ref Ref) string {
	for _, key := range Names {
		if key.Attributes.Ref() == ref {
			return key.Name
		}
	}
	return ""
}

// Find returns the key of that name among those that a card lists.
func Find(held []Attributes, name string) (Attributes, bool) {
	for _, key := range Names {
		for _, attributes := range held {
			if key.Name == name && attributes.Ref() == key.Attributes.Ref() {
				return attributes, true
			}
		}
	}
	return Attributes{}, false
}
