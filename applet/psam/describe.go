package psam

import (
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	psamwire "github.com/softcos/softcos/internal/wire/psam"
)

func (a *applet) Describe(showKeys bool) []decode.Node {
	s := a.state
	var nodes []decode.Node
	if terminal := s.terminal(); terminal != nil {
		nodes = append(nodes, decode.Hex("number", terminal).Means("terminal number"))
	}
	nodes = append(nodes,
		s.describeLifeCycle(),
		decode.Flag("mother", s.Mother),
		decode.Hex("chip_serial", s.ChipSerial),
		decode.Number("transport_tries_left", s.TransportTries.Left),
	)
	if showKeys {
		nodes = append(nodes, decode.Hex("transport_code", s.TransportCode))
	}
	nodes = append(nodes, decode.Number("free_bytes", s.free()))
	if s.mf() == nil {
		return nodes
	}
	var applications []decode.Node
	for _, dir := range s.Directories[1:] {
		applications = append(applications, decode.Group("application", dir.describe(showKeys)...))
	}
	return append(nodes, decode.Group("mf", s.mf().describe(showKeys)...), decode.List("applications", applications...))
}

// describeLifeCycle gives the worst state of any directory.
func (s *state) describeLifeCycle() decode.Node {
	const key = "state"
	switch {
	case s.Blocked:
		return decode.Text(key, string(locked)).Means("by CARD BLOCK")
	case s.TransportTries.exhausted():
		return decode.Text(key, string(locked)).Means("by wrong transport codes")
	case s.mf() == nil:
		return decode.Text(key, "blank")
	}
	for _, worst := range []lockState{locked, blocked} {
		if dir := first(s.Directories, func(dir *directory) bool { return dir.State == worst }); dir != nil {
			return decode.Text(key, string(worst)).Means(dir.String())
		}
	}
	if dir := first(s.Directories, func(dir *directory) bool { return !dir.Finished }); dir != nil {
		return decode.Text(key, "issuing").Means(dir.String() + " awaits CREATE END")
	}
	return decode.Text(key, string(active))
}

func (d *directory) describe(showKeys bool) []decode.Node {
	var names, files []decode.Node
	for _, name := range d.Names {
		names = append(names, psamwire.AsName("name", name))
	}
	for _, file := range d.Files {
		files = append(files, d.describeFile(file))
	}
	nodes := []decode.Node{
		decode.Hex("id", d.ID.Bytes()),
		decode.List("names", names...),
		decode.Text("state", string(d.State)),
		decode.Flag("finished", d.Finished),
		describeRight("create", d.Create),
	}
	if len(d.FCI) > 0 {
		nodes = append(nodes, decode.Hex("fci", d.FCI))
	}
	if counter := d.mac2Tries(); counter.Limit > 0 {
		nodes = append(nodes, decode.Number("mac2_tries_left", counter.Left))
	}
	nodes = append(nodes, decode.Group("wrong_macs",
		decode.Number("application_unblock", d.WrongMACs.Unblock),
		decode.Number("pin_unblock", d.WrongMACs.PINUnblock),
		decode.Number("reload_pin", d.WrongMACs.ReloadPIN),
	), decode.Group("files", files...))
	if d.KeyFile != nil {
		nodes = append(nodes, d.KeyFile.describe(showKeys))
	}
	return nodes
}

func describeRight(key string, right fs.Right) decode.Node {
	return psamwire.AsRight(key, []byte{byte(right)})
}

func (d *directory) describeFile(file *fs.File) decode.Node {
	title, fields := d.layoutOf(file)
	nodes := []decode.Node{
		psamwire.AsFileType("type", file.Proprietary),
		describeRight("read", file.Read.Right),
		describeRight("write", file.Write.Right),
		decode.Number("size", bodySize(file)),
	}
	if file.Kind == fs.Transparent {
		return decode.Group(file.ID.String(), append(nodes, fields.Decode(file.Data)...)...).Means(title)
	}
	if file.RecordSize > 0 {
		nodes = append(nodes, decode.Number("record_size", file.RecordSize))
	}
	var records []decode.Node
	for _, record := range file.Records {
		records = append(records, decode.Group("record", fields.Decode(record)...))
	}
	return decode.Group(file.ID.String(), append(nodes, decode.List("records", records...))...).Means(title)
}

func (d *directory) layoutOf(file *fs.File) (title string, fields decode.Record) {
	switch binary := file.Kind == fs.Transparent; {
	case typeOf(file).structure() == atrStructure:
		return "historical bytes of the ATR", psamwire.Data
	case !binary && file.SFI != 0 && file.SFI == byte(d.DirectorySFI):
		return "list of applications", psamwire.DirectoryEntry
	case !binary:
		return "", psamwire.Data
	case file == d.counterFile():
		return "terminal transaction number", psamwire.Counter
	case file.ID == cardInfoFile && d.isMF():
		return "card information", psamwire.CardInfo
	case file.ID == terminalFile && d.isMF():
		return "terminal information", psamwire.Terminal
	case file.ID == applicationInfoFile:
		return "application information", psamwire.ApplicationInfo
	default:
		return "", psamwire.Data
	}
}

func (f *keyFile) describe(showKeys bool) decode.Node {
	var keys []decode.Node
	for _, key := range f.Keys {
		keys = append(keys, f.describeKey(key, showKeys))
	}
	return decode.Group("key_file",
		decode.Hex("id", f.ID.Bytes()),
		decode.Text("written", writeMode(f.Add)),
		describeRight("add", f.Add.Right),
		describeRight("change", f.Change),
		decode.Number("capacity", f.Capacity),
		decode.List("keys", keys...),
	)
}

func (f *keyFile) describeKey(key *keyRecord, showKeys bool) decode.Node {
	nodes := []decode.Node{decode.Byte("usage", byte(key.Usage)), decode.Byte("version", byte(key.Version))}
	secret := key.PIN
	if !key.isPIN() {
		secret = key.Key.Value
		nodes = append(nodes,
			decode.Byte("algorithm", byte(key.Algorithm)).Means(string(key.Key.Suite)),
			decode.Number("levels", key.levels()),
			decode.Hex("check_value", key.Key.CheckValue()),
		)
	}
	if showKeys {
		nodes = append(nodes, decode.Hex("value", secret))
	}
	nodes = append(nodes, describeRight("use", key.Use), describeRight("change", f.changeRight(key)))
	if key.changesState() {
		nodes = append(nodes, decode.Byte("next_state", byte(key.Next)), decode.Flag("global", key.Global),
			decode.Number("try_limit", key.Tries.Limit), decode.Number("tries_left", key.Tries.Left))
	}
	return decode.Group("key", nodes...).Means(key.kind().String())
}
