package layout

import (
	"fmt"
	"strings"

	"github.com/softcos/softcos/iso7816"
)

// The lock card's tags (smart lock NFC requirements, tables 3, 22, 28 and 32).
const (
	LockFCI            iso7816.Tag = 0x6F
	LockAID            iso7816.Tag = 0x84
	LockProprietary    iso7816.Tag = 0xA5
	LockCID            iso7816.Tag = 0x5A
	LockLabel          iso7816.Tag = 0x50
	LockFlags          iso7816.Tag = 0x9F0C
	LockCertificate    iso7816.Tag = 0x82
	LockCertificateEMV iso7816.Tag = 0x9F46
	LockExponent       iso7816.Tag = 0x9F47
	LockRemainder      iso7816.Tag = 0x9F48
	LockCAIndex        iso7816.Tag = 0x8F
	LockSignature      iso7816.Tag = 0x80
	LockSignatureEMV   iso7816.Tag = 0x9F4B
)

// The tags of our pre-personalization commands.
const (
	LockPublicKey      iso7816.Tag = 0x7F49
	LockModulus        iso7816.Tag = 0x81
	LockPublicExponent iso7816.Tag = 0x82
	LockPoint          iso7816.Tag = 0x86
	LockCCK            iso7816.Tag = 0xC1
	LockKeyPair        iso7816.Tag = 0x70
	LockPrivateKey     iso7816.Tag = 0xC2
)

// The bits of a lock card key's attributes (table 16).
const (
	LockKeyContactless = 0x80
	LockKeyContact     = 0x40
	LockKeyHCI         = 0x20
	LockKeyLevel       = 0x0F
)

// The formats of the lock card's codes.
var (
	AsLockLifeCycle = AsCode(map[uint16]string{0x01: "blank", 0x03: "awaits authorization", 0x07: "in use"})
	AsLockCAIndex   = AsCode(map[uint16]string{0x00: "the default", 0x01: "RSA-1024", 0x02: "RSA-1152", 0x04: "RSA-2048", 0x08: "SM2"})
)

// LockFlagFields is the value of tag 9F0C (table 32).
var LockFlagFields = Record{
	{"life_cycle", 1, AsLockLifeCycle},
	{"cipher", 1, AsCode(map[uint16]string{0x00: "AES", 0x01: "SM4"})},
	{"public_key_algorithm", 1, AsCode(map[uint16]string{0x00: "RSA", 0x02: "SM2"})},
	{"write_access", 1, AsCode(map[uint16]string{0x00: "free", 0x01: "needs the CCK"})},
}

// LockKeyHeader stands before a symmetric key's 16 bytes (tables 14 to 18).
var LockKeyHeader = Record{
	{"type", 1, AsCode(map[uint16]string{0x01: "CCK", 0x04: "EAK", 0x08: "IAK"})},
	{"attributes", 1, asLockAttributes},
	{"id", 1, nil},
	{"algorithm", 1, AsBits(Bit{1, 0x03, 0x00, "AES"}, Bit{1, 0x03, 0x01, "SM4"}, Bit{1, 0x03, 0x02, "SM4"})},
}

func asLockAttributes(key string, b []byte) Node {
	node := AsBits(
		Bit{1, LockKeyContactless, LockKeyContactless, "contactless"},
		Bit{1, LockKeyContact, LockKeyContact, "contact"},
		Bit{1, LockKeyHCI, LockKeyHCI, "HCI event"},
	)(key, b)
	return node.Means(strings.TrimPrefix(fmt.Sprintf("%s, level %d", node.Meaning, b[0]&LockKeyLevel), ", "))
}

// LockRSACertificate is the start of what an RSA certificate recovers to, after
// its header 6A (table 4). The card's modulus follows.
var LockRSACertificate = Record{
	{"format", 1, nil}, {"cid", 10, nil}, {"expires", 2, nil}, {"serial", 3, nil},
	{"hash_algorithm", 1, nil}, {"key_algorithm", 1, nil}, {"key_length", 2, AsNumber}, {"exponent_length", 1, AsNumber},
}

// LockSM2Certificate is an SM2 certificate (table 9).
var LockSM2Certificate = Record{
	{"format", 1, nil}, {"cid", 10, nil}, {"expires", 2, nil}, {"serial", 3, nil},
	{"key_algorithm", 1, nil}, {"encryption_algorithm", 1, nil}, {"curve", 1, nil}, {"key_length", 1, AsNumber},
	{"public_key", 64, nil}, {"signature", 64, nil},
}

// LockSM2Signature is an SM2 card's dynamic signature (table 12).
var LockSM2Signature = Record{{"format", 1, nil}, {"length", 1, AsNumber}, {"card_random", Rest, nil}, {"signature", 64, nil}}
