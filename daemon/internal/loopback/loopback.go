// Package loopback keeps servers on this machine, unless the user says otherwise.
package loopback

import (
	"cmp"
	"net"
	"net/netip"
	"strings"
)

// Listen takes a host and a port. Without a host, as in "8080" or ":8080", only
// this machine can connect.
func Listen(address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		host, port = "", address
	}
	return net.Listen("tcp", net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port))
}

// Host returns the name or IP address in a host that may have a port.
func Host(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return strings.Trim(address, "[]")
}

// Is reports whether a host, with or without a port, can only mean this machine.
func Is(address string) bool {
	ip, err := netip.ParseAddr(Host(address))
	return strings.EqualFold(Host(address), "localhost") || (err == nil && ip.IsLoopback())
}
