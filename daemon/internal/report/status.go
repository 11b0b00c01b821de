package report

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// longestText bounds a reason or a log on a page.
const longestText = 2500

// A standing answers whether a campaign is working.
type standing struct {
	Name            string
	State           loop.State
	Advice, Summary string
	Spent, Budget   int
	Levels          []string
	Open, Troubles  []activity
	MoreOpen        int
	MoreTroubles    int
}

// An activity is a line about some runs, with what their simulator last wrote.
type activity struct {
	Text     string
	Fraction float64
	Logs     []logTail
}

type logTail struct{ Name, Text string }

func (a *activity) addLog(name, text string) {
	if text != "" {
		a.Logs = append(a.Logs, logTail{name, shorten(text, longestText)})
	}
}

// newStanding reads the logs of open attempts only for the dashboard, where they
// are news.
func newStanding(c *campaign.Campaign, status loop.Status, runs []state.Run, now time.Time, live bool) standing {
	s := standing{
		Name: cmp.Or(c.Name, "campaign"), State: status.State, Spent: status.Runs.Done + status.Runs.Failed, Budget: status.Budget,
		Advice:  shorten(strings.TrimLeft(strings.TrimPrefix(phrase.State(status), string(status.State)), ":;, "), longestText),
		Summary: strings.Join(append([]string{phrase.Counts(status), phrase.Time(status)}, phrase.Work(status, now)...), " · "),
	}
	if s.Levels = phrase.Spending(status); status.CostBudget > 0 {
		s.Spent, s.Budget = int(100*status.Cost/status.CostBudget), 100
	}
	for _, attempt := range head(status.Open, phrase.MostListed) {
		open := activity{Text: phrase.Open(attempt, now), Fraction: attempt.Fraction}
		if live {
			stdout, stderr := plugins.Tails(c.RunsDir, attempt.ID)
			open.addLog("stdout", stdout)
			open.addLog("stderr", stderr)
		}
		s.Open = append(s.Open, open)
	}
	for _, kind := range []struct {
		verb     string
		failures []loop.Failure
	}{{"failed", status.Failures}, {"waiting", status.Waiting}, {"may be spoilt", status.Warnings}} {
		for _, failure := range head(kind.failures, phrase.MostListed) {
			trouble := activity{Text: fmt.Sprintf("%s %s: %s", phrase.Runs(failure.Runs), kind.verb, shorten(failure.Reason, longestText))}
			if last := failure.Runs[len(failure.Runs)-1]; last <= len(runs) && len(runs[last-1].Attempts) > 0 {
				attempts := runs[last-1].Attempts
				trouble.addLog(fmt.Sprint("stderr of run ", last), attempts[len(attempts)-1].Stderr)
			}
			s.Troubles = append(s.Troubles, trouble)
		}
	}
	s.MoreOpen, s.MoreTroubles = len(status.Open)-len(s.Open), len(status.Failures)+len(status.Waiting)+len(status.Warnings)-len(s.Troubles)
	return s
}
