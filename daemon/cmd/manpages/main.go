// Command manpages writes codriver's manual pages into the folder that it is
// given. It is a module of its own, to keep the generator out of the binary's.
package main

import (
	"log"
	"os"

	"github.com/spf13/cobra/doc"

	"github.com/codriver-sim/codriver/daemon/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages DIR")
	}
	root := cli.Root()
	root.DisableAutoGenTag = true
	if err := doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "codriver", Manual: "codriver"}, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
