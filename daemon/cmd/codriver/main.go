// Command codriver drives an expensive simulator, and builds a surrogate of it.
package main

import (
	"os"

	"github.com/codriver-sim/codriver/daemon/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
