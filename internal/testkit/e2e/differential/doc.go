// Package differential sends the same calls to the built-in PC/SC service and to pcscd.
package differential
