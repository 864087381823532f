package keys

import (
	"crypto/sha1"
	"slices"
	"time"

	"github.com/softcos/softcos/internal/core/pki"
	"github.com/softcos/softcos/iso7816"
)

// CA is the public key of a certification authority, as a terminal or lock
// holds it (transit security specification, table 26). An RSA key has Modulus
// and Exponent; an SM2 key has X and Y.
type CA struct {
	RID               iso7816.Hex
	Index             byte
	Modulus, Exponent iso7816.Hex
	X, Y              iso7816.Hex
	// HashID and AlgorithmID are the identifiers that its certificates carry.
	HashID, AlgorithmID byte
	Expires             time.Time
}

// IsSM2 reports whether the key is an SM2 key.
func (ca CA) IsSM2() bool { return len(ca.X) > 0 }

// Checksum is SHA-1 over RID, index and the key's two numbers.
func (ca CA) Checksum() iso7816.Hex {
	sum := sha1.Sum(slices.Concat(ca.RID, []byte{ca.Index}, ca.Modulus, ca.Exponent, ca.X, ca.Y))
	return sum[:]
}

// TransitCAs returns the test CA keys of the user card: RSA with index F1, and SM2 with F2.
func TransitCAs() []CA {
	const rid = "A000000632"
	return []CA{rsaCA(rid, 0xF1, 0x01, pki.TransitCA()), sm2CA(rid, 0xF2, pki.TransitCASM2())}
}

// LockCAs returns the test CA keys of the lock card, one for each index of the
// smart lock NFC requirements, table 27.
func LockCAs() []CA {
	const rid = "A00000004E"
	return []CA{
		rsaCA(rid, 0x01, 0x02, pki.LockCA1024()),
		rsaCA(rid, 0x02, 0x02, pki.LockCA1152()),
		rsaCA(rid, 0x04, 0x02, pki.LockCA2048()),
		sm2CA(rid, 0x08, pki.LockCASM2()),
	}
}

func testCA(rid string, index, hash, algorithm byte) CA {
	expires := time.Date(2049, time.December, 31, 0, 0, 0, 0, time.UTC)
	return CA{RID: iso7816.MustHex(rid), Index: index, HashID: hash, AlgorithmID: algorithm, Expires: expires}
}

func rsaCA(rid string, index, hash byte, pair pki.RSAPair) CA {
	ca := testCA(rid, index, hash, 0x01)
	ca.Modulus, ca.Exponent = slices.Clone(pair.Public.Modulus), slices.Clone(pair.Public.Exponent)
	return ca
}

func sm2CA(rid string, index byte, pair pki.SM2Pair) CA {
	ca := testCA(rid, index, 0x07, 0x04)
	ca.X, ca.Y = slices.Clone(pair.Public[:32]), slices.Clone(pair.Public[32:])
	return ca
}
