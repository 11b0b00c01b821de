package scheduler

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/internal/crashpoint"
	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const (
	// closeWait bounds the wait for last cancellations.
	closeWait = 25 * time.Second
	// mostCancellations is how often a job that stays in the list is cancelled.
	mostCancellations = 20
)

// Config places and paces a queue.
type Config struct {
	CampaignDir, RunsDir string
	Interval             time.Duration // between queries
	Patience             time.Duration // with refusals that may pass
	Log                  zerolog.Logger
	Wake                 func() // called when there is news
}

// A Queue follows jobs. A scheduler's commands can block for many seconds, so they run
// in a goroutine of its own, one at a time.
type Queue struct {
	scheduler Scheduler
	dialect   Dialect
	kick      chan struct{}
	closing   chan struct{}
	done      chan struct{}
	abort     context.CancelFunc
	nextQuery time.Time // only for that goroutine

	mutex    sync.Mutex
	config   Config
	jobs     map[rundir.ID]*job
	unwanted map[*job]int // with how often each has been cancelled
	hold     hold
	outage   error // of the last query
}

// NewQueue returns a running queue for one of [Kinds].
func NewQueue(kind string, config Config) *Queue {
	q := newQueue(schedulers[kind](), config)
	ctx, abort := context.WithCancel(context.Background())
	q.abort = abort
	go q.work(ctx)
	return q
}

func newQueue(scheduler Scheduler, config Config) *Queue {
	return &Queue{
		scheduler: scheduler, dialect: scheduler.Dialect(), config: config, jobs: map[rundir.ID]*job{}, unwanted: map[*job]int{},
		kick: make(chan struct{}, 1), closing: make(chan struct{}), done: make(chan struct{}),
	}
}

func (q *Queue) update(change func()) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	change()
}

func (q *Queue) nudge() {
	select {
	case q.kick <- struct{}{}:
	default:
	}
}

// SetPace changes the time between queries, and the patience with refusals.
func (q *Queue) SetPace(interval, patience time.Duration) {
	q.update(func() { q.config.Interval, q.config.Patience = interval, patience })
}

// Follow takes on an attempt, and submits it if nobody has tried to.
func (q *Queue) Follow(folder *rundir.Folder, frozen rundir.Job) {
	j := &job{Job: frozen, Submission: folder.Submission()}
	j.due, j.listed = folder.Waiting() && j.Tries == 0, j.Accepted
	q.update(func() { q.jobs[frozen.ID] = j })
	q.nudge()
}

// Forget stops following an attempt. Its end may have made room for another job.
func (q *Queue) Forget(id rundir.ID) {
	q.update(func() {
		if j := q.jobs[id]; j != nil && j.exists() {
			q.hold.hasten(time.Now())
		}
		delete(q.jobs, id)
	})
	q.nudge()
}

// Cancel has an attempt's jobs cancelled.
func (q *Queue) Cancel(folder *rundir.Folder, frozen rundir.Job) {
	stored := &job{Job: frozen, Submission: folder.Submission()}
	q.update(func() {
		if j := cmp.Or(q.jobs[frozen.ID], stored); !j.Gone {
			q.unwanted[j] = 0
		}
	})
	q.nudge()
}

// Close makes the last cancellations, and leaves all other jobs alone.
func (q *Queue) Close() {
	close(q.closing)
	defer time.AfterFunc(closeWait, q.abort).Stop()
	<-q.done
	q.abort()
}

func (q *Queue) work(ctx context.Context) {
	defer close(q.done)
	for {
		var config Config
		var following, cancelling bool
		q.update(func() { config, following, cancelling = q.config, len(q.jobs) > 0, len(q.unwanted) > 0 })
		select {
		case <-q.closing:
			if cancelling {
				q.query(ctx, config)
			}
			return
		default:
		}
		if (following || cancelling) && !time.Now().Before(q.nextQuery) {
			q.query(ctx, config)
			q.explain(ctx)
			q.nextQuery = time.Now().Add(config.Interval)
			config.Wake()
		} else if !q.submitOne(ctx, config) {
			q.sleep(following || cancelling)
		}
	}
}

// sleep waits for the next query, if one is wanted, or for the end of a hold.
func (q *Queue) sleep(querying bool) {
	wait := time.Hour
	if querying {
		wait = time.Until(q.nextQuery)
	}
	q.update(func() {
		if q.oldestDue() != nil {
			wait = min(wait, time.Until(q.hold.next))
		}
	})
	select {
	case <-q.kick:
	case <-q.closing:
	case <-time.After(wait):
	}
}

func (q *Queue) oldestDue() (first *job) {
	for _, j := range q.jobs {
		if j.due && (first == nil || j.Compare(first.ID) < 0) {
			first = j
		}
	}
	return first
}

