// Command mockscheduler stands in for OpenPBS, Torque and LSF, under the name of each of
// their commands. It follows their source and manuals, and runs jobs on this machine.
//
// MOCK_SCHEDULER names the system, and MOCK_DIR holds its jobs. For LSF, a minute is a second.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

var system, dir = os.Getenv("MOCK_SCHEDULER"), os.Getenv("MOCK_DIR")

type job struct {
	ID                    int
	Name, Account, Output string
	Script                string
	Held                  bool
	Limit                 int    // seconds
	State, End            string // queued, running or ended; and done, failed, limit or deleted
}

func (j job) path(suffix string) string { return filepath.Join(dir, fmt.Sprint(j.ID, suffix)) }

func (j job) save() {
	text, _ := json.Marshal(j)
	_ = os.WriteFile(j.path(".tmp"), text, 0o666)
	_ = os.Rename(j.path(".tmp"), j.path(".json"))
}

func load(id string) (j job, found bool) {
	id, _, _ = strings.Cut(id, ".")
	text, _ := os.ReadFile(filepath.Join(dir, id+".json"))
	found = json.Unmarshal(text, &j) == nil
	return j, found
}

func all() (jobs []job) {
	files, _ := filepath.Glob(filepath.Join(dir, "*.json"))
	for _, file := range files {
		j, _ := load(filepath.Base(file))
		jobs = append(jobs, j)
	}
	return jobs
}

func fail(code int, format string, args ...any) {
	fmt.Fprintf(os.Stderr, format+"\n", args...)
	os.Exit(code)
}

func main() {
	args := os.Args[1:]
	switch name := filepath.Base(os.Args[0]); name {
	case "qsub", "bsub":
		submit(name, args)
	case "qstat":
		qstat(args)
	case "bjobs":
		bjobs(args)
	case "qdel", "bkill":
		cancel(args)
	default:
		j, _ := load(args[0])
		shepherd(j)
	}
}

func submit(name string, args []string) {
	script, _ := io.ReadAll(os.Stdin)
	j := job{Script: string(script), State: "queued"}
	flags := map[string][]string{"qsub": {"-V", "-h"}, "bsub": {"-rn", "-H"}}[name]
	for len(args) > 0 {
		if slices.Contains(flags, args[0]) {
			j.Held, args = j.Held || strings.EqualFold(args[0], "-h"), args[1:]
			continue
		} else if len(args) < 2 {
			fail(2, "usage: %s [options]", name)
		}
		switch value := args[1]; name + " " + args[0] {
		case "qsub -N", "bsub -J":
			j.Name = value
		case "qsub -A", "bsub -P":
			j.Account = value
		case "qsub -o", "bsub -o":
			j.Output = value
		case "qsub -l", "bsub -W":
			j.Limit, _ = strconv.Atoi(strings.TrimPrefix(value, "walltime="))
		case "qsub -q":
			fail(170, "qsub: Unknown queue")
		case "bsub -q":
			fail(255, "%s: No such queue. Job not submitted.", value)
		case "qsub -r", "qsub -S", "qsub -j":
		default:
			fail(2, "usage: %s [options]", name)
		}
		args = args[2:]
	}
	for j.ID = 1; os.Mkdir(j.path(".taken"), 0o777) != nil; {
		j.ID++
	}
	j.save()
	self, _ := os.Executable()
	cmd := exec.Command(self, strconv.Itoa(j.ID))
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	_ = cmd.Start()
	if system == "lsf" {
		fmt.Printf("LSF is processing your request. Please wait ...\nJob <%d> is submitted to default queue <normal>.\n", j.ID)
	} else {
		fmt.Printf("%d.server.example.org\n", j.ID)
	}
}

func shepherd(j job) {
	deleted := func() bool {
		_, err := os.Stat(j.path(".deleted"))
		_, dirErr := os.Stat(dir)
		return err == nil || dirErr != nil
	}
	for j.Held && !deleted() {
		time.Sleep(100 * time.Millisecond)
	}
	j.End = "deleted"
	if !j.Held {
		j.State = "running"
		j.save()
		j.End = run(j, deleted)
	}
	if j.End == "limit" {
		said := fmt.Sprintf("=>> PBS: job killed: walltime %d exceeded limit %d\n", j.Limit+1, j.Limit)
		if system == "lsf" {
			said = "TERM_RUNLIMIT: job killed after reaching LSF run time limit.\nExited with exit code 140.\n"
		}
		_ = os.WriteFile(j.Output, []byte(said), 0o666)
	}
	j.State = "ended"
	j.save()
}

