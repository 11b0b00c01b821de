package cli

import (
	"net"

	"github.com/codriver-sim/codriver/daemon/internal/loopback"
)

// addressHelp ends the help of a --listen flag.
const addressHelp = "without a host it is this machine only, and port 0 is any free one"

func listen(address string) (net.Listener, error) {
	listener, err := loopback.Listen(address)
	if err != nil {
		return nil, usagef("cannot listen at %s (%v); give --listen a free address, such as 127.0.0.1:4243", address, err)
	}
	return listener, nil
}
