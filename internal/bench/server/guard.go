package server

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

const (
	maxRequest = 16 << 20
	maxLog     = 1 << 20 // its report is many times as large, and held in memory
)

// Access says who may use the control port.
type Access struct {
	// Exposed is set when the port is not on loopback. It needs a Token.
	Exposed bool
	// Token, if set, must come with each request under /v1 as "Authorization: Bearer TOKEN".
	Token string
}

// AccessFor returns the access for a listening address, and refuses one off loopback without a token.
func AccessFor(address, token string) (Access, error) {
	const minToken = 16
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return Access{}, fmt.Errorf("%q is not HOST:PORT", address)
	}
	access := Access{Exposed: !isLoopback(host), Token: token}
	if access.Exposed && len(token) < minToken {
		return access, fmt.Errorf("%s is not a loopback address, and whoever reaches it can use the cards: put a token of %d characters or more in SOFTCOS_TOKEN", address, minToken)
	}
	return access, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && ip.IsLoopback())
}

// guard keeps other sites' pages out, which a browser would let reach loopback
// directly or by rebinding a name of theirs.
func (a Access) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		hasToken := a.Token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+a.Token)) == 1
		switch {
		case !a.ownsHost((&url.URL{Host: r.Host}).Hostname(), hasToken):
			writeError(w, r, http.StatusForbidden, fmt.Errorf("the Host %q is not this server's", r.Host))
		case !sameOrigin(r):
			writeError(w, r, http.StatusForbidden, errors.New("requests from another site's page are refused"))
		case a.Token != "" && !hasToken && strings.HasPrefix(r.URL.Path, "/v1"):
			w.Header().Set("WWW-Authenticate", "Bearer")
			writeError(w, r, http.StatusUnauthorized, errors.New(`the token is missing or wrong: send "Authorization: Bearer TOKEN"`))
		case r.ContentLength > limitOf(r).bytes:
			refuseTooLarge(w, r)
		default:
			r.Body = http.MaxBytesReader(w, r.Body, limitOf(r).bytes)
			next.ServeHTTP(w, r)
		}
	})
}

// bodyLimit is the most that a route takes.
type bodyLimit struct {
	bytes   int64
	refusal error
}

var (
	requestLimit = bodyLimit{maxRequest, fmt.Errorf("the request is larger than the limit of %d MiB", maxRequest>>20)}
	logLimit     = bodyLimit{maxLog, fmt.Errorf(`the log is larger than this route's limit of %d MiB: give its file to "softcos explain"`, maxLog>>20)}
)

func limitOf(r *http.Request) bodyLimit {
	if r.URL.Path == explainPath {
		return logLimit
	}
	return requestLimit
}

// refuseTooLarge answers at once, and then discards the body for a moment:
// most clients read no answer until they have sent it all.
func refuseTooLarge(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	canDiscard := errors.Join(control.EnableFullDuplex(), control.SetReadDeadline(time.Now().Add(5*time.Second))) == nil
	w.Header().Set("Connection", "close")
	writeError(w, r, http.StatusRequestEntityTooLarge, limitOf(r).refusal)
	if canDiscard && control.Flush() == nil {
		_, _ = io.Copy(io.Discard, r.Body) // the client may have gone
	}
}

// ownsHost lets an exposed port be reached by address, or by any name with the token.
func (a Access) ownsHost(host string, hasToken bool) bool {
	_, notAddress := netip.ParseAddr(host)
	return isLoopback(host) || (a.Exposed && (notAddress == nil || hasToken))
}

func sameOrigin(r *http.Request) bool {
	origins := r.Header.Values("Origin")
	return len(origins) == 0 || (len(origins) == 1 && strings.EqualFold(origins[0], "http://"+r.Host))
}
