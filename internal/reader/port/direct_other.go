//go:build !linux

package port

import (
	"io"
	"net"
)

func direct(conn net.Conn) io.ReadWriter { return conn }
