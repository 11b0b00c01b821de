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
	"github.com/codriver-sim/codriver/plugins/internal/scheduler"
)

// Config places and tunes an executor. Paths are absolute.
type Config struct {
	CampaignDir, RunsDir string
	WorkerLog            string        // takes the stderr of local workers
	SlotDir              string        // where local workers lock their CODRIVER_SLOT, if they are to have one
	Parallel             int           // the most local workers
	Settle               time.Duration // how long a broken outputs.json may be unfinished
	QueuePoll            time.Duration // the time between questions to a scheduler
	Patience             time.Duration // how long a scheduler may refuse jobs for a reason that may pass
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
	queues   map[string]*scheduler.Queue // by the kind, once it is needed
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
		config: config, wake: wake, attempts: map[ID]*followed{}, queues: map[string]*scheduler.Queue{},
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
	e.pool.Resize(config.Parallel)
	for _, queue := range e.queues {
		queue.SetPace(config.QueuePoll, config.Patience)
	}
}

// Rest has idle local workers exit.
func (e *Executor) Rest() { e.pool.Rest() }

func (e *Executor) queue(kind string) *scheduler.Queue {
	if c := e.config; e.queues[kind] == nil {
		e.queues[kind] = scheduler.NewQueue(kind, scheduler.Config{
			CampaignDir: c.CampaignDir, RunsDir: c.RunsDir, Interval: c.QueuePoll, Patience: c.Patience, Log: c.Log, Wake: e.signal,
		})
	}
	return e.queues[kind]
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
	if rundir.HalfMade(e.config.RunsDir, job.ID) {
		aside, err := rundir.SetAside(e.config.RunsDir, job.ID)
		if err != nil {
			return err
		}
		e.config.Log.Warn().Stringer("folder", job.ID).Str("kept", aside).Msg("the run folder was half made, and is made anew")
	}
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
	case scheduler.Is(frozen.Executor):
		e.queue(frozen.Executor).Follow(folder, frozen)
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
	if job, err := folder.Job(); err == nil && scheduler.Is(job.Executor) {
		defer e.queue(job.Executor).Cancel(folder, job)
	}
	return folder.Cancel()
}

// Forget frees what was kept for an attempt that has ended.
func (e *Executor) Forget(id ID) {
	delete(e.attempts, id)
	e.pool.Forget(id)
	for _, queue := range e.queues {
		queue.Forget(id)
	}
	e.watcher.Remove(filepath.Join(e.config.RunsDir, id.String()))
}

// Folders lists the attempts that have a run folder, in order.
func (e *Executor) Folders() ([]ID, error) { return rundir.List(e.config.RunsDir) }

// HalfMade reports whether an attempt's folder was never finished. Start then replaces it.
func (e *Executor) HalfMade(id ID) bool { return rundir.HalfMade(e.config.RunsDir, id) }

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
	e.pool.Close()
	for _, queue := range e.queues {
		queue.Close()
	}
	e.watcher.Close()
}
