package port

import (
	"io"
	"net"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// direct returns the connection's Read and Write, as system calls of which Go's scheduler is not told.
// An ordinary one wakes the runtime's monitor thread after each idle moment, so for every APDU, and that
// costs more than the card's work. The socket never blocks, and waiting is still the scheduler's.
func direct(conn net.Conn) io.ReadWriter {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return directConn{raw}
		}
	}
	return conn
}

type directConn struct{ raw syscall.RawConn }

func (c directConn) Read(into []byte) (int, error) {
	n, err := transfer(c.raw.Read, unix.SYS_READ, into)
	if n == 0 && err == nil && len(into) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (c directConn) Write(bytes []byte) (done int, err error) {
	for done < len(bytes) && err == nil {
		var n int
		n, err = transfer(c.raw.Write, unix.SYS_WRITE, bytes[done:])
		done += n
	}
	return done, err
}

// transfer makes one read or write, as soon as the socket is ready for it.
func transfer(whenReady func(func(fd uintptr) bool) error, call uintptr, bytes []byte) (int, error) {
	var n uintptr
	var errno syscall.Errno
	err := whenReady(func(fd uintptr) bool {
		for errno = unix.EINTR; errno == unix.EINTR; {
			n, _, errno = unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(bytes))), uintptr(len(bytes)))
		}
		return errno != unix.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, errno
	}
	return int(n), nil
}
