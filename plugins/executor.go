package plugins

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/plugins/internal/directory"
	"github.com/codriver-sim/codriver/plugins/internal/local"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
	"github.com/codriver-sim/codriver/plugins/internal/slurm"
)

// Config places and tunes an executor. Paths are absolute.
type Config struct {
	CampaignDir, RunsDir string
	WorkerLog            string        // takes the stderr of local workers
	SlotDir              string        // where local workers lock their CODRIVER_SLOT, if they are to have one
	Parallel             int           // the most local workers
	Settle               time.Duration // how long a broken outputs.json may be unfinished
	QueuePoll            time.Duration // the time between questions to Slurm
	Log                  zerolog.Logger
	FileEvents           bool
}

// An Executor gets attempts run, each by the kind of executor that its job
// names. It starts no process and changes no file until Start or Cancel is
// called. It is for one goroutine.
type Executor struct {
	config   Config
	wake     chan struct{}
	pool     *local.Pool
	watcher  *directory.Watcher
	queue    *slurm.Queue // nil until it is needed
	attempts map[ID]*followed
}

// followed is what an executor remembers of an attempt between looks.
type followed struct {
	started     bool // by this executor, so its folder has existed
	forestalled bool // it was answered by hand, so no worker will take it
	job         *Job
	answer      directory.Tracker
	beat        int
	beatAt      time.Time // when the beat last changed, by our own clock
}

// NewExecutor returns an executor for the run folders of one campaign.
func NewExecutor(config Config) *Executor {
	wake := make(chan struct{}, 1)
	return &Executor{
		config: config, wake: wake, attempts: map[ID]*followed{},
		pool: &local.Pool{
			CampaignDir: config.CampaignDir, RunsDir: config.RunsDir,
			Size: config.Parallel, LogFile: config.WorkerLog, SlotDir: config.SlotDir, Wake: wake,
		},
	}
}

// Wake signals that an attempt may have changed. It only saves time: the
// caller must also call Observe at intervals.
func (e *Executor) Wake() <-chan struct{} { return e.wake }

func (e *Executor) signal() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

// Reconfigure changes all but the paths.
func (e *Executor) Reconfigure(config Config) {
	e.config = config
	if e.pool.Resize(config.Parallel); e.queue != nil {
		e.queue.SetInterval(config.QueuePoll)
	}
}

// Rest has idle local workers exit.
func (e *Executor) Rest() { e.pool.Rest() }

func (e *Executor) slurm() *slurm.Queue {
	if e.queue == nil {
		e.queue = slurm.NewQueue(slurm.Config{
			CampaignDir: e.config.CampaignDir, RunsDir: e.config.RunsDir, Interval: e.config.QueuePoll, Log: e.config.Log, Wake: e.signal,
		})
	}
	return e.queue
}

func (e *Executor) follow(id ID) *followed {
	if e.attempts[id] == nil {
		e.attempts[id] = &followed{}
	}
	return e.attempts[id]
}

// Start publishes the job's folder and gets a worker to it. It picks up where
// an earlier call was cut short: a folder that exists keeps its own job, and
// one that was claimed is left to its worker.
func (e *Executor) Start(job Job) error {
	if err := rundir.Publish(e.config.CampaignDir, e.config.RunsDir, job); err != nil {
		return err
	}
	crashpoint.FolderPublished.Pass()
	folder, err := rundir.Open(e.config.RunsDir, job.ID)
	if err != nil {
		return err
	}
	defer folder.Close()
	frozen, err := folder.Job()
	if err != nil {
		return err
	}
	if !maps.Equal(frozen.Values(), job.Values()) {
		return fmt.Errorf("%s holds other inputs than run %d of this campaign; give each campaign a runs_dir of its own",
			folder.Path(), job.Run)
	}
	*e.follow(job.ID) = followed{started: true, job: &frozen}
	switch {
	case frozen.Executor != Directory && folder.Forestalled():
		e.follow(job.ID).forestalled = true
	case frozen.Executor == Local && folder.Waiting():
		e.pool.Submit(job.ID)
	case frozen.Executor == Directory && e.config.FileEvents:
		if e.watcher == nil {
			e.watcher = directory.NewWatcher(e.wake, rundir.Decisive)
		}
		e.watcher.Add(folder.Path())
		e.signal() // the answer may have come before the watch
	case frozen.Executor == Slurm:
		e.slurm().Follow(folder, frozen)
	}
	crashpoint.Submitted.Pass()
	return nil
}

// Cancel has the attempt's worker end the simulator, and keeps any other from
// starting it. It can be repeated.
func (e *Executor) Cancel(id ID) error {
	folder, err := rundir.Open(e.config.RunsDir, id)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer folder.Close()
	if job, err := folder.Job(); err == nil && job.Executor == Slurm {
		defer e.slurm().Cancel(job.Name)
	}
	return folder.Cancel()
}

// Forget frees what was kept for an attempt that has ended.
func (e *Executor) Forget(id ID) {
	delete(e.attempts, id)
	if e.pool.Forget(id); e.queue != nil {
		e.queue.Forget(id)
	}
	e.watcher.Remove(filepath.Join(e.config.RunsDir, id.String()))
}

// Folders lists the attempts that have a run folder, in order.
func (e *Executor) Folders() ([]ID, error) { return rundir.List(e.config.RunsDir) }

// Job reads the job in an attempt's folder.
func (e *Executor) Job(id ID) (Job, error) {
	folder, err := rundir.Open(e.config.RunsDir, id)
	if err != nil {
		return Job{}, err
	}
	defer folder.Close()
	return folder.Job()
}

// Close lets go of the workers, and leaves running simulations alone.
func (e *Executor) Close() {
	if e.pool.Close(); e.queue != nil {
		e.queue.Close()
	}
	e.watcher.Close()
}
