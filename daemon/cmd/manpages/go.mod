module github.com/codriver-sim/codriver/daemon/cmd/manpages

go 1.26.0

require github.com/codriver-sim/codriver v0.0.0

replace github.com/codriver-sim/codriver => ../../..
