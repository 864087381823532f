package vpcd

import (
	"context"
	"net"
	"time"
)

// Dial returns a Link.Connect that dials a reader. The driver speaks IPv4 only.
func Dial(address string) func(context.Context) (net.Conn, error) {
	var dialer net.Dialer
	return func(ctx context.Context) (net.Conn, error) { return dialer.DialContext(ctx, "tcp4", address) }
}

// Accept returns a Link.Connect that waits for a reader to dial. The caller closes the listener.
func Accept(listener *net.TCPListener) func(context.Context) (net.Conn, error) {
	return func(ctx context.Context) (net.Conn, error) {
		if err := listener.SetDeadline(time.Time{}); err != nil {
			return nil, err
		}
		interrupted := make(chan struct{})
		stop := context.AfterFunc(ctx, func() {
			_ = listener.SetDeadline(time.Now())
			close(interrupted)
		})
		conn, err := listener.Accept()
		if !stop() {
			<-interrupted // or it might cut the next call short
		}
		return conn, err
	}
}
