// Package socket answers libpcsclite in the place of pcscd. It only carries
// calls: the rules are in package reader.
package socket

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/softcos/softcos/internal/reader"
	"github.com/softcos/softcos/internal/reader/pcsclite"
	"github.com/softcos/softcos/internal/system/subprocess"
)

// VersionError is a client's protocol version that is not spoken here.
type VersionError struct{ Major, Minor uint32 }

func (e VersionError) Error() string {
	return fmt.Sprintf("a program's libpcsclite asked for protocol %d:%d, and the built-in PC/SC service speaks %d:%d to %[3]d:%[5]d; "+
		"if the program finds no reader, use --pcsc pcscd", e.Major, e.Minor, pcsclite.Major, pcsclite.OldestMinor, pcsclite.NewestMinor)
}

// Server serves readers on a socket that only its user can reach.
type Server struct {
	// Path is what clients need in pcsclite.Variable.
	Path string

	readers  *reader.Service
	warn     func(error)
	warned   sync.Once
	stop     context.CancelFunc
	sessions sync.WaitGroup
}

// Listen serves the readers until Close. warn, if not nil, hears of the first VersionError.
func Listen(readers *reader.Service, warn func(error)) (*Server, error) {
	folder, err := subprocess.TempFolder()
	if err != nil {
		return nil, fmt.Errorf("no place for the PC/SC socket: %w", err)
	}
	s := &Server{Path: filepath.Join(folder, "pcscd.comm"), readers: readers, warn: warn}
	listener, err := net.Listen("unix", s.Path)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(folder))
	}
	if err := os.Chmod(s.Path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close(), os.RemoveAll(folder))
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	s.sessions.Go(func() { s.accept(ctx, listener) })
	return s, nil
}

func (s *Server) accept(ctx context.Context, listener net.Listener) {
	for ctx.Err() == nil {
		if conn, err := listener.Accept(); err == nil {
			s.sessions.Go(func() { s.serve(ctx, conn) })
		} else if ctx.Err() == nil {
			time.Sleep(10 * time.Millisecond) // out of file descriptors, until a client goes
		}
	}
}

// Close hangs up on every client, waits until no call is under way, and removes the socket.
func (s *Server) Close() error {
	s.stop()
	s.sessions.Wait()
	return os.RemoveAll(filepath.Dir(s.Path))
}
