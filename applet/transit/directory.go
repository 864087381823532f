package transit

import (
	"errors"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/applet/transit/internal/purse"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/chip"
	"github.com/softcos/softcos/internal/core/clause"
	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
	"github.com/softcos/softcos/iso7816"
)

// directory is the PPSE, or the PSE, which is also the MF.
type directory struct {
	env        *app.Env
	card       *applet
	hasRecords bool
}

const directorySFI = 0x01

var directoryRoutes = chip.Routes[*app.Env]{
	{INS: iso7816.InsReadBinary, CLA: []byte{claISO}, Handle: (*app.Env).ReadBinary},
	{INS: iso7816.InsReadRecord, CLA: []byte{claISO}, Handle: (*app.Env).ReadRecord},
	{INS: iso7816.InsGetChallenge, CLA: []byte{claISO}, Handle: (*app.Env).GetChallenge},
}

func (d *directory) Env() *app.Env { return d.env }
func (d *directory) FCI() []byte   { return d.env.FCI }
func (d *directory) Reset()        {}
func (d *directory) Interrupt()    {}
func (d *directory) Erase()        { *d.env.Base = app.Base{} }

func (d *directory) Knows(cmd iso7816.Command) error {
	_, err := directoryRoutes.Find(cmd)
	return err
}

func (d *directory) Process(cmd iso7816.Command) ([]byte, error) {
	if purse.Maintains(cmd.INS) && d.card.inPurseOrMF() {
		return d.card.wallet.Maintain(d.env, cmd)
	}
	route, err := directoryRoutes.Find(cmd)
	if err != nil {
		return nil, d.card.misplaced(cmd, err)
	}
	data, err := route.Handle(d.env, cmd)
	if refusal, ok := errors.AsType[*iso7816.StatusError](err); ok && refusal.Status == iso7816.FileNotFound {
		refusal.Reason += "; " + d.card.whereFilesAre()
	}
	return data, err
}

// Take makes the PSE's file when its first record comes, and leaves the record to the frame.
func (d *directory) Take(grouping cps.Grouping) error {
	const tagRecord, longest, room = 0x70, 254, 1024
	if !d.hasRecords || grouping.DGI>>8 != directorySFI {
		return app.ErrNotMine
	}
	if err := wantTemplate(grouping, tagRecord); err != nil {
		return err
	}
	if d.env.File(directorySFI) == nil {
		d.env.PutFile(transitwire.NewFile(directorySFI, fs.Variable, longest, room))
	}
	return app.ErrNotMine
}

func (d *directory) Finish() error {
	if len(d.env.FCI) == 0 {
		return iso7816.Refuse(iso7816.ConditionsNotMet, clause.CPS, "this is the last block, but the directory has no FCI: send DGI %v", cps.DGIFCI)
	}
	return nil
}

func (d *directory) Describe(bool) []decode.Node {
	listing := d.env.FCI
	if file := d.env.File(directorySFI); file != nil {
		listing = nil
		for _, record := range file.Records {
			listing = append(listing, record...)
		}
	}
	return []decode.Node{decode.Hex("fci", d.env.FCI), decode.List("applications", directoryEntries(listing, 0)...)}
}

// directoryEntries finds the application templates in an FCI or in records.
func directoryEntries(b []byte, depth int) []decode.Node {
	const tagEntry, tagAID, tagLabel, tagPriority, maxDepth = 0x61, 0x4F, 0x50, 0x87, 4
	var entries []decode.Node
	objects, _ := iso7816.ParseTLV(b) // what is malformed lists nothing
	for _, object := range objects {
		if object.Tag == tagEntry {
			aid, _ := iso7816.Find(object.Value, tagAID)
			label, _ := iso7816.Find(object.Value, tagLabel)
			priority, _ := iso7816.Find(object.Value, tagPriority)
			entries = append(entries, decode.Group("application", decode.Hex("aid", aid), decode.AsText("label", label), decode.Hex("priority", priority)))
		} else if object.Tag.Constructed() && depth < maxDepth {
			entries = append(entries, directoryEntries(object.Value, depth+1)...)
		}
	}
	return entries
}
