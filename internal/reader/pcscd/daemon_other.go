//go:build !linux

package pcscd

import (
	"context"
	"errors"
	"net"
)

var errLinuxOnly = errors.New(`a private pcscd works on Linux only: use "softcos serve" with the system's own vpcd driver`)

// Daemon is a private pcscd.
type Daemon struct {
	Socket  string
	Exposed error
}

// Start fails on this system.
func Start(int) (*Daemon, error) { return nil, errLinuxOnly }

// Connect fails on this system.
func (*Daemon) Connect(int) func(context.Context) (net.Conn, error) {
	return func(context.Context) (net.Conn, error) { return nil, errLinuxOnly }
}

// Greet fails on this system.
func (*Daemon) Greet(func(error)) error { return errLinuxOnly }

// Done is never closed on this system.
func (*Daemon) Done() <-chan struct{} { return nil }

// Err tells why there is no daemon.
func (*Daemon) Err() error { return errLinuxOnly }

// Stop does nothing on this system.
func (*Daemon) Stop() {}

// RunStage does nothing on this system.
func RunStage() {}
