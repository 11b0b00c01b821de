package scheduler

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

// AttemptFlag is the flag of "codriver worker" that names the one attempt to run.
const AttemptFlag = "attempt"

// logPath is beside the run folders, since a node may not see a new one yet as its job starts.
func logPath(runsDir string, job rundir.Job) string {
	return filepath.Join(runsDir, "."+job.Executor, job.String()+".log")
}

func reportPath(runsDir string, job rundir.Job) string {
	return strings.TrimSuffix(logPath(runsDir, job), "log") + "out"
}

// plainPath matches a path in which no scheduler finds a host, a list, a variable or shell code.
var plainPath = regexp.MustCompile(`^[\w/.+-]+$`)

func newRequest(config Config, job rundir.Job) (Request, error) {
	batch := rundir.BatchOf(job)
	request := Request{
		Name: job.Name, Options: batch.Submit, Dir: config.CampaignDir,
		Log: logPath(config.RunsDir, job), Report: reportPath(config.RunsDir, job),
	}
	if !plainPath.MatchString(request.Report) {
		request.Report = os.DevNull
	}
	self, err := os.Executable()
	if err != nil {
		return request, err
	}
	// Grid Engine gives the exit codes 99 and 100 a meaning, so a failed set-up always exits with 1.
	lines := []string{
		"#!/bin/bash", "exec >>" + quote(request.Log) + " 2>&1", "trap 'exit 1' EXIT", "cd " + quote(config.CampaignDir) + " || exit",
	}
	for _, line := range batch.Setup { // shell code by its nature
		lines = append(lines, "{", line, "} || exit")
	}
	lines = append(lines, fmt.Sprintf("exec %s worker %s --%s %s --%s %v\n",
		quote(self), quote(config.CampaignDir), local.ServeFlag, quote(config.RunsDir), AttemptFlag, job.ID))
	request.Script = strings.Join(lines, "\n")
	return request, os.MkdirAll(filepath.Dir(request.Log), 0o777)
}

// quote makes text one word for bash. None of it starts a line, where it could pass for a directive.
func quote(text string) string {
	return "'" + strings.NewReplacer("'", `'\''`, "\n", `'$'\n''`).Replace(text) + "'"
}
