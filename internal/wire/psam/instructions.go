// Package psam holds what the PSAM, its issuer and its terminals agree on:
// instructions, key types, and the names and fields of files and commands.
package psam

// The instructions that ISO/IEC 7816 lacks (SmartCOS-PSAM 1.3, 7).
const (
	InsErase              = 0x0E
	InsCardBlock          = 0x16
	InsApplicationUnblock = 0x18
	InsInitCrypt          = 0x1A
	InsApplicationBlock   = 0x1E
	InsPINUnblock         = 0x24
	InsUnblock            = 0x2C
	InsChangePIN          = 0x5E
	InsInitPurchase       = 0x70
	InsCreditSAM          = 0x72
	InsWriteKey           = 0xD4
	InsOutKey             = 0xF6
	InsCrypt              = 0xFA
)
