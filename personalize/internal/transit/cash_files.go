package transit

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/text/value"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/internal/wire/transit/emv"
	"github.com/softcos/softcos/iso7816"
	"github.com/softcos/softcos/keys"
	"github.com/softcos/softcos/personalize/internal/issuing"
)

// CashFile is an extended-application file. Without a kind it is variable.
type CashFile struct {
	Kind fileKind `yaml:"kind"`
	// Size counts records in a cyclic file, and bytes in the others.
	Size       value.Count   `yaml:"size"`
	RecordSize value.Count   `yaml:"record-size"`
	Content    iso7816.Hex   `yaml:"content"`
	Records    []iso7816.Hex `yaml:"records"` // record 1 first
}

// cashFiles holds the files by SFI.
type cashFiles map[value.Byte]CashFile

// UnmarshalYAML merges into the file of the same SFI, which a plain map would replace; "none" drops it.
func (c *cashFiles) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return errors.New(`want an SFI and its file on each line, such as "15: {size: 640}"`)
	}
	if *c == nil {
		*c = cashFiles{}
	}
	for pair := range slices.Chunk(node.Content, 2) {
		var sfi value.Byte
		if err := sfi.UnmarshalText([]byte(pair[0].Value)); err != nil {
			return err
		}
		file := (*c)[sfi]
		if delete(*c, sfi); value.Name(pair[1].Value) == none {
			continue
		}
		if err := pair[1].Load(&file, yaml.WithKnownFields()); err != nil {
			return err
		}
		(*c)[sfi] = file
	}
	return nil
}

// CashRecordKey gives a record, or without one a cyclic file, a key of its own.
type CashRecordKey struct {
	SFI    value.Byte `yaml:"sfi"`
	Record fs.ID      `yaml:"record"`
	Suite  keys.Suite `yaml:"suite"` // by default each of the card's
	// Master is diversified by the PAN, and Key is stored as it is.
	Master iso7816.Hex `yaml:"master"`
	Key    iso7816.Hex `yaml:"key"`
}

// sharedFiles are the purse's, which electronic cash always sees.
var sharedFiles = []value.Byte{transitwire.PurseFaresSFI, transitwire.PurseTripsSFI}

func (c *Cash) fileSFIs() []value.Byte {
	sfis := slices.AppendSeq(slices.Clone(sharedFiles), maps.Keys(c.Files))
	slices.Sort(sfis)
	return slices.Compact(sfis)
}

// fileGroupings declares the files, and fills them after the groupings first.
func (c *Cash) fileGroupings(first []cps.Grouping) ([]cps.Grouping, error) {
	const firstSFI, unstatedRoom = 0x0F, 2560 // lower numbers name other groupings
	set := fileSet{contents: first}
	for _, sfi := range c.fileSFIs() {
		given, path := c.Files[sfi], "cash.files."+strings.ToLower(sfi.String())
		file := File{SFI: sfi, Kind: cmp.Or(given.Kind, fileKind(fs.Variable)), Size: given.Size, RecordSize: given.RecordSize}
		switch {
		case sfi < firstSFI || sfi > 0x1E:
			return nil, issuing.Invalid(path, "the SFI of an extended file is %02X to 1E", firstSFI)
		case slices.Contains(sharedFiles, sfi) && (given.Kind != "" || given.Size != 0 || given.RecordSize != 0):
			return nil, issuing.Invalid(path, "this file is the purse's: give its shape in purse-files, and here at most its records")
		case slices.Contains(sharedFiles, sfi):
			file, _ = standardFile(sfi)
		case given.Kind == none || file.is(fs.Linear):
			return nil, issuing.Invalid(path+".kind", "want transparent, variable or cyclic; to drop the file, write none in the place of all its fields")
		case given.Kind == "":
			file.Size = cmp.Or(file.Size, unstatedRoom)
		}
		file.Content, file.Records = given.Content, given.Records
		if err := set.declare(path, file); err != nil {
			return nil, err
		}
	}
	return set.groupings(), nil
}

func (c *Cash) checkFiles() error {
	for i, key := range c.RecordKeys {
		switch path := fmt.Sprintf("cash.record-keys.%d", i); {
		case !slices.Contains(c.fileSFIs(), key.SFI):
			return issuing.Invalid(path+".sfi", "%v is not one of cash.files, 1A or 1E", key.SFI)
		case key.Suite == keys.AES:
			return issuing.Invalid(path+".suite", "want 3des or sm4")
		case len(key.Master)+len(key.Key) != 16 || (len(key.Master) > 0 && len(key.Key) > 0):
			return issuing.Invalid(path, "give either master or key, as 32 hex digits")
		}
	}
	_, err := c.fileGroupings(nil)
	return err
}

// addCashKeys sends a suite's keys in their standard groupings where it can.
func (p *Profile) addCashKeys(c *content, job *issuing.Job, suite keys.Suite) {
	order := func(kind cps.KeyType, sfi value.Byte) keyOrder {
		header := cps.Header(kind, suite)
		header.SFI = sfi
		return keyOrder{KeyHeader: header}
	}
	var opening []keyOrder
	for _, sfi := range p.Cash.fileSFIs() {
		opening = append(opening, order(cps.KeyCAPPOpen, sfi))
	}
	family := emv.Families[suite]
	p.addKeyGrouping(c, job, family.Keys, family.KeyChecks, order(cps.KeyAC, 0), order(cps.KeyMAC, 0), order(cps.KeyEnc, 0))
	p.addKeyGrouping(c, job, family.OpeningKeys, family.OpeningChecks, opening...)
	c.keys = append(c.keys, order(cps.KeyCAPP, 0))
	for _, given := range p.Cash.RecordKeys {
		if given.Suite != "" && given.Suite != suite {
			continue
		}
		own := order(cps.KeyCAPP, given.SFI)
		if own.Record, own.value = given.Record, given.Key; len(given.Master) > 0 {
			own.value = keys.Key{Suite: suite, Value: given.Master}.Diversify(p.factor(keys.ByPAN)).Value
		}
		c.keys = append(c.keys, own)
	}
}

// addKeyGrouping leaves the keys to be sent one by one if one is left out or comes from a key card.
func (p *Profile) addKeyGrouping(c *content, job *issuing.Job, dgi, checksDGI cps.DGI, orders ...keyOrder) {
	var values, checks []byte
	for _, order := range orders {
		order, wanted := p.settle(order)
		key, err := order.key(job.Keys)
		if !wanted || err != nil || job.KeyCard != nil {
			c.keys = append(c.keys, orders...)
			return
		}
		values, checks = append(values, key.Value...), append(checks, key.CheckValue()...)
	}
	c.groupings = append(c.groupings, cps.Grouping{DGI: dgi, Value: values}, cps.Grouping{DGI: checksDGI, Value: checks})
}
