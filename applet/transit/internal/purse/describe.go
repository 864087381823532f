package purse

import (
	"cmp"
	"slices"
	"strings"

	"github.com/softcos/softcos/applet/transit/internal/app"
	"github.com/softcos/softcos/fs"
	"github.com/softcos/softcos/internal/core/decode"
	transitwire "github.com/softcos/softcos/internal/wire/transit"
	"github.com/softcos/softcos/internal/wire/transit/cps"
)

var fileKeys = map[byte]string{
	transitwire.PursePublicSFI: "public_data", transitwire.PurseHolderSFI: "holder", transitwire.PurseManagementSFI: "management",
	transitwire.PurseLogSFI: "log", transitwire.PurseLocalSFI: "local_records",
}

// Describe implements app.Application.
func (a *Application) Describe(showKeys bool) []decode.Node {
	s := a.state
	nodes := []decode.Node{
		decode.Number("online_counter", s.OnlineCounter), decode.Number("offline_counter", s.OfflineCounter),
		decode.Number("maintain_failures", s.MaintainFailures), decode.Number("unblock_failures", s.UnblockFailures),
	}
	for _, file := range slices.SortedFunc(slices.Values(s.Files), func(a, b *fs.File) int { return cmp.Compare(a.SFI, b.SFI) }) {
		key := cmp.Or(fileKeys[file.SFI], "file_"+strings.ToLower(file.ID.String()))
		if file.Kind == fs.Transparent {
			nodes = append(nodes, decode.Group(key, transitwire.DecodePurseFile(file.SFI, file.Data)...))
		} else {
			nodes = append(nodes, decode.List(key, app.DescribeRecords(file, "record")...))
		}
	}
	proofs := decode.List("proofs")
	for _, p := range s.Proofs {
		proofs.Children = append(proofs.Children, decode.Group("proof",
			transitwire.PurseType("type", []byte{byte(p.Type)}), decode.Number("counter", p.Counter), decode.Hex("mac", p.MAC), decode.Hex("tac", p.TAC)))
	}
	return append(nodes, proofs, a.money.Keys.Describe(showKeys, cps.KeyType.OfPurse))
}
