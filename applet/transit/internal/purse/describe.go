package purse

import (
	"cmp"
	"slices"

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
		nodes = append(nodes, app.DescribeFile(file, fileKeys[file.SFI], "record"))
	}
	if s.ID != 0 {
		nodes = append(nodes, decode.Hex("id", s.ID.Bytes()))
	}
	if s.BySFIOnly {
		nodes = append(nodes, decode.Flag("select_by_id", false))
	}
	if len(s.WholeFCI) > 0 {
		nodes = append(nodes, decode.Hex("fci", s.WholeFCI))
	}
	nodes = append(nodes, a.env.DescribeGuards()...)
	proofs := decode.List("proofs")
	for _, p := range s.Proofs {
		proofs.Children = append(proofs.Children, decode.Group("proof",
			transitwire.PurseType("type", []byte{byte(p.Type)}), decode.Number("counter", p.Counter), decode.Hex("mac", p.MAC), decode.Hex("tac", p.TAC)))
	}
	return append(nodes, proofs, a.money.Keys.Describe(showKeys, cps.KeyType.OfPurse))
}
