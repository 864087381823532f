package lock

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/internal/core/decode"
	"github.com/softcos/softcos/iso7816"
)

// The lock card's tags (smart lock NFC requirements, tables 3, 22, 28 and 32).
const (
	TagFCI            iso7816.Tag = 0x6F
	TagAID            iso7816.Tag = 0x84
	TagProprietary    iso7816.Tag = 0xA5
	TagCID            iso7816.Tag = 0x5A
	TagLabel          iso7816.Tag = 0x50
	TagFlags          iso7816.Tag = 0x9F0C
	TagCertificate    iso7816.Tag = 0x82
	TagCertificateEMV iso7816.Tag = 0x9F46
	TagExponent       iso7816.Tag = 0x9F47
	TagRemainder      iso7816.Tag = 0x9F48
	TagCAIndex        iso7816.Tag = 0x8F
	TagSignature      iso7816.Tag = 0x80
	TagSignatureEMV   iso7816.Tag = 0x9F4B
)

// The tags of our pre-personalization commands.
const (
	TagPublicKey      iso7816.Tag = 0x7F49
	TagModulus        iso7816.Tag = 0x81
	TagPublicExponent iso7816.Tag = 0x82
	TagPoint          iso7816.Tag = 0x86
	TagCCK            iso7816.Tag = 0xC1
	TagKeyPair        iso7816.Tag = 0x70
	TagPrivateKey     iso7816.Tag = 0xC2
	TagDefect         iso7816.Tag = 0xC9
)

// The bits of a lock card key's attributes (table 16).
const (
	KeyContactless = 0x80
	KeyContact     = 0x40
	KeyHCI         = 0x20
	KeyLevel       = 0x0F
)

// The formats of the lock card's codes.
var (
	AsLifeCycle = decode.AsCode(map[uint16]string{0x01: "blank", 0x03: "awaits authorization", 0x07: "in use"})
	AsCAIndex   = decode.AsCode(map[uint16]string{0x00: "the default", 0x01: "RSA-1024", 0x02: "RSA-1152", 0x04: "RSA-2048", 0x08: "SM2"})
)

// FlagFields is the value of tag 9F0C (table 32).
var FlagFields = decode.Record{
	{Key: "life_cycle", Size: 1, Format: AsLifeCycle},
	{Key: "cipher", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "AES", 0x01: "SM4"})},
	{Key: "public_key_algorithm", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "RSA", 0x02: "SM2"})},
	{Key: "write_access", Size: 1, Format: decode.AsCode(map[uint16]string{0x00: "free", 0x01: "needs the CCK"})},
}

// KeyHeaderFields stands before a symmetric key's 16 bytes (tables 14 to 18).
var KeyHeaderFields = decode.Record{
	{Key: "type", Size: 1, Format: decode.AsCode(map[uint16]string{0x01: "CCK", 0x04: "EAK", 0x08: "IAK"})},
	{Key: "attributes", Size: 1, Format: asLockAttributes},
	{Key: "id", Size: 1},
	{
		Key:    "algorithm",
		Size:   1,
		Format: decode.AsBits(decode.Bit{Byte: 1, Mask: 0x03, Want: 0x00, Name: "AES"}, decode.Bit{Byte: 1, Mask: 0x03, Want: 0x01, Name: "SM4"}, decode.Bit{Byte: 1, Mask: 0x03, Want: 0x02, Name: "SM4"}),
	},
}

func asLockAttributes(key string, b []byte) decode.Node {
	node := decode.AsBits(
		decode.Bit{Byte: 1, Mask: KeyContactless, Want: KeyContactless, Name: "contactless"},
		decode.Bit{Byte: 1, Mask: KeyContact, Want: KeyContact, Name: "contact"},
		decode.Bit{Byte: 1, Mask: KeyHCI, Want: KeyHCI, Name: "HCI event"},
	)(key, b)
	return node.Means(strings.TrimPrefix(fmt.Sprintf("%s, level %d", node.Meaning, b[0]&KeyLevel), ", "))
}

// RSACertificateFields is the start of what an RSA certificate recovers to, after
// its header 6A (table 4). The card's modulus follows.
var RSACertificateFields = decode.Record{
	{Key: "format", Size: 1}, {Key: "cid", Size: 10}, {Key: "expires", Size: 2}, {Key: "serial", Size: 3},
	{Key: "hash_algorithm", Size: 1},
	{Key: "key_algorithm", Size: 1},
	{Key: "key_length", Size: 2, Format: decode.AsNumber},
	{Key: "exponent_length", Size: 1, Format: decode.AsNumber},
}

// SM2CertificateFields is an SM2 certificate (table 9).
var SM2CertificateFields = decode.Record{
	{Key: "format", Size: 1}, {Key: "cid", Size: 10}, {Key: "expires", Size: 2}, {Key: "serial", Size: 3},
	{Key: "key_algorithm", Size: 1},
	{Key: "encryption_algorithm", Size: 1},
	{Key: "curve", Size: 1},
	{Key: "key_length", Size: 1, Format: decode.AsNumber},
	{Key: "public_key", Size: 64}, {Key: "signature", Size: 64},
}

// SM2SignatureFields is an SM2 card's dynamic signature (table 12).
var SM2SignatureFields = decode.Record{
	{Key: "format", Size: 1},
	{Key: "length", Size: 1, Format: decode.AsNumber},
	{Key: "card_random", Size: decode.Rest},
	{Key: "signature", Size: 64},
}