// submitOne submits the oldest job that is due, and reports whether there was one.
func (q *Queue) submitOne(ctx context.Context, config Config) bool {
	var j *job
	var record rundir.Submission
	q.update(func() {
		if first := q.oldestDue(); first != nil && !time.Now().Before(q.hold.next) {
			j, record, first.due = first, first.Submission, false
		}
	})
	if j == nil {
		return false
	}
	folder, err := rundir.Open(config.RunsDir, j.ID)
	if err != nil {
		return true // it stays absent, and so comes up again
	}
	defer folder.Close()
	defer config.Wake()
	if record.Tries >= mostTries {
		q.update(func() {
			j.refused = fmt.Errorf("%d submissions have left no job that can be found; the last: %w", mostTries, cmp.Or(q.hold.err, errNoAnswer))
		})
		return true
	}
	record.Tries++
	if !folder.Waiting() || folder.SetSubmission(record) != nil {
		return true
	}
	request, err := newRequest(config, j.Job)
	if err == nil {
		record.JobID, err = q.scheduler.Submit(ctx, request)
	}
	crashpoint.JobSubmitted.Pass()
	record.Accepted = err == nil || record.JobID != ""
	kind := sortRefusal(q.dialect, err)
	if !record.Accepted && kind >= Passing {
		record.Tries--
	}
	_ = folder.SetSubmission(record) // without it, the job is still known by its name
	q.update(func() {
		j.Submission, j.absent = record, 0
		if record.Accepted {
			q.hold = hold{}
		} else {
			q.takeRefusal(j, err, kind)
		}
	})
	return true
}

// takeRefusal decides when, if ever, a job is submitted again.
func (q *Queue) takeRefusal(j *job, err error, kind Refusal) {
	if kind == Permanent {
		j.refused = err
		return
	}
	now, news := time.Now(), q.hold.err == nil || q.hold.kind != kind
	q.hold.extend(err, kind, now)
	if slices.ContainsFunc(slices.Collect(maps.Values(q.jobs)), func(other *job) bool { return other.exists() && !other.over() }) {
		q.hold.since = now // a limit on the number of jobs lasts as long as they do
	}
	if news {
		q.config.Log.Warn().Stringer("folder", j.ID).Msg(q.hold.describe(q.dialect.Title, q.config.Patience))
	}
	switch {
	case now.After(q.hold.deadline(q.config.Patience)):
		j.refused = fmt.Errorf("for %v now (executor.patience): %w", now.Sub(q.hold.since).Round(time.Second), err)
		q.hold.next = now
	case kind == Passing:
		j.due = true
	case kind == Unknown: // the server has answered, so one list shows whether it made a job
		j.absent = graceQueries - 1
		if q.hold.next.Before(q.nextQuery) {
			q.nextQuery = q.hold.next
		}
	}
}

// query asks about all jobs at once, and cancels the unwanted ones.
func (q *Queue) query(ctx context.Context, config Config) {
	listing, err := q.scheduler.List(ctx)
	var ids []string
	changed := map[rundir.ID]rundir.Submission{}
	q.update(func() {
		if err != nil && q.outage == nil {
			config.Log.Warn().Err(err).Msg(q.dialect.Title + " does not answer; jobs go on, and it will be asked again")
		} else if err == nil && q.outage != nil {
			config.Log.Info().Msg(q.dialect.Title + " answers again")
			q.hold.hasten(time.Now())
		}
		q.outage = err
		if err == nil {
			ids = append(q.takeListing(listing, changed), q.toCancel(listing, changed)...)
		}
	})
	if len(ids) > 0 {
		if err := q.scheduler.Cancel(ctx, slices.Compact(slices.Sorted(slices.Values(ids)))); err != nil {
			config.Log.Debug().Err(err).Strs("jobs", ids).Msg("not every job could be cancelled; those that stay are cancelled again")
		}
	}
	for id, record := range changed {
		if folder, err := rundir.Open(config.RunsDir, id); err == nil {
			_ = folder.SetSubmission(record) // the next daemon can find that out again
			folder.Close()
		}
	}
}

// takeListing returns the ids of second jobs for one attempt, and notes ids that are news.
func (q *Queue) takeListing(listing []Entry, changed map[rundir.ID]rundir.Submission) (spare []string) {
	for _, j := range q.jobs {
		own := j.find(listing)
		j.take(own, time.Now())
		for _, e := range own {
			if e.ID != own[0].ID && e.Phase == Pending {
				spare = append(spare, e.ID)
			}
		}
		if len(own) > 0 && !sameID(own[0].ID, j.JobID) {
			j.JobID, j.Accepted = own[0].ID, true
			changed[j.ID] = j.Submission
		}
	}
	return spare
}

// toCancel returns the ids of the unwanted jobs, and forgets those that have gone.
func (q *Queue) toCancel(listing []Entry, changed map[rundir.ID]rundir.Submission) (ids []string) {
	for j, count := range q.unwanted {
		own, live := j.find(listing), false
		for _, e := range own {
			// A job that was preempted, or lost its node, may be on its way back.
			if e.Phase < Ended || (count == 0 && (e.Cause == Preemption || e.Cause == NodeFailure)) {
				ids, live = append(ids, e.ID), true
			}
		}
		if len(own) == 0 && !j.listed && j.JobID != "" && j.absent > 0 {
			ids = append(ids, j.JobID) // the list may be blind to it
		}
		q.unwanted[j]++
		if !live || count >= mostCancellations {
			delete(q.unwanted, j)
		}
		if !live && j.JobID != "" {
			j.Gone = true
			changed[j.ID] = j.Submission
		}
	}
	return ids
}

// explain asks why jobs have ended without a result.
func (q *Queue) explain(ctx context.Context) {
	asked := map[*job]Entry{}
	q.update(func() {
		for _, j := range q.jobs {
			if j.needsExplaining() && q.outage == nil {
				last := j.last
				last.ID, last.Name = cmp.Or(last.ID, j.JobID), cmp.Or(last.Name, j.Name)
				asked[j] = last
			}
		}
	})
	for j, last := range asked {
		entry, final := q.scheduler.Explain(ctx, last)
		q.update(func() {
			j.last = entry
			j.questions++
			if final {
				j.questions = mostQuestions
			}
		})
	}
}
