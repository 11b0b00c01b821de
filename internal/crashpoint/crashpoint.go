// Package crashpoint names the moments at which dying is most dangerous, so
// that tests can kill the real binary exactly there.
//
// With CODRIVER_CRASH_AT=name:n in its environment, a process sends itself
// SIGKILL the nth time that it passes the named point.
package crashpoint

import (
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
)

// Variable is the environment variable that arms a point.
const Variable = "CODRIVER_CRASH_AT"

// A Point is a place in the code.
type Point string

// The points, in the order in which a run passes them.
const (
	InputChosen     Point = "input-chosen"     // the planner has answered; nothing is stored
	IntentCommitted Point = "intent-committed" // the attempt is stored; it has no folder
	FolderStaged    Point = "folder-staged"    // the folder is complete, under its hidden name
	FolderPublished Point = "folder-published" // the folder is visible; no worker was told
	Submitted       Point = "submitted"        // the executor has the attempt
	JobSubmitted    Point = "job-submitted"    // sbatch has returned
	Claimed         Point = "claimed"          // the worker owns the folder; nothing has started
	Simulated       Point = "simulated"        // the simulator has ended; its result is not published
	ResultSeen      Point = "result-seen"      // the daemon has read the result; it is not stored
	ResultCommitted Point = "result-committed" // the result is stored
	ImportCopied    Point = "import-copied"    // an import is beside the run folders, and not in the store
	AmendmentKept   Point = "amendment-kept"   // so is a withdrawal or a reservation
)

var (
	armed, limit = parse(os.Getenv(Variable))
	passes       atomic.Int64
)

func parse(setting string) (Point, int64) {
	name, count, _ := strings.Cut(setting, ":")
	n, err := strconv.ParseInt(count, 10, 64)
	if err != nil {
		n = 1
	}
	return Point(name), n
}

// Pass kills the process if the point is armed and its turn has come.
func (p Point) Pass() {
	if p == armed && passes.Add(1) == limit {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	}
}
