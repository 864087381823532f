package transit

import (
	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// NewDecoder returns the decoder of the user card, which follows selection.
func NewDecoder() decode.Decoder { return &transitDecoder{cash: NewCashDecoder()} }

type transitDecoder struct {
	selected       string // the application's name; "" for the MF
	afterChallenge bool
	purse          purseDecoder
	cps            cpsDecoder
	cash           decode.Decoder
}

var transitNames = map[string]string{
	cps.NameISD: "issuer security domain", cps.NameISDGP: "issuer security domain",
	cps.NamePSE: "PSE", cps.NamePPSE: "PPSE", cps.NamePurse: "purse", cps.NameCash: "electronic cash",
}

func (d *transitDecoder) Reset() {
	d.cash.Reset()
	*d = transitDecoder{cash: d.cash}
}

func (d *transitDecoder) Decode(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	namesFile := cmd.CLA == 0x84 && cmd.P1 == 0 && cmd.P2&0x07 == 0 && cmd.P2>>3 >= PursePublicSFI && resp.Status != iso7816.OK
	appendsRecord := d.selected == cps.NamePurse && cmd.INS == iso7816.InsAppendRecord && (d.afterChallenge || namesFile)
	d.afterChallenge = cmd.INS == iso7816.InsGetChallenge
	if cmd.CLA == 0x00 && cmd.INS == iso7816.InsSelect {
		return d.decodeSelect(cmd, resp)
	}
	if !appendsRecord {
		if decoded := d.cps.decode(cmd, resp); decoded.Name != "" {
			return decoded
		}
	}
	if d.selected != cps.NamePurse {
		if decoded := d.cash.Decode(cmd, resp); decoded.Name != "" {
			return decoded
		}
	}
	if cmd.INS == iso7816.InsGetData {
		return decode.Decoded{Name: "GET DATA", Command: []decode.Node{decode.Hex("tag", []byte{cmd.P1, cmd.P2})}}
	}
	return d.purse.decode(cmd, resp)
}

func (d *transitDecoder) decodeSelect(cmd iso7816.Command, resp iso7816.Response) decode.Decoded {
	const byName, tagName, tagPublicData = 0x04, 0x84, 0x9F0C
	found := resp.Status == iso7816.OK || resp.Status == iso7816.FileDeactivated || resp.Status.SW1() == 0x61
	if cmd.P1 != byName && len(cmd.Data) == 2 && cmd.Data[0] == 0 {
		if found {
			d.purse.sfi = cmd.Data[1]
		}
		return decode.Decoded{Name: "SELECT", Command: []decode.Node{purseFileName("file", cmd.Data)}}
	}
	name, ok := iso7816.Find(resp.Data, tagName)
	if !ok {
		name = cmd.Data
	}
	if found {
		d.selected, d.purse, d.cps = string(name), purseDecoder{}, cpsDecoder{}
	}
	if string(name) != cps.NamePurse && string(name) != cps.NameISD {
		return d.cash.Decode(cmd, resp)
	}
	decoded := decode.Decoded{Name: "SELECT", Command: []decode.Node{decode.Hex("name", cmd.Data).Means(transitNames[string(name)])}}
	if public, ok := iso7816.Find(resp.Data, tagPublicData); ok {
		decoded.Response = PursePublicData.Decode(public)
	}
	return decoded
}
