package main_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/codriver-sim/codriver/state"
)

// "make chaos" raises these.
var (
	chaosRuns  = flag.Int("chaos.runs", 80, "runs in the chaos test")
	chaosKills = flag.Int("chaos.kills", 40, "SIGKILLs in the chaos test")
)

// In a chaos campaign, y tells which attempt gave a result.
func newChaos(t *testing.T, executor string) *campaign {
	c := newCampaign(t, variables+fmt.Sprintf(`
[simulator]
command = ["sh", "-c", '''name=${PWD##*/}; echo $name >>"$CODRIVER_CAMPAIGN/starts"; sleep 0.$((CODRIVER_SEED %% 3))
  case $name in *-*) n=${name#*-} ;; *) n=1 ;; esac; echo "{\"y\": $n, \"z\": $CODRIVER_RUN}" >outputs.json''']
[model]
kind = "gp"
[design]
criterion = "space-filling"
initial = 1
[stop]
runs = %d
[executor]
parallel = 8
poll = "50ms"
%s`, *chaosRuns, executor))
	return c
}

// A farSide is another machine's view of the run folders, over a shared file
// system on which each file shows up late, by a delay of its own.
type farSide struct {
	near, far *campaign
	random    *rand.Rand
	due       map[string]time.Time
	settled   map[string]bool // folders with nothing more to carry
}

var hostField = regexp.MustCompile(`"host": ".*"`)

// carry copies a file that has been there for its delay, and reports whether none is waiting.
func (f *farSide) carry(from, to *campaign, name string) bool {
	text := hostField.ReplaceAllString(from.read(name), `"host": "far"`)
	if _, err := os.Stat(from.path(name)); err != nil {
		return true
	} else if _, err := os.Stat(to.path(name)); err == nil && to.read(name) == text {
		return true
	}
	if _, ok := f.due[name]; !ok {
		// One file in twenty is later than the lease allows.
		f.due[name] = time.Now().Add(time.Duration(f.random.IntN(60)+1500*(f.random.IntN(20)/19)) * time.Millisecond)
	}
	if time.Now().Before(f.due[name]) || text != hostField.ReplaceAllString(from.read(name), `"host": "far"`) {
		return false
	}
	delete(f.due, name)
	_ = os.MkdirAll(filepath.Dir(to.path(name)), 0o777)
	_ = os.WriteFile(to.path(name+".late"), []byte(text), 0o666)
	return os.Rename(to.path(name+".late"), to.path(name)) == nil
}

// sync makes one round, and reports whether nothing is on its way.
func (f *farSide) sync() (quiet bool) {
	entries, _ := os.ReadDir(f.near.path("runs"))
	quiet = true
	for _, entry := range entries {
		if dir := "runs/" + entry.Name() + "/"; !f.settled[dir] && entry.Name()[0] != '.' {
			carried := f.carry(f.near, f.far, dir+".codriver-job.json")
			carried = f.carry(f.near, f.far, dir+".codriver-cancel") && carried
			for _, name := range []string{"claim", "heartbeat", "result"} {
				carried = f.carry(f.far, f.near, dir+".codriver-"+name+".json") && carried
			}
			f.settled[dir], quiet = carried && f.near.read(dir+".codriver-result.json") != "", quiet && carried
		}
	}
	return quiet
}

