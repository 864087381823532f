//go:build !linux

package vpcd

import (
	"io"
	"net"
)

func promptlyAcking(conn net.Conn) io.Reader { return conn }
