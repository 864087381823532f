package replay

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// Difference is an answer that is not the log's.
type Difference struct {
	Line       int
	Card, Name string
	Command    iso7816.Command
	Log, Got   iso7816.Response
	Fields     []string // a sentence for each that differs
	// OtherMAC marks a MAC that the log's card took, and this one refused.
	OtherMAC bool
}

func statusText(status iso7816.Status) string {
	return decode.Text("", status.String()).Means(status.Meaning()).Shown()
}

// leaf is a decoded value under its path.
type leaf struct{ name, text string }

func textOf(fields []leaf, name string) string {
	if i := slices.IndexFunc(fields, func(field leaf) bool { return field.name == name }); i >= 0 {
		return fields[i].text
	}
	return ""
}

// leaves lists the values among nodes by their paths.
func leaves(nodes []decode.Node, prefix string, into []leaf) []leaf {
	for _, node := range nodes {
		if node.IsLeaf() {
			into = append(into, leaf{prefix + node.Label(), node.Shown()})
		} else {
			into = leaves(node.Children, prefix+node.Label()+" / ", into)
		}
	}
	return into
}

func differingFields(logged, got []decode.Node, loggedData, gotData []byte) (sentences []string) {
	inLog, inCard := leaves(logged, "", nil), leaves(got, "", nil)
	for _, field := range inLog {
		if other := textOf(inCard, field.name); other != field.text {
			sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", field.name, cmp.Or(field.text, "-"), cmp.Or(other, "-")))
		}
	}
	for _, field := range inCard {
		if !slices.ContainsFunc(inLog, func(m leaf) bool { return m.name == field.name }) {
			sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", field.name, "-", cmp.Or(field.text, "-")))
		}
	}
	if len(sentences) == 0 || len(loggedData) != len(gotData) {
		sentences = append(sentences, fmt.Sprintf("%s: the log has %s, the card %s", "bytes",
			cmp.Or(iso7816.Hex(loggedData).String(), "-"), cmp.Or(iso7816.Hex(gotData).String(), "-")))
	}
	return sentences
}
