package web

import (
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/loopback"
	"github.com/codriver-sim/codriver/daemon/internal/report"
)

// A guard decides who is answered.
//
// The token travels in a header and never in a cookie, since a browser sends a
// host's cookies to all its ports, and on a login node those are other people's.
type guard struct {
	token      string
	private    bool   // only this machine can connect
	host, port string // for the URL
	machine    string // its own name
}

// newGuard takes the address that is bound, and the one that was asked for.
func newGuard(bound, asked, token string) guard {
	g := guard{token: token, private: loopback.Is(bound)}
	g.host, g.port, _ = net.SplitHostPort(bound)
	g.machine, _ = os.Hostname()
	if host, _, err := net.SplitHostPort(asked); err == nil && host != "" {
		g.host = host
	}
	if ip, err := netip.ParseAddr(g.host); err == nil && ip.IsUnspecified() {
		g.host = g.machine
	}
	return g
}

func (g guard) url() string {
	return "http://" + net.JoinHostPort(g.host, g.port) + "/?token=" + g.token
}

// knows reports whether a Host header means this server. A web page can make its
// own name resolve to this machine, but cannot change the header. Any port will do,
// since a tunnel may have another.
func (g guard) knows(header string) bool {
	host := loopback.Host(header)
	if loopback.Is(host) || strings.EqualFold(host, g.host) {
		return true
	}
	_, err := netip.ParseAddr(host)
	return !g.private && (err == nil || strings.EqualFold(host, g.machine))
}

func (g guard) isToken(text string) bool {
	return subtle.ConstantTimeCompare([]byte(text), []byte(g.token)) == 1
}

func (g guard) hasToken(r *http.Request) bool {
	token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	return ok && g.isToken(token)
}

// withHost also sets the headers of every response.
func (g guard) withHost(next http.Handler) http.Handler {
	headers := map[string]string{
		"Content-Type":                 "text/html; charset=utf-8",
		"Content-Security-Policy":      report.Policy(script) + "; frame-ancestors 'none'",
		"Cache-Control":                "no-store",
		"Referrer-Policy":              "no-referrer",
		"X-Content-Type-Options":       "nosniff",
		"Cross-Origin-Resource-Policy": "same-origin",
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range headers {
			w.Header().Set(name, value)
		}
		if !g.knows(r.Host) {
			http.Error(w, "this server does not go by that name; call it localhost, or give the name to --listen", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (g guard) withToken(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !g.hasToken(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "Open the address that codriver run has printed. It holds a token, which is new at each start.", http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}
