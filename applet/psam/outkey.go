package psam

import (
	"slices"

	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/macrecipe"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
)

const outKeyClause = clause.PSAM + "appendix B"

// The bits of OUT KEY's P1.
const (
	outInClear          = 0x80
	outKeyAsItIs        = 0x40
	outProtectingAsItIs = 0x20
	outProtectingKey    = 0x1F
)

// The top bits of an export or protecting key's usage.
const (
	usageMayLeaveInClear = 0x80
	usageMustDiversify   = 0x20
)

// export is the data of OUT KEY in its enciphered forms. A factor is empty where P1 asks for none.
type export struct {
	command                     iso7816.Command // that the receiving card will get
	header, iv                  []byte
	keyFactor, protectingFactor []byte
}

// outKey (80 F6) gives the data of a WRITE KEY for another card, or a diversified key in clear.
func (a *applet) outKey(cmd iso7816.Command) ([]byte, error) {
	if cmd.P1&outInClear != 0 {
		return a.outKeyInClear(cmd)
	}
	request, err := parseExport(cmd)
	if err != nil {
		return nil, err
	}
	exported, err := a.dir.requireKey(psamwire.ExportKey, cmd.P2, outKeyClause)
	if err != nil {
		return nil, err
	}
	protecting, err := a.dir.requireKey(psamwire.ProtectingKey, cmd.P1&outProtectingKey, outKeyClause)
	if err != nil {
		return nil, err
	}
	key, err := a.release(exported, request.keyFactor)
	if err != nil {
		return nil, err
	}
	under, err := a.release(protecting, request.protectingFactor)
	if err != nil {
		return nil, err
	}
	wrapped := under.Wrap(slices.Concat(request.header, key.Value))
	return append(wrapped, macrecipe.SecureMessaging(macrecipe.Secret{Key: under}, request.iv, request.command, wrapped).Sum()...), nil
}

func parseExport(cmd iso7816.Command) (export, error) {
	const (
		fixed, ivSize = 5, 8
		maxHeaderSize = 223 // so that the receiving card's Lc fits one byte under any suite
		fields        = "CLA INS P1 P2 (4), header length (1), header, IV (8), then the factors that P1 asks for (8 each)"
	)
	data := cmd.Data
	if len(data) < fixed {
		return export{}, iso7816.Refuse(iso7816.WrongLength, outKeyClause, "data is %d bytes, too few for %s", len(data), fields)
	}
	headerSize := int(data[fixed-1])
	keyFactorSize, protectingFactorSize := factorSize, factorSize
	if cmd.P1&outKeyAsItIs != 0 {
		keyFactorSize = 0
	}
	if cmd.P1&outProtectingAsItIs != 0 {
		protectingFactorSize = 0
	}
	if err := chip.WantData(cmd, outKeyClause, fields, fixed+headerSize+ivSize+keyFactorSize+protectingFactorSize); err != nil {
		return export{}, err
	}
	if headerSize < shortHeaderSize || headerSize > maxHeaderSize {
		return export{}, iso7816.Refuse(iso7816.WrongData, outKeyClause, "the header is %d bytes, want %d to %d", headerSize, shortHeaderSize, maxHeaderSize)
	}
	rest := data[fixed:]
	take := func(n int) (field []byte) {
		field, rest = rest[:n], rest[n:]
		return field
	}
	return export{
		command: iso7816.Command{CLA: data[0], INS: data[1], P1: data[2], P2: data[3]},
		header:  take(headerSize), iv: take(ivSize), keyFactor: take(keyFactorSize), protectingFactor: take(protectingFactorSize),
	}, nil
}

func (a *applet) outKeyInClear(cmd iso7816.Command) ([]byte, error) {
	if cmd.P1&(outKeyAsItIs|outProtectingAsItIs) != 0 {
		return nil, iso7816.Refuse(iso7816.WrongP1P2, outKeyClause, "P1 is %02X, but a key leaves in clear only diversified, with P1 80", cmd.P1)
	}
	if err := chip.WantData(cmd, outKeyClause, "the factor", factorSize); err != nil {
		return nil, err
	}
	exported, err := a.dir.requireKey(psamwire.ExportKey, cmd.P2, outKeyClause)
	if err != nil {
		return nil, err
	}
	if exported.Usage&usageMayLeaveInClear == 0 {
		return nil, iso7816.Refuse(iso7816.SecurityNotSatisfied, outKeyClause, "%v has usage %v, so it leaves only enciphered", exported, exported.Usage)
	}
	key, err := a.release(exported, cmd.Data)
	return key.Value, err
}

// release returns the key, diversified unless the factor is empty, if its attributes allow that.
func (a *applet) release(key *keyRecord, factor []byte) (keys.Key, error) {
	if err := a.checkUse(key); err != nil {
		return keys.Key{}, err
	}
	switch {
	case len(factor) == 0 && key.Usage&usageMustDiversify != 0:
		return keys.Key{}, iso7816.Refuse(iso7816.SecurityNotSatisfied, outKeyClause, "%v has usage %v, so it serves only diversified", key, key.Usage)
	case len(factor) == 0:
		return key.Key, nil
	case len(key.Key.Value) != 16:
		return keys.Key{}, iso7816.Refuse(iso7816.WrongData, clause.PSAM+"8.2.6", "%v is 8 bytes, and diversification takes a key of 16", key)
	default:
		return key.Key.Diversify(factor), nil
	}
}
