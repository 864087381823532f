package lock

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/softcos/softcos/internal/layout"
	"github.com/softcos/softcos/internal/lockwire"
)

func (a *applet) Describe(showKeys bool) []layout.Node {
	s := a.state
	var nodes, pairs, keys []layout.Node
	if s.LifeCycle != lockwire.Blank {
		nodes = append(nodes, layout.Text("number", s.CID.String()))
	}
	for i := range s.KeyPairs {
		pairs = append(pairs, a.describePair(&s.KeyPairs[i], showKeys))
	}
	for _, key := range s.Keys {
		keys = append(keys, key.describe(showKeys))
	}
	nodes = append(nodes, layout.Text("state", s.summary()), layout.Hex("aid", s.AID), layout.AsText("label", s.Label))
	nodes = append(nodes, layout.LockFlagFields.Decode(s.fci().Flags.Bytes())...)
	return append(nodes,
		layout.Hex("certificate_tag", s.CertificateTag.Bytes()),
		layout.List("key_pairs", pairs...),
		layout.List("keys", keys...),
		describeBuffer(s.Buffer),
	)
}

// describeBuffer leaves out the zeros at the end, but for one in an empty buffer.
func describeBuffer(buffer []byte) layout.Node {
	n := max(len(bytes.TrimRight(buffer, "\x00")), 1)
	node := layout.Hex("buffer", buffer[:n])
	if n == len(buffer) {
		return node
	}
	return node.Means(fmt.Sprintf("then zeros, to %d bytes", len(buffer)))
}

func (s *state) summary() string {
	switch {
	case s.LifeCycle == lockwire.Blank:
		return "blank"
	case slices.ContainsFunc(s.Keys, func(key storedKey) bool { return key.locked() }):
		return "locked"
	case s.LifeCycle == lockwire.Unauthorized:
		return "unauthorized"
	default:
		return "active"
	}
}

func (k *storedKey) describe(showKeys bool) layout.Node {
	key := k.Record.Cipher()
	nodes := append(layout.LockKeyHeader.Decode(k.Record.Header()), layout.Hex("check_value", key.CheckValue()))
	if k.Record.Kind() != lockwire.IAK {
		nodes = append(nodes, layout.Number("tries_left", k.triesLeft()))
	}
	if showKeys {
		nodes = append(nodes, layout.Hex("value", key.Value))
	}
	return layout.Group("key", nodes...).Means(k.Record.String())
}

func (a *applet) describePair(stored *keyPair, showKeys bool) layout.Node {
	nodes := []layout.Node{layout.AsLockCAIndex("ca_index", []byte{byte(stored.Index)})}
	pair, err := a.prepare(stored)
	if err != nil { // boot has ruled it out
		return layout.Group("key_pair", nodes...).Means(err.Error())
	}
	template := pair.Public().Template()
	nodes = append(nodes, layout.Group("public_key", layout.LockPublicKeyFields(template)...))
	if showKeys {
		nodes = append(nodes, layout.Hex("private_key", stored.Private))
	}
	if stored.Certificate == nil {
		return layout.Group("key_pair", nodes...)
	}
	// Only the CA's key opens an RSA certificate, and the card knows no CA.
	ca, _ := stored.Index.TestPairs()
	content, err := ca.Public().Open(*stored.Certificate)
	certificate := []layout.Node{layout.Flag("signed_by_test_ca", err == nil)}
	if err == nil {
		certificate = append(certificate,
			layout.Text("cid", content.CID.String()),
			layout.Text("expires", content.Expires.String()),
			layout.Hex("serial", content.Serial[:]),
			layout.Flag("holds_this_key", bytes.Equal(content.Key.Template(), template)),
		)
	}
	certificate = append(certificate, layout.Hex("data", stored.Certificate.Signed))
	return layout.Group("key_pair", append(nodes, layout.Group("certificate", certificate...))...)
}
