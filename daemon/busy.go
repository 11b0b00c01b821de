package daemon

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
)

// slowWork holds the planner's work that has become slow. It is safe for concurrent use.
type slowWork struct {
	log     zerolog.Logger
	changed chan struct{}

	mutex sync.Mutex
	all   []loop.Work
}

// begin is a planner.Watcher.
func (s *slowWork) begin(what string, since time.Time) (end func()) {
	work := loop.Work{What: what, Since: since}
	s.log.Info().Msg(what)
	s.update(func() { s.all = append(s.all, work) })
	return func() {
		s.log.Debug().Float64("seconds", math.Round(time.Since(since).Seconds())).Msg("done " + what)
		s.update(func() { s.all = slices.DeleteFunc(s.all, func(other loop.Work) bool { return other == work }) })
	}
}

func (s *slowWork) update(change func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	change()
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

func (s *slowWork) list() []loop.Work {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.all)
}
