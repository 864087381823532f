package keycard

import (
	"slices"

	"github.com/softcos/softcos/internal/chip"
	"github.com/softcos/softcos/internal/keymgmt"
)

// role holds the rules in which the three cards differ.
type role struct {
	routes chip.Routes[*applet]
	// authKeys gives the key of EXTERNAL AUTHENTICATE by its P2 (1.1.5).
	authKeys map[uint16]keymgmt.KeyType
	// imports gives the rule of IMPORT KEY by its P2 (table 8-2-19).
	imports map[uint16]importRule
	// Any one of these keys, authenticated, allows EXPORT KEYS&DATA or INST_MAC GENERATE. With none the PIN suffices.
	exportRight, macRight []keymgmt.KeyType
}

type importRule struct {
	under keymgmt.KeyType
	// pinOnly is for the working card, to which an authentication card cannot authenticate (3.2.4.1).
	pinOnly    bool
	enterprise bool // types 00 to DF are allowed
	types      []keymgmt.KeyType
}

func (r importRule) allows(t keymgmt.KeyType) bool {
	return (r.enterprise && keymgmt.IsEnterprise(t)) || slices.Contains(r.types, t)
}

// holds reports whether a key of that type can come onto the card.
func (r *role) holds(t keymgmt.KeyType) bool {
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
	{INS: keymgmt.InsVerifyPIN, CLA: basicClass, Handle: (*applet).verifyPIN},
	{INS: keymgmt.InsChangePIN, CLA: basicClass, Handle: (*applet).changePIN},
	{INS: keymgmt.InsReloadPIN, CLA: basicClass, Handle: (*applet).reloadPIN},
	{INS: keymgmt.InsGetChallenge, CLA: basicClass, Handle: (*applet).getChallenge},
	{INS: keymgmt.InsExternalAuthenticate, CLA: basicClass, Handle: (*applet).externalAuthenticate},
	{INS: keymgmt.InsSelect, CLA: basicClass, Handle: (*applet).selectApplication},
	{INS: keymgmt.InsReadKeyInfo, CLA: isoClass, Handle: (*applet).readKeyInfo},
	{INS: keymgmt.InsImport, CLA: proprietaryClass, Handle: (*applet).importKeyOrInfo},
	{INS: 0xC0, CLA: isoClass}, // package card answers GET RESPONSE; this row makes another class 6E00
}

// issuingRoutes are the master card's. The working card has them by our ruling,
// since its own EXPORT KEY makes nothing that a PSAM or user card would take.
var issuingRoutes = chip.Routes[*applet]{
	{INS: keymgmt.InsExportKeysAndData, CLA: proprietaryClass, Handle: (*applet).exportKeysAndData},
	{INS: keymgmt.InsMAC, CLA: proprietaryClass, Handle: (*applet).commandMAC},
}

var eitherMasterKey = []keymgmt.KeyType{keymgmt.OperatorKey, keymgmt.MasterCardKey}

var workingCardImport = importRule{under: keymgmt.WorkingCardKey, pinOnly: true, enterprise: true,
	types: []keymgmt.KeyType{keymgmt.TerminalInitialKey, keymgmt.TransportKey}}

var roles = map[keymgmt.Role]*role{
	keymgmt.Master: {
		routes: slices.Concat(commonRoutes, issuingRoutes, chip.Routes[*applet]{
			{INS: keymgmt.InsInitForGenerate, CLA: proprietaryClass, Handle: (*applet).initForGenerate},
			{INS: keymgmt.InsGenerateKey, CLA: proprietaryClass, Handle: (*applet).generateKey},
			{INS: keymgmt.InsCopyExport, CLA: proprietaryClass, Handle: (*applet).copyExport},
		}),
		authKeys: map[uint16]keymgmt.KeyType{1: keymgmt.OperatorKey, 2: keymgmt.MasterCardKey},
		imports: map[uint16]importRule{
			1: {under: keymgmt.OperatorKey, enterprise: true,
				types: []keymgmt.KeyType{keymgmt.TransportKey, keymgmt.OperatorKey, keymgmt.MasterCardKey, keymgmt.WorkingCardKey}},
			2: {under: keymgmt.MasterCardKey, types: []keymgmt.KeyType{keymgmt.TerminalInitialKey, keymgmt.TransportKey}},
		},
		exportRight: []keymgmt.KeyType{keymgmt.MasterCardKey},
		macRight:    eitherMasterKey,
	},
	keymgmt.Auth: {
		routes: slices.Concat(commonRoutes, chip.Routes[*applet]{
			{INS: keymgmt.InsEncryptData, CLA: proprietaryClass, Handle: (*applet).encryptData},
			{INS: keymgmt.InsMAC, CLA: proprietaryClass, Handle: (*applet).generateMAC},
		}),
		authKeys: map[uint16]keymgmt.KeyType{0: keymgmt.AuthCardKey},
		imports: map[uint16]importRule{
			1: {under: keymgmt.AuthCardKey, types: []keymgmt.KeyType{keymgmt.AuthCardKey, keymgmt.MasterCardKey}},
		},
	},
	keymgmt.Working: {
		routes: slices.Concat(commonRoutes, issuingRoutes, chip.Routes[*applet]{
			{INS: keymgmt.InsExportToTerminal, CLA: proprietaryClass, Handle: (*applet).exportToTerminal},
		}),
		authKeys: map[uint16]keymgmt.KeyType{1: keymgmt.OperatorKey, 2: keymgmt.WorkingCardKey},
		imports: map[uint16]importRule{
			1: {under: keymgmt.OperatorKey, types: []keymgmt.KeyType{keymgmt.OperatorKey, keymgmt.WorkingCardKey}},
			2: workingCardImport,
			3: workingCardImport,
		},
	},
}
