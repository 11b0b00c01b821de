package scheduler

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/plugins/internal/rundir"
)

const (
	// graceQueries is how many answers in a row must lack a job before it counts as absent.
	graceQueries = 2
	// mostQuestions is how often a scheduler is asked to explain a job.
	mostQuestions = 3
)

// A job is what the queue knows of an attempt.
type job struct {
	rundir.Job
	rundir.Submission
	due     bool // it is to be submitted
	refused error

	listed    bool  // it has been in a list, or may have been under an earlier daemon
	last      Entry // zero until then
	absent    int   // answers in a row that lacked it
	ended     time.Time
	questions int // about its end

	claimed bool
	answers int // since it was first seen to be claimed
	beat    int
	beatAt  time.Time
}

// ownName matches the name of any campaign's job.
var ownName = regexp.MustCompile(`codriver-\d{6,}(-\d+)?-[0-9a-f]{15,}`)

// find returns the job's entries, with the one that counts first. Sites add to names, or replace
// them, and ids are used again.
func (j *job) find(listing []Entry) (own []Entry) {
	for _, e := range listing {
		if strings.Contains(e.Name, j.Name) || (sameID(e.ID, j.JobID) && !ownName.MatchString(e.Name)) {
			own = append(own, e)
		}
	}
	slices.SortStableFunc(own, func(a, b Entry) int { return cmp.Compare(a.Phase, b.Phase) })
	return own
}

// sameID leaves out the name of a server, which PBS gives in several lengths.
func sameID(a, b string) bool {
	a, _, _ = strings.Cut(a, ".")
	b, _, _ = strings.Cut(b, ".")
	return a == b && a != ""
}

// take records an answer.
func (j *job) take(own []Entry, now time.Time) {
	j.answers++
	if len(own) == 0 {
		j.absent++
		j.due = j.due || (j.absent >= graceQueries && !j.exists() && j.refused == nil)
	} else {
		if own[0].State != j.last.State || own[0].Phase < Stuck {
			j.last, j.questions = own[0], 0
		}
		j.listed, j.absent, j.due = true, 0, false
	}
	if !j.over() {
		j.ended = time.Time{}
	} else if j.ended.IsZero() {
		j.ended = now
	}
}

// exists reports whether the scheduler is known to have had the job. It is then never submitted again.
func (j *job) exists() bool { return j.Accepted || j.listed || j.claimed }

func (j *job) gone() bool { return j.absent >= graceQueries && j.exists() }

// over reports whether the job has ended, is stuck, or is nowhere to be found.
func (j *job) over() bool { return j.gone() || j.last.Phase >= Stuck }

func (j *job) needsExplaining() bool {
	return j.over() && j.questions < mostQuestions && cmp.Or(j.last.ID, j.JobID) != ""
}
