package transit

import (
	"slices"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
)

// NewDecoder returns the decoder of the user card, which follows selection. It
// needs no card: it knows an application by its name, else by its FCI, else by its commands.
func NewDecoder() decode.Decoder { return &transitDecoder{cash: NewCashDecoder()} }

// place is what the decoder takes the selection for.
type place int

const (
	inDirectory place = iota // the MF, the PSE or the PPSE
	inDomain
	inPurse
	inCash
	inUnknown
)

type transitDecoder struct {
	place          place
	afterChallenge bool
	purse          purseDecoder
	cps            cpsDecoder
	cash           decode.Decoder
}

var (
	placesByName = map[string]place{
		cps.NameISD: inDomain, cps.NameISDGP: inDomain, cps.NamePSE: inDirectory, cps.NamePPSE: inDirectory,
		cps.NamePurse: inPurse, cps.NameCash: inCash,
	}
	transitNames = map[string]string{
		cps.NameISD: "issuer security domain", cps.NameISDGP: "issuer security domain",
		cps.NamePSE: "PSE", cps.NamePPSE: "PPSE", cps.NamePurse: "purse", cps.NameCash: "electronic cash",
	}

	// The instructions that only one of the two applications has with CLA 80.
	purseOnly = []byte{InsInitialize, InsCredit, InsDebit, InsUpdateOverdraft, InsGetBalance, InsChangePIN, InsUpdateCAPPCache}
	cashOnly  = []byte{InsGetProcessingOptions, InsGenerateAC, InsReadCAPPData}
)

func (d *transitDecoder) Reset() {
	d.cash.Reset()
	*d = transitDecoder{cash: d.cash}
}

func (d *transitDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	namesFile := cmd.CLA == 0x84 && cmd.P1 == 0 && cmd.P2&0x07 == 0 && cmd.P2>>3 >= PursePublicSFI && resp.Status != iso7816.OK
	appendsRecord := (d.place == inPurse || d.place == inUnknown) && cmd.INS == iso7816.InsAppendRecord && (d.afterChallenge || namesFile)
	d.afterChallenge = cmd.INS == iso7816.InsGetChallenge
	if cmd.CLA == 0x00 && cmd.INS == iso7816.InsSelect {
		return d.decodeSelect(cmd, resp)
	}
	if !appendsRecord {
		if decoded := d.cps.decode(cmd, resp); decoded.Name != "" {
			return decoded
		}
	}
	d.learnPlace(cmd, resp)
	if d.isForCash(cmd, resp) {
		if decoded := d.cash.Decode(cmd, resp); decoded.Name != "" {
			return decoded
		}
	}
	if cmd.INS == iso7816.InsGetData {
		return decode.Decoded{Name: "GET DATA", Command: []decode.Node{decode.Hex("tag", []byte{cmd.P1, cmd.P2})}}
	}
	decoded := d.purse.decode(cmd, resp)
	if decoded.Name == "READ RECORD" && d.place == inDirectory {
		decoded.Response = purseData.Decode(resp.Data)
	}
	return decoded
}

func succeeded(resp iso7816.Response) bool {
	return resp.Status == iso7816.OK || resp.Status.SW1() == 0x61
}

// learnPlace also serves a log that starts after the SELECT, and a card whose purse is selected at reset.
func (d *transitDecoder) learnPlace(cmd iso7816.Command, resp iso7816.Response) {
	switch {
	case cmd.CLA != 0x80 || !succeeded(resp):
	case slices.Contains(purseOnly, cmd.INS), cmd.INS == InsGetProof && cmd.P2 != 0:
		d.place = inPurse
	case slices.Contains(cashOnly, cmd.INS):
		d.place = inCash
	}
}

// isForCash reports whether electronic cash's decoder is asked first.
func (d *transitDecoder) isForCash(cmd iso7816.Command, resp iso7816.Response) bool {
	isTemplate := len(resp.Data) > 0 && iso7816.Tag(resp.Data[0]) == emv.Record && cmd.P2>>3 <= emv.LastRecordSFI
	switch {
	case d.place == inPurse:
		return false
	case d.place == inCash || d.place == inDomain:
		return true
	case cmd.INS == iso7816.InsReadRecord:
		return isTemplate || (d.place == inDirectory && len(resp.Data) == 0)
	case cmd.INS == iso7816.InsReadBinary:
		return d.place == inDirectory
	case cmd.INS == InsGetProof:
		return cmd.P2 == 0
	}
	return purseCommands.Decode(cmd, resp).Name == ""
}

// tagPublicData holds file 0015 in a purse's FCI.
const tagPublicData = 0x9F0C

func placeOf(name, fci []byte) place {
	if known, ok := placesByName[string(name)]; ok {
		return known
	}
	if _, ok := iso7816.Find(fci, emv.PDOL); ok {
		return inCash
	}
	if _, ok := iso7816.Find(fci, tagPublicData); ok {
		return inPurse
	}
	return inUnknown
}

func (d *transitDecoder) decodeSelect(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	const byName, tagName = 0x04, 0x84
	found := succeeded(resp) || resp.Status == iso7816.FileDeactivated
	byID := cmd.P1 != byName && len(cmd.Data) == 2
	isMF := cmd.P1 != byName && (len(cmd.Data) == 0 || (byID && fs.IDOf(cmd.Data) == fs.MF))
	name, named := iso7816.Find(resp.Data, tagName)
	if byID && !isMF && !named && (cmd.Data[0] == 0 || (d.place == inPurse && resp.Status == iso7816.OK)) {
		return d.selectFile(cmd.Data, found)
	}
	if !named {
		name = cmd.Data
	}
	chosen := inDirectory
	if !isMF {
		chosen = placeOf(name, resp.Data)
	}
	if found {
		d.place, d.purse, d.cps = chosen, purseDecoder{tUnion: string(name) == cps.NamePurse}, cpsDecoder{}
	}
	if chosen != inPurse && chosen != inDomain {
		return d.cash.Decode(cmd, resp)
	}
	asked := decode.Hex("name", cmd.Data).Means(transitNames[string(name)])
	if byID {
		asked = decode.Hex("file", cmd.Data)
	}
	if chosen == inPurse {
		asked = asked.Means(transitNames[cps.NamePurse])
	}
	decoded := decode.Decoded{Name: "SELECT", Command: []decode.Node{asked}}
	if public, ok := iso7816.Find(resp.Data, tagPublicData); ok {
		decoded.Response = d.purse.file(PursePublicSFI, public, true)
	}
	return decoded
}

// selectFile follows the SELECT of an elementary file. Only an identifier 00xx tells its SFI.
func (d *transitDecoder) selectFile(id []byte, found bool) decode.Decoded {
	const lastSFI = 0x1E
	asked := d.purse
	if asked.sfi = id[1]; id[0] != 0 || id[1] > lastSFI {
		asked.sfi = 0
	}
	if found {
		d.purse = asked
	}
	if asked.sfi == 0 {
		return decode.Decoded{Name: "SELECT", Command: []decode.Node{decode.Hex("file", id)}}
	}
	return decode.Decoded{Name: "SELECT", Command: []decode.Node{asked.fileName()}}
}
