package transit

import (
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

const directorySFI = 0x01

// entries lists the card's applications for a directory: each name of electronic cash, then the purse's first.
func (p *Profile) entries() [][]byte {
	var entries [][]byte
	add := func(name []byte, label string) {
		priority := []byte{byte(len(entries) + 1)}
		entries = append(entries, iso7816.Encode(0x61, iso7816.Encode(0x4F, name), iso7816.Encode(0x50, []byte(label)), iso7816.Encode(0x87, priority)))
	}
	if p.Applications.Cash {
		for _, name := range p.cashNames() {
			add(name, "MOT_T_CASH")
		}
	}
	if p.Applications.Purse {
		add(p.purseNames()[0], "MOT_T_EP")
	}
	return entries
}

func (p *Profile) ppseTemplate() []byte {
	return iso7816.Encode(0xA5, iso7816.Encode(0xBF0C, p.entries()...))
}

func (p *Profile) checkDirectory() error {
	if size := len(iso7816.Encode(0x6F, iso7816.Encode(0x84, []byte(cps.NamePPSE)), p.ppseTemplate())); size > longestAnswer {
		return issuing.Invalid("cash.names", "a directory of these names would be %d bytes, and an answer holds %d", size, longestAnswer)
	}
	return nil
}

func (p *Profile) ppseContent(*issuing.Job) (content, error) {
	return content{groupings: []cps.Grouping{{DGI: cps.DGIFCI, Value: p.ppseTemplate()}}}, nil
}

// pseContent lists only the first application, as issued cards do, with a record for each of its entries.
func (p *Profile) pseContent(*issuing.Job) (content, error) {
	const codeTable = 0x01
	template := iso7816.Encode(0xA5, iso7816.Encode(0x88, []byte{directorySFI}), iso7816.Encode(0x5F2D, []byte("zh")), iso7816.Encode(0x9F11, []byte{codeTable}))
	pse, entries := content{groupings: []cps.Grouping{{DGI: cps.DGIFCI, Value: template}}}, p.entries()
	if p.Applications.Cash {
		entries = entries[:len(p.cashNames())]
	}
	for i, entry := range entries {
		pse.groupings = append(pse.groupings, cps.Grouping{DGI: cps.RecordDGI(directorySFI, byte(i+1)), Value: iso7816.Encode(0x70, entry)})
	}
	return pse, nil
}
