package sdk

import (
	"embed"
	"io/fs"
)

//go:embed cpp/codriver.hpp matlab/codriver_serve.m python/codriver.py simulator.proto
var files embed.FS

// Files returns what simulators in other languages build on: cpp/codriver.hpp,
// matlab/codriver_serve.m, python/codriver.py and simulator.proto.
func Files() fs.FS { return files }
