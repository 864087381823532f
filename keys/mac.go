package keys

import (
	"bytes"
	"crypto/subtle"
	"errors"
	"fmt"
)

// Pad returns a copy of data with 80 and then zeros up to a whole block. It
// always adds a byte (ISO/IEC 9797-1, padding method 2).
func (s Suite) Pad(data []byte) []byte {
	size := s.BlockSize()
	padded := make([]byte, (len(data)/size+1)*size)
	padded[copy(padded, data)] = 0x80
	return padded
}

// Unpad undoes Pad.
func (s Suite) Unpad(padded []byte) ([]byte, error) {
	data, marked := bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{0x80})
	if !marked || len(padded)-len(data) > s.BlockSize() {
		return nil, errors.New("the padding is not 80 and then zeros up to a block")
	}
	return data, nil
}

// MAC pads data and returns the whole last block of its CBC-MAC, of which cards
// use the first 4 or 8 bytes. With a 16-byte 3DES key it is the retail MAC
// (ISO/IEC 9797-1, algorithm 3). A short iv is filled with zeros.
func (k Key) MAC(iv, data []byte) []byte { return k.MACBlocks(iv, k.Suite.Pad(data)) }

// MACBlocks is MAC for data that the caller has padded.
func (k Key) MACBlocks(iv, blocks []byte) []byte {
	if !k.isDoubleDES() {
		return k.ChainBlocks(iv, blocks)
	}
	left, right := Key{k.Suite, k.Value[:8]}.block(), Key{k.Suite, k.Value[8:]}.block()
	sum := chain(left.Encrypt, k.fill(iv), blocks)
	right.Decrypt(sum, sum)
	left.Encrypt(sum, sum)
	return sum
}

// ChainBlocks is MACBlocks without the retail MAC's last two steps: the iv for
// a further part of the message, or the single-DES MAC of ANSI X9.9.
func (k Key) ChainBlocks(iv, blocks []byte) []byte {
	if k.isDoubleDES() {
		k.Value = k.Value[:8]
	}
	return chain(k.block().Encrypt, k.fill(iv), blocks)
}

func chain(encrypt func(dst, src []byte), sum, blocks []byte) []byte {
	for ; len(blocks) > 0; blocks = blocks[len(sum):] {
		subtle.XORBytes(sum, sum, blocks[:len(sum)])
		encrypt(sum, sum)
	}
	return sum
}

// CMAC returns the 16-byte MAC of NIST SP 800-38B under an AES or SM4 key.
func (k Key) CMAC(data []byte) []byte {
	const size = 16
	block := k.block()
	subkey := make([]byte, size)
	block.Encrypt(subkey, subkey)
	double(subkey)
	blocks := bytes.Clone(data)
	if len(data) == 0 || len(data)%size != 0 {
		blocks = k.Suite.Pad(data)
		double(subkey)
	}
	last := blocks[len(blocks)-size:]
	subtle.XORBytes(last, last, subkey)
	return chain(block.Encrypt, make([]byte, size), blocks)
}

// double multiplies by x in GF(2^128).
func double(b []byte) {
	carry := b[0] >> 7
	for i := range len(b) - 1 {
		b[i] = b[i]<<1 | b[i+1]>>7
	}
	b[len(b)-1] = b[len(b)-1]<<1 ^ carry*0x87
}

// Wrap enciphers up to 255 bytes for secure messaging: a length byte, the data,
// and padding only if that is not whole blocks (transit security specification, 10.7.3).
func (k Key) Wrap(data []byte) []byte {
	plain := append([]byte{byte(len(data))}, data...)
	if len(plain)%k.Suite.BlockSize() != 0 {
		plain = k.Suite.Pad(plain)
	}
	return k.Encrypt(plain)
}

// Unwrap undoes Wrap. It does not check the padding, on which the standards differ.
func (k Key) Unwrap(wrapped []byte) ([]byte, error) {
	if size := k.Suite.BlockSize(); len(wrapped) == 0 || len(wrapped)%size != 0 {
		return nil, fmt.Errorf("the cipher text is %d bytes, not whole blocks of %d", len(wrapped), size)
	}
	plain := k.Decrypt(wrapped)
	if n := int(plain[0]); n < len(plain) {
		return plain[1 : 1+n : 1+n], nil
	}
	return nil, fmt.Errorf("the deciphered length byte says %d, but only %d bytes follow it", plain[0], len(plain)-1)
}
