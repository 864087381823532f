package purse

import (
	"cmp"
	"slices"
	"strings"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/cps"
	"github.com/softcos/softcos/internal/layout"
)

var fileKeys = map[byte]string{
	layout.PursePublicSFI: "public_data", layout.PurseHolderSFI: "holder", layout.PurseManagementSFI: "management",
	layout.PurseLogSFI: "log", layout.PurseLocalSFI: "local_records",
}

// Describe implements app.Application.
func (a *Application) Describe(showKeys bool) []layout.Node {
	s := a.state
	nodes := []layout.Node{
		layout.Number("online_counter", s.OnlineCounter), layout.Number("offline_counter", s.OfflineCounter),
		layout.Number("maintain_failures", s.MaintainFailures), layout.Number("unblock_failures", s.UnblockFailures),
	}
	for _, file := range slices.SortedFunc(slices.Values(s.Files), func(a, b *fs.File) int { return cmp.Compare(a.SFI, b.SFI) }) {
		key := cmp.Or(fileKeys[file.SFI], "file_"+strings.ToLower(file.ID.String()))
		if file.Kind == fs.Transparent {
			nodes = append(nodes, layout.Group(key, layout.DecodePurseFile(file.SFI, file.Data)...))
		} else {
			nodes = append(nodes, layout.List(key, app.DescribeRecords(file, "record")...))
		}
	}
	proofs := layout.List("proofs")
	for _, p := range s.Proofs {
		proofs.Children = append(proofs.Children, layout.Group("proof",
			layout.PurseType("type", []byte{byte(p.Type)}), layout.Number("counter", p.Counter), layout.Hex("mac", p.MAC), layout.Hex("tac", p.TAC)))
	}
	return append(nodes, proofs, a.money.Keys.Describe(showKeys, cps.KeyType.OfPurse))
}
