package logs

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"slices"

	"github.com/softcos/softcos/iso7816"
)

type metrodroidFile struct {
	BinaryData iso7816.Hex          `json:"binaryData"`
	Records    map[byte]iso7816.Hex `json:"records"`
}

func (f metrodroidFile) file() dumpedFile {
	file := dumpedFile{data: f.BinaryData, records: map[byte][]byte{}}
	for number, record := range f.Records {
		file.records[number] = record
	}
	return file
}

func readMetrodroidJSON(text []byte, into *dumped) error {
	var card struct {
		TagID   iso7816.Hex `json:"tagId"`
		ISO7816 struct {
			Applications [][2]json.RawMessage `json:"applications"` // type and object
		} `json:"iso7816"`
	}
	if err := json.Unmarshal(text, &card); err != nil {
		return err
	}
	into.uid = card.TagID
	for _, pair := range card.ISO7816.Applications {
		var found struct {
			Generic struct {
				Files    map[string]metrodroidFile `json:"files"`
				SFIFiles map[string]metrodroidFile `json:"sfiFiles"`
				FCI      iso7816.Hex               `json:"appFci"`
				Name     iso7816.Hex               `json:"appName"`
			} `json:"generic"`
			Balances map[byte]iso7816.Hex `json:"balances"`
		}
		if err := json.Unmarshal(pair[1], &found); err != nil {
			return err
		}
		application := into.application(found.Generic.Name, found.Generic.FCI)
		for _, sfi := range slices.Sorted(maps.Keys(found.Generic.SFIFiles)) {
			into.put(application, sfi, 10, found.Generic.SFIFiles[sfi].file())
		}
		for _, path := range slices.Sorted(maps.Keys(found.Generic.Files)) {
			into.put(application, path, 16, found.Generic.Files[path].file())
		}
		for p1, balance := range found.Balances {
			application.balances[p1] = balance
		}
	}
	return nil
}

type base64Bytes []byte

func (b *base64Bytes) UnmarshalText(text []byte) (err error) {
	*b, err = base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(text), nil))
	return err
}

type metrodroidXMLFile struct {
	Name    string      `xml:"name,attr"`
	SFI     string      `xml:"sfi,attr"`
	Data    base64Bytes `xml:"data"`
	Records []struct {
		Index byte        `xml:"index,attr"`
		Data  base64Bytes `xml:",chardata"`
	} `xml:"records>record"`
	Inner *metrodroidXMLFile `xml:"file"` // a file by SFI wraps one
}

func (f metrodroidXMLFile) file() dumpedFile {
	if f.Inner != nil {
		return f.Inner.file()
	}
	file := dumpedFile{data: f.Data, records: map[byte][]byte{}}
	for _, record := range f.Records {
		file.records[record.Index] = record.Data
	}
	return file
}

// declaration is left out: the text is UTF-8 by now, whatever it says, and Cardpeek's is malformed.
var declaration = lazily(`<\?xml[^>]*>`)

func readMetrodroidXML(text []byte, into *dumped) error {
	type card struct {
		ID           iso7816.Hex `xml:"id,attr"`
		Applications []struct {
			FCI      base64Bytes         `xml:"application-data"`
			Name     base64Bytes         `xml:"application-name"`
			Files    []metrodroidXMLFile `xml:"records>file"`
			SFIFiles []metrodroidXMLFile `xml:"sfi-files>file"`
			Balances []struct {
				P1    byte        `xml:"idx,attr"`
				Value iso7816.Hex `xml:",chardata"`
			} `xml:"balances>balance"`
		} `xml:"applications>application"`
	}
	var root struct {
		card
		Cards []card `xml:"card"` // in an export of all cards
	}
	if err := xml.Unmarshal(declaration().ReplaceAll(text, nil), &root); err != nil {
		return err
	}
	if len(root.Cards) > 1 {
		return fmt.Errorf("it holds %d cards; export one", len(root.Cards))
	} else if len(root.Cards) == 1 {
		root.card = root.Cards[0]
	}
	into.uid = root.ID
	for _, found := range root.Applications {
		application := into.application(found.Name, found.FCI)
		for _, file := range found.SFIFiles {
			into.put(application, file.SFI, 10, file.file())
		}
		for _, file := range found.Files {
			into.put(application, file.Name, 16, file.file())
		}
		for _, balance := range found.Balances {
			application.balances[balance.P1] = balance.Value
		}
	}
	return nil
}
