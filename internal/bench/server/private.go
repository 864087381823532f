package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"syscall"
	"time"

	"github.com/softcos/softcos/internal/reader/pcscd"
	"github.com/softcos/softcos/vpcd"
)

// attachPrivate starts a private pcscd and returns when it has seen every card that is in and served a client, or when
// ctx ends. The cards stay until ctx ends; the caller stops the daemon. tell hears of pcscd's complaints.
func (s *Server) attachPrivate(ctx context.Context, tell func(error)) (*pcscd.Daemon, error) {
	const patience = 30 * time.Second
	daemon, err := pcscd.Start(len(s.cards))
	if err != nil {
		return nil, err
	}
	seen := make(chan struct{}, len(s.cards))
	for i := range s.cards {
		report := sync.OnceFunc(func() { seen <- struct{}{} })
		if !s.cards[i].Present() {
			report()
		}
		s.Attach(ctx, i, daemon.Connect(i), func(state vpcd.State, _ error) {
			if state == vpcd.Inserted {
				report()
			}
		})
	}
	timeout := time.After(patience)
	for range s.cards {
		select {
		case <-seen:
			continue
		case <-daemon.Done():
			err = fmt.Errorf("pcscd ended before it saw the cards; %w", daemon.Err())
		case <-timeout:
			err = fmt.Errorf("PC/SC did not see the cards within %v; %w", patience, daemon.Err())
		case <-ctx.Done():
			err = ctx.Err()
		}
		daemon.Stop()
		return nil, err
	}
	if err := daemon.Greet(tell); err != nil {
		daemon.Stop()
		return nil, err
	}
	return daemon, nil
}

// Listen opens a TCP port, and names it if it is busy.
func Listen(address string) (*net.TCPListener, error) {
	const busyOnWindows = syscall.Errno(10048) // WSAEADDRINUSE
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, busyOnWindows) {
		return nil, fmt.Errorf("port %s is busy: another program listens there", address)
	} else if err != nil {
		return nil, err
	}
	return listener.(*net.TCPListener), nil
}

// ListenControl serves the control API and the page until ctx ends, and returns their URL.
func (s *Server) ListenControl(ctx context.Context, address, token string) (string, error) {
	access, err := AccessFor(address, token)
	if err != nil {
		return "", err
	}
	listener, err := Listen(address)
	if err != nil {
		return "", err
	}
	web := &http.Server{Handler: s.Handler(access), ReadHeaderTimeout: 10 * time.Second, DisableGeneralOptionsHandler: true}
	context.AfterFunc(ctx, func() { _ = web.Close() })
	s.web.Go(func() { _ = web.Serve(listener) }) // it ends only by Close
	s.control = "http://" + reachedAt(listener)
	return s.control, nil
}

func reachedAt(listener *net.TCPListener) string {
	reached := *listener.Addr().(*net.TCPAddr)
	if reached.IP.IsUnspecified() {
		reached.IP = net.IPv4(127, 0, 0, 1)
	}
	return reached.String()
}