func run(j job, deleted func() bool) (end string) {
	cmd := exec.Command("/bin/bash", "-c", j.Script)
	cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Setpgid: true}
	_ = cmd.Start()
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	for began := time.Now(); end == ""; {
		select {
		case err := <-done:
			return map[bool]string{true: "done", false: "failed"}[err == nil]
		case <-time.After(100 * time.Millisecond):
		}
		if deleted() {
			end = "deleted"
		} else if j.Limit > 0 && time.Since(began) > time.Duration(j.Limit)*time.Second {
			end = "limit"
		}
	}
	_ = syscall.Kill(-cmd.Process.Pid, map[bool]syscall.Signal{true: syscall.SIGINT, false: syscall.SIGTERM}[system == "lsf"])
	<-done
	return end
}

func cancel(ids []string) {
	code := 0
	for _, id := range ids {
		if j, found := load(id); found && j.State != "ended" {
			_ = os.WriteFile(j.path(".deleted"), nil, 0o666)
		} else {
			fmt.Fprintf(os.Stderr, "Job <%s>: Job has already finished\n", id)
			code = 35
		}
	}
	os.Exit(code)
}

func qstat(args []string) {
	has := func(option string) bool { return slices.Contains(args, option) }
	switch {
	case system == "torque" && has("-w"):
		fail(2, "qstat: invalid option -- 'w'\nusage: \nqstat [-f [-1]] [-W site_specific] [-x] [ job_identifier... | destination... ]")
	case system == "torque" && has("-x"):
		fmt.Println("<Data></Data>")
		return
	case !has("-f") || (system == "openpbs" && has("-u") && !has("-w")):
		fmt.Println("Job ID          Username Queue    Jobname    SessID NDS TSK Memory Time  S Time")
		return
	}
	for _, j := range all() {
		id := fmt.Sprint(j.ID, ".server.example.org")
		if (!has("-u") && !has(id)) || (j.State == "ended" && system == "openpbs" && !has("-x")) {
			continue
		}
		state := map[string]string{"queued": "Q", "running": "R", "ended": "F"}[j.State]
		exit := fmt.Sprint("Exit_status = ", map[string]int{"failed": 1, "limit": -29, "deleted": 271}[j.End])
		if system == "torque" {
			state, exit = strings.Replace(state, "F", "C", 1), strings.NewReplacer("Exit", "exit", "-29", "-11").Replace(exit)
		}
		if j.Held && j.State == "queued" {
			state = "H"
		}
		lines := []string{"Job_Name = " + j.Name, "job_state = " + state, "Account_Name = " + j.Account, "Variable_List = A=b\njob_state = R"}
		if j.State == "ended" {
			lines = append(lines, exit)
		}
		fmt.Println("Job Id:", id)
		for _, line := range lines {
			const width = 30 // narrower than the real one, so that names are folded too
			for !has("-w") && len(line) > width && !strings.Contains(line, "\n") {
				line = line[:width] + "\n\t" + line[width:]
			}
			fmt.Println("    " + line)
		}
		fmt.Println()
	}
}

func bjobs(args []string) {
	if !slices.Equal(args, []string{"-a", "-noheader", "-o", "jobid stat exit_reason job_name delimiter='|'"}) {
		fail(255, "Illegal option")
	} else if len(all()) == 0 {
		fail(255, "No job found")
	}
	fmt.Println("LSF is processing your request. Please wait ...")
	for _, j := range all() {
		state := map[string]string{"queued": "PEND", "running": "RUN", "ended": "EXIT"}[j.State]
		if j.End == "done" {
			state = "DONE"
		} else if j.Held && j.State == "queued" {
			state = "PSUSP"
		}
		reason := map[string]string{"limit": "TERM_RUNLIMIT: job killed after reaching LSF run time limit", "deleted": "TERM_OWNER: job killed by owner"}[j.End]
		if reason == "" {
			reason = "-"
		}
		fmt.Printf("%d|%s|%s|%s\n", j.ID, state, reason, j.Name)
	}
}
