package psam

import (
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/layout"
)

func (a *applet) Describe(showKeys bool) []layout.Node {
	s := a.state
	var nodes []layout.Node
	if terminal := s.terminal(); terminal != nil {
		nodes = append(nodes, layout.Hex("number", terminal).Means("terminal number"))
	}
	nodes = append(nodes,
		s.describeLifeCycle(),
		layout.Flag("mother", s.Mother),
		layout.Hex("chip_serial", s.ChipSerial),
		layout.Number("transport_tries_left", s.TransportTries.Left),
	)
	if showKeys {
		nodes = append(nodes, layout.Hex("transport_code", s.TransportCode))
	}
	nodes = append(nodes, layout.Number("free_bytes", s.free()))
	if s.mf() == nil {
		return nodes
	}
	var applications []layout.Node
	for _, dir := range s.Directories[1:] {
		applications = append(applications, layout.Group("application", dir.describe(showKeys)...))
	}
	return append(nodes, layout.Group("mf", s.mf().describe(showKeys)...), layout.List("applications", applications...))
}

// describeLifeCycle gives the worst state of any directory.
func (s *state) describeLifeCycle() layout.Node {
	const key = "state"
	switch {
	case s.Blocked:
		return layout.Text(key, string(locked)).Means("by CARD BLOCK")
	case s.TransportTries.exhausted():
		return layout.Text(key, string(locked)).Means("by wrong transport codes")
	case s.mf() == nil:
		return layout.Text(key, "blank")
	}
	for _, worst := range []lockState{locked, blocked} {
		if dir := first(s.Directories, func(dir *directory) bool { return dir.State == worst }); dir != nil {
			return layout.Text(key, string(worst)).Means(dir.String())
		}
	}
	if dir := first(s.Directories, func(dir *directory) bool { return !dir.Finished }); dir != nil {
		return layout.Text(key, "issuing").Means(dir.String() + " awaits CREATE END")
	}
	return layout.Text(key, string(active))
}

func (d *directory) describe(showKeys bool) []layout.Node {
	var names, files []layout.Node
	for _, name := range d.Names {
		names = append(names, layout.PSAMName("name", name))
	}
	for _, file := range d.Files {
		files = append(files, d.describeFile(file))
	}
	nodes := []layout.Node{
		layout.Hex("id", d.ID.Bytes()),
		layout.List("names", names...),
		layout.Text("state", string(d.State)),
		layout.Flag("finished", d.Finished),
		describeRight("create", d.Create),
	}
	if counter := d.mac2Tries(); counter.Limit > 0 {
		nodes = append(nodes, layout.Number("mac2_tries_left", counter.Left))
	}
	nodes = append(nodes, layout.Group("wrong_macs",
		layout.Number("application_unblock", d.WrongMACs.Unblock),
		layout.Number("pin_unblock", d.WrongMACs.PINUnblock),
		layout.Number("reload_pin", d.WrongMACs.ReloadPIN),
	), layout.Group("files", files...))
	if d.KeyFile != nil {
		nodes = append(nodes, d.KeyFile.describe(showKeys))
	}
	return nodes
}

func describeRight(key string, right fs.Right) layout.Node {
	return layout.PSAMRight(key, []byte{byte(right)})
}

func (d *directory) describeFile(file *fs.File) layout.Node {
	title, fields := d.layoutOf(file)
	nodes := []layout.Node{
		layout.PSAMFileType("type", file.Proprietary),
		describeRight("read", file.Read.Right),
		describeRight("write", file.Write.Right),
		layout.Number("size", bodySize(file)),
	}
	if file.Kind == fs.Transparent {
		return layout.Group(file.ID.String(), append(nodes, fields.Decode(file.Data)...)...).Means(title)
	}
	if file.RecordSize > 0 {
		nodes = append(nodes, layout.Number("record_size", file.RecordSize))
	}
	var records []layout.Node
	for _, record := range file.Records {
		records = append(records, layout.Group("record", fields.Decode(record)...))
	}
	return layout.Group(file.ID.String(), append(nodes, layout.List("records", records...))...).Means(title)
}

func (d *directory) layoutOf(file *fs.File) (title string, fields layout.Record) {
	switch binary := file.Kind == fs.Transparent; {
	case typeOf(file).structure() == atrStructure:
		return "historical bytes of the ATR", layout.PSAMData
	case !binary && file.SFI != 0 && file.SFI == byte(d.DirectorySFI):
		return "list of applications", layout.PSAMDirectoryEntry
	case !binary:
		return "", layout.PSAMData
	case file == d.counterFile():
		return "terminal transaction number", layout.PSAMCounter
	case file.ID == cardInfoFile && d.isMF():
		return "card information", layout.PSAMCardInfo
	case file.ID == terminalFile && d.isMF():
		return "terminal information", layout.PSAMTerminal
	case file.ID == applicationInfoFile:
		return "application information", layout.PSAMApplicationInfo
	default:
		return "", layout.PSAMData
	}
}

func (f *keyFile) describe(showKeys bool) layout.Node {
	var keys []layout.Node
	for _, key := range f.Keys {
		keys = append(keys, f.describeKey(key, showKeys))
	}
	return layout.Group("key_file",
		layout.Hex("id", f.ID.Bytes()),
		layout.Text("written", writeMode(f.Add)),
		describeRight("add", f.Add.Right),
		describeRight("change", f.Change),
		layout.Number("capacity", f.Capacity),
		layout.List("keys", keys...),
	)
}

func (f *keyFile) describeKey(key *keyRecord, showKeys bool) layout.Node {
	nodes := []layout.Node{layout.Byte("usage", byte(key.Usage)), layout.Byte("version", byte(key.Version))}
	secret := key.PIN
	if !key.isPIN() {
		secret = key.Key.Value
		nodes = append(nodes,
			layout.Byte("algorithm", byte(key.Algorithm)).Means(string(key.Key.Suite)),
			layout.Number("levels", key.levels()),
			layout.Hex("check_value", key.Key.CheckValue()),
		)
	}
	if showKeys {
		nodes = append(nodes, layout.Hex("value", secret))
	}
	nodes = append(nodes, describeRight("use", key.Use), describeRight("change", f.changeRight(key)))
	if key.changesState() {
		nodes = append(nodes, layout.Byte("next_state", byte(key.Next)), layout.Flag("global", key.Global),
			layout.Number("try_limit", key.Tries.Limit), layout.Number("tries_left", key.Tries.Left))
	}
	return layout.Group("key", nodes...).Means(key.kind().String())
}
