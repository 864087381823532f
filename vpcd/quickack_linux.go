package vpcd

import (
	"io"
	"net"
	"syscall"
)

// promptlyAcking sets TCP_QUICKACK before each read. Debian's driver writes a
// frame's length and payload apart, and its payload waits for the length's
// acknowledgement, which Linux would delay by 40 ms.
func promptlyAcking(conn net.Conn) io.Reader {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return quickAcker{conn, raw}
		}
	}
	return conn
}

type quickAcker struct {
	conn net.Conn
	raw  syscall.RawConn
}

func (q quickAcker) Read(b []byte) (int, error) {
	_ = q.raw.Control(setQuickAck) // without it the link is slow, not wrong
	return q.conn.Read(b)
}

func setQuickAck(fd uintptr) {
	_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1)
}
