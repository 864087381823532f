package transit

import (
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// entries lists the card's applications for a directory, electronic cash first.
func (p *Profile) entries() [][]byte {
	var entries [][]byte
	add := func(name, label string) {
		priority := []byte{byte(len(entries) + 1)}
		entries = append(entries, iso7816.Encode(0x61, iso7816.Encode(0x4F, []byte(name)), iso7816.Encode(0x50, []byte(label)), iso7816.Encode(0x87, priority)))
	}
	if p.Applications.Cash {
		add(cps.NameCash, "MOT_T_CASH")
	}
	if p.Applications.Purse {
		add(cps.NamePurse, "MOT_T_EP")
	}
	return entries
}

func (p *Profile) ppseContent(*issuing.Job) (content, error) {
	return content{groupings: []cps.Grouping{{DGI: cps.DGIFCI, Value: iso7816.Encode(0xA5, iso7816.Encode(0xBF0C, p.entries()...))}}}, nil
}

// pseContent lists only the first application, as issued cards do.
func (p *Profile) pseContent(*issuing.Job) (content, error) {
	const sfi, codeTable = 0x01, 0x01
	template := iso7816.Encode(0xA5, iso7816.Encode(0x88, []byte{sfi}), iso7816.Encode(0x5F2D, []byte("zh")), iso7816.Encode(0x9F11, []byte{codeTable}))
	return content{groupings: []cps.Grouping{
		{DGI: cps.DGIFCI, Value: template},
		{DGI: cps.RecordDGI(sfi, 1), Value: iso7816.Encode(0x70, p.entries()[0])},
	}}, nil
}
