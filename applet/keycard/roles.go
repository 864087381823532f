package keycard

import (
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	keycardwire "github.com/softcos/softcos/internal/wire/keycard"
	"github.com/softcos/softcos/iso7816"
)

// role holds the rules in which the three cards differ.
type role struct {
	routes chip.Routes[*applet]
	// authKeys gives the key of EXTERNAL AUTHENTICATE by its P2 (1.1.5).
	authKeys map[uint16]keycardwire.KeyType
	// imports gives the rule of IMPORT KEY by its P2 (table 8-2-19).
	imports map[uint16]importRule
	// Any one of these keys, authenticated, allows EXPORT KEYS&DATA or INST_MAC GENERATE. With none the PIN suffices.
	exportRight, macRight []keycardwire.KeyType
	// freeExportRight is what an export needs besides, unless it is one that issues a card.
	freeExportRight []keycardwire.KeyType
}

type importRule struct {
	under keycardwire.KeyType
	// pinOnly is for the working card, to which an authentication card cannot authenticate (3.2.4.1).
	pinOnly    bool
	enterprise bool // types 00 to DF are allowed
	types      []keycardwire.KeyType
}

func (r importRule) allows(t keycardwire.KeyType) bool {
	return (r.enterprise && keycardwire.IsEnterprise(t)) || slices.Contains(r.types, t)
}

// holds reports whether a key of that type can come onto the card.
func (r *role) holds(t keycardwire.KeyType) bool {
	for _, rule := range r.imports {
		if rule.allows(t) {
			return true
		}
	}
	return false
}

var (
	basicClass       = []byte{0xF0, 0x00}
	isoClass         = []byte{0x00}
	proprietaryClass = []byte{0x80}
)

var commonRoutes = chip.Routes[*applet]{
	{INS: iso7816.InsVerify, CLA: basicClass, Handle: (*applet).verifyPIN},
	{INS: keycardwire.InsChangePIN, CLA: basicClass, Handle: (*applet).changePIN},
	{INS: keycardwire.InsReloadPIN, CLA: basicClass, Handle: (*applet).reloadPIN},
	{INS: iso7816.InsGetChallenge, CLA: basicClass, Handle: (*applet).getChallenge},
	{INS: iso7816.InsExternalAuthenticate, CLA: basicClass, Handle: (*applet).externalAuthenticate},
	{INS: iso7816.InsSelect, CLA: basicClass, Handle: (*applet).selectApplication},
	{INS: keycardwire.InsReadKeyInfo, CLA: isoClass, Handle: (*applet).readKeyInfo},
	{INS: keycardwire.InsImport, CLA: proprietaryClass, Handle: (*applet).importKeyOrInfo},
	{INS: iso7816.InsGetResponse, CLA: isoClass}, // package card answers GET RESPONSE; this row makes another class 6E00
}

// issuingRoutes are the master card's. The working card has them by our ruling,
// since its own EXPORT KEY makes nothing that a PSAM or user card would take.
var issuingRoutes = chip.Routes[*applet]{
	{INS: keycardwire.InsExportKeysAndData, CLA: proprietaryClass, Handle: (*applet).exportKeysAndData},
	{INS: keycardwire.InsMAC, CLA: proprietaryClass, Handle: (*applet).commandMAC},
}

var eitherMasterKey = []keycardwire.KeyType{keycardwire.OperatorKey, keycardwire.MasterCardKey}

var workingCardImport = importRule{under: keycardwire.WorkingCardKey, pinOnly: true, enterprise: true,
	types: []keycardwire.KeyType{keycardwire.TerminalInitialKey, keycardwire.TransportKey}}

var roles = map[keycardwire.Role]*role{
	keycardwire.Master: {
		routes: slices.Concat(commonRoutes, issuingRoutes, chip.Routes[*applet]{
			{INS: keycardwire.InsInitForGenerate, CLA: proprietaryClass, Handle: (*applet).initForGenerate},
			{INS: keycardwire.InsGenerateKey, CLA: proprietaryClass, Handle: (*applet).generateKey},
			{INS: keycardwire.InsCopyExport, CLA: proprietaryClass, Handle: (*applet).copyExport},
		}),
		authKeys: map[uint16]keycardwire.KeyType{1: keycardwire.OperatorKey, 2: keycardwire.MasterCardKey},
		imports: map[uint16]importRule{
			1: {under: keycardwire.OperatorKey, enterprise: true,
				types: []keycardwire.KeyType{keycardwire.TransportKey, keycardwire.OperatorKey, keycardwire.MasterCardKey, keycardwire.WorkingCardKey}},
			2: {under: keycardwire.MasterCardKey, types: []keycardwire.KeyType{keycardwire.TerminalInitialKey, keycardwire.TransportKey}},
		},
		exportRight: []keycardwire.KeyType{keycardwire.MasterCardKey},
		macRight:    eitherMasterKey,
	},
	keycardwire.Auth: {
		routes: slices.Concat(commonRoutes, chip.Routes[*applet]{
			{INS: keycardwire.InsEncryptData, CLA: proprietaryClass, Handle: (*applet).encryptData},
			{INS: keycardwire.InsMAC, CLA: proprietaryClass, Handle: (*applet).generateMAC},
		}),
		authKeys: map[uint16]keycardwire.KeyType{0: keycardwire.AuthCardKey},
		imports: map[uint16]importRule{
			1: {under: keycardwire.AuthCardKey, types: []keycardwire.KeyType{keycardwire.AuthCardKey, keycardwire.MasterCardKey}},
		},
	},
	keycardwire.Working: {
		routes: slices.Concat(commonRoutes, issuingRoutes, chip.Routes[*applet]{
			{INS: keycardwire.InsExportToTerminal, CLA: proprietaryClass, Handle: (*applet).exportToTerminal},
		}),
		authKeys:        map[uint16]keycardwire.KeyType{1: keycardwire.OperatorKey, 2: keycardwire.WorkingCardKey},
		freeExportRight: []keycardwire.KeyType{keycardwire.OperatorKey, keycardwire.WorkingCardKey},
		imports: map[uint16]importRule{
			1: {under: keycardwire.OperatorKey, types: []keycardwire.KeyType{keycardwire.OperatorKey, keycardwire.WorkingCardKey}},
			2: workingCardImport,
			3: workingCardImport,
		},
	},
}