func TestChaos(t *testing.T) {
	t.Parallel()
	near := newChaos(t, "kind = 'directory'\nlease = '1s'")
	far := newCampaign(t, near.read("campaign.toml"))
	link := &farSide{near: near, far: far, random: rand.New(rand.NewPCG(1, 1)), due: map[string]time.Time{}, settled: map[string]bool{}}
	var carrying sync.WaitGroup
	over := make(chan struct{})
	carrying.Go(func() {
		for {
			select {
			case <-over:
				return
			case <-time.After(15 * time.Millisecond):
				link.sync()
			}
		}
	})
	stopCarrying := sync.OnceFunc(func() { close(over); carrying.Wait() })
	defer stopCarrying()

	// The first victim is the daemon. The kills keep pace with the runs.
	start := func(i int) *process {
		if i == 0 {
			return near.start("run", "--stay")
		}
		return far.start("worker")
	}
	var victims []*process
	for i := range 7 {
		victims = append(victims, start(i))
	}
	random := rand.New(rand.NewPCG(2, 2))
	for kills := range *chaosKills {
		near.await("progress", func() bool {
			if victims[0].ended() {
				t.Fatalf("the daemon has ended:\n%s", &victims[0].stderr)
			}
			return strings.Count(far.read("starts"), "\n") >= kills**chaosRuns / *chaosKills
		})
		time.Sleep(time.Duration(random.IntN(80)) * time.Millisecond)
		i := max(0, random.IntN(12)-5)
		_ = victims[i].cmd.Process.Kill()
		victims[i].expect(-1)
		victims[i] = start(i)
	}
	near.await("the end", func() bool { time.Sleep(200 * time.Millisecond); return near.status().State == "finished" })
	for _, victim := range victims {
		_ = victim.cmd.Process.Kill()
		victim.wait()
	}
	stopCarrying()
	near.await("the last files", link.sync)
	near.do("run")

	stored, err := state.Read(near.path("state.db"), patience)
	if err != nil {
		t.Fatal(err)
	}
	var kept, published []string
	lost, late := 0, 0
	for _, run := range stored.Runs {
		results := []map[string]state.Value{run.Outputs}
		for _, attempt := range run.Attempts {
			if results = append(results, attempt.Outputs); attempt.Outcome == state.Lost {
				lost++
			} else if attempt.Outputs != nil {
				late++
			}
		}
		for _, outputs := range slices.DeleteFunc(results, func(outputs map[string]state.Value) bool { return outputs == nil }) {
			kept = append(kept, fmt.Sprint(outputs["z"].Numbers[0], " ", outputs["y"].Numbers[0]))
		}
	}
	files, _ := filepath.Glob(far.path("runs/*/.codriver-result.json"))
	for _, file := range files {
		var result struct{ Outputs map[string]float64 }
		if data, err := os.ReadFile(file); err != nil || json.Unmarshal(data, &result) != nil {
			t.Fatalf("%s is not whole: %v", file, err)
		} else if result.Outputs != nil {
			published = append(published, fmt.Sprint(result.Outputs["z"], " ", result.Outputs["y"]))
		}
	}
	t.Logf("%d runs and %d kills: %d results published, %d attempts lost, %d second results", len(stored.Runs), *chaosKills, len(published), lost, late)
	if slices.Sort(kept); !slices.Equal(kept, slices.Sorted(slices.Values(published))) || lost == 0 {
		t.Errorf("each published result should be stored once, and some attempts lost:\n%v\n%v", kept, published)
	}
	near.expectStatus("finished", counts{Done: *chaosRuns})
	far.expectSingleStarts(strings.Count(far.read("starts"), "\n"))
}

// TestChaosQuietTwin leaves the same campaign alone, and looks for leaks.
func TestChaosQuietTwin(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/proc/self/fd"); err != nil {
		t.Skip(err)
	}
	c := newChaos(t, "")
	daemon := c.start("run", "--verbose")
	goroutines, resident := regexp.MustCompile(`"goroutines":(\d+)`), regexp.MustCompile(`VmRSS:\s*(\d+)`)
	samples := map[string][]int{}
	for proc := fmt.Sprint("/proc/", daemon.cmd.Process.Pid); !daemon.ended(); time.Sleep(50 * time.Millisecond) {
		files, _ := os.ReadDir(proc + "/fd")
		status, _ := os.ReadFile(proc + "/status")
		if started := strings.Count(c.read("starts"), "\n"); started > *chaosRuns/4 && started < *chaosRuns-8 && resident.Match(status) {
			kilobytes, _ := strconv.Atoi(string(resident.FindSubmatch(status)[1]))
			samples["open files"], samples["MB"] = append(samples["open files"], len(files)), append(samples["MB"], kilobytes>>10)
		}
	}
	for _, match := range goroutines.FindAllStringSubmatch(daemon.expect(0).stderr.String(), -1)[*chaosRuns/4:] {
		count, _ := strconv.Atoi(match[1])
		samples["goroutines"] = append(samples["goroutines"], count)
	}
	if len(samples["MB"]) < 2 {
		t.Fatal("too few samples")
	}
	for name, slack := range map[string]int{"open files": 8, "goroutines": 8, "MB": 25} {
		half := len(samples[name]) / 2
		early, late := slices.Max(samples[name][:half]), slices.Min(samples[name][len(samples[name])*7/8:])
		if t.Logf("%s: at most %d early, and %d late", name, early, slices.Max(samples[name][half:])); late > early+slack {
			t.Errorf("%s grew from %d to %d", name, early, late)
		}
	}
}
