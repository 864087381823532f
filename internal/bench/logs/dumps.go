package logs

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/softcos/softcos/internal/bench/trace"
	"github.com/softcos/softcos/internal/text/textfile"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/iso7816"
)

// dumped is what a dump holds of a card.
type dumped struct {
	atr, uid     []byte
	applications []*dumpedApplication
	left         []string // what the dump holds and softcos cannot place
}

type dumpedApplication struct {
	name, fci []byte
	files     map[byte]dumpedFile
	balances  map[byte][]byte // by GET BALANCE's P1
}

type dumpedFile struct {
	data    []byte
	records map[byte][]byte
}

func (d *dumped) application(name, fci []byte) *dumpedApplication {
	if len(name) == 0 {
		name, _ = iso7816.Find(fci, 0x84)
	}
	added := &dumpedApplication{name: name, fci: fci, files: map[byte]dumpedFile{}, balances: map[byte][]byte{}}
	d.applications = append(d.applications, added)
	return added
}

// put keeps a file by its SFI, or by Metrodroid's path if that ends in an identifier which is one.
func (d *dumped) put(application *dumpedApplication, path string, base int, file dumpedFile) {
	sfi, err := strconv.ParseUint(path[strings.LastIndex(path, ":")+1:], base, 8)
	switch known, has := application.files[byte(sfi)]; {
	case err != nil || sfi < 1 || sfi > 30:
		if len(file.data)+len(file.records) > 0 {
			d.left = append(d.left, path)
		}
	case !has || len(known.data)+len(known.records) == 0:
		application.files[byte(sfi)] = file
	}
}

// dump is the form that gives a dump as the exchanges which would read it.
func dump(tool string, parse func(text []byte, into *dumped) error) form {
	return func(text *bufio.Reader, out *output) error {
		out.Dump = tool
		whole, err := io.ReadAll(io.LimitReader(text, textfile.MaxSize+1))
		if err != nil {
			return err
		}
		if len(whole) > textfile.MaxSize {
			return fmt.Errorf("a dump's limit is %d MiB", textfile.MaxSize>>20)
		}
		var card dumped
		if err := parse(whole, &card); err != nil {
			return fmt.Errorf("it starts as a dump of %s, but: %w", tool, err)
		}
		if len(card.atr)+len(card.uid) > 0 {
			out.add(Record{Kind: trace.Inserted, ATR: card.atr, UID: card.uid})
		}
		for _, application := range card.applications {
			application.read(out)
		}
		if len(card.applications) == 0 {
			out.warn("the dump holds no application or file, only how the card answers a reader")
		}
		if len(card.left) > 0 {
			out.warn(fmt.Sprintf("files of the dump that have no short identifier were left out: %q", card.left))
		}
		return nil
	}
}

func (a *dumpedApplication) read(out *output) {
	add := func(cmd iso7816.Command, data []byte, status iso7816.Status) {
		answer := iso7816.Response{Data: data, Status: status}
		out.add(Record{Kind: trace.Exchange, Command: cmd.Bytes(), Response: answer.Bytes(), StatusOnly: len(data) == 0})
	}
	if len(a.name) > 0 {
		add(iso7816.Command{INS: iso7816.InsSelect, P1: 0x04, Data: a.name, Le: 256}, a.fci, iso7816.OK)
	}
	for _, sfi := range slices.Sorted(maps.Keys(a.files)) {
		file := a.files[sfi]
		record := func(number byte) iso7816.Command {
			return iso7816.Command{INS: iso7816.InsReadRecord, P1: number, P2: sfi<<3 | 4, Le: 256}
		}
		if len(file.data) > 0 {
			add(iso7816.Command{INS: iso7816.InsReadBinary, P1: 0x80 | sfi, Le: 256}, file.data, iso7816.OK)
		} else if len(file.records) == 0 {
			add(record(1), nil, iso7816.RecordNotFound)
		}
		for _, number := range slices.Sorted(maps.Keys(file.records)) {
			add(record(number), file.records[number], iso7816.OK)
		}
	}
	for _, p1 := range slices.Sorted(maps.Keys(a.balances)) {
		add(getBalance(p1), a.balances[p1], iso7816.OK)
	}
}

func getBalance(p1 byte) iso7816.Command {
	const allFourAmounts = 5
	cmd := iso7816.Command{CLA: 0x80, INS: transitwire.InsGetBalance, P1: p1, P2: 0x02, Le: 4}
	if p1 >= allFourAmounts {
		cmd.Le *= 4
	}
	return cmd
}

func readFlipper(text []byte, into *dumped) error {
	var errs [2]error
	for line := range strings.Lines(string(text)) {
		switch name, value, _ := strings.Cut(line, ":"); name {
		case "UID":
			into.uid, errs[0] = iso7816.ParseHex(value)
		case "T0":
			into.atr = contactlessATR(nil)
		case "T1...Tk":
			var historical []byte
			historical, errs[1] = iso7816.ParseHex(value)
			into.atr = contactlessATR(historical)
		}
	}
	return errors.Join(errs[:]...)
}

type cardpeekNode struct {
	Attributes []struct {
		Name  string `xml:"name,attr"`
		Value string `xml:",chardata"`
	} `xml:"attr"`
	Nodes []cardpeekNode `xml:"node"`
}

func (n cardpeekNode) get(name string) string {
	for _, attribute := range n.Attributes {
		if attribute.Name == name {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}

func (n cardpeekNode) bytes(name string) ([]byte, error) {
	return optionalHex(strings.TrimPrefix(n.get(name), "8:"))
}

func readCardpeek(text []byte, into *dumped) error {
	var root cardpeekNode
	if err := xml.Unmarshal(declaration().ReplaceAll(text, nil), &root); err != nil {
		return err
	}
	return root.walk(into, nil)
}

func (n cardpeekNode) walk(into *dumped, application *dumpedApplication) (err error) {
	switch class := n.get("classname"); {
	case class == "atr":
		into.atr, err = n.bytes("val")
	case class == "application":
		var name []byte
		name, err = n.bytes("id")
		application = into.application(name, nil)
	case class == "file" && application != nil:
		file, err := n.file()
		into.put(application, cmp.Or(n.get("id"), n.get("label")), 10, file)
		return err
	}
	for _, child := range n.Nodes {
		err = errors.Join(err, child.walk(into, application))
	}
	return err
}

func (n cardpeekNode) file() (file dumpedFile, err error) {
	file.records = map[byte][]byte{}
	file.data, err = n.bytes("val")
	for _, child := range n.Nodes {
		if child.get("classname") != "record" {
			continue
		}
		number, badNumber := strconv.ParseUint(child.get("id"), 10, 8)
		record, badRecord := child.bytes("val")
		if err = errors.Join(err, badNumber, badRecord); len(record) > 0 {
			file.records[byte(number)] = record
		}
	}
	return file, err
}
