// Package phrase puts numbers and a campaign's status into words, which the
// terminal, the report and the dashboard share.
package phrase

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
)

// MostListed bounds each list in a status.
const MostListed = 10

// HaltAdvice tells the user of a halted campaign what to do.
const HaltAdvice = "Mend the simulator, try it with codriver check --try, and run again: those runs are queued, and have " +
	"used no budget. If it is the inputs that are at fault, narrow their bounds or raise stop.failures."

// Count writes a number of things, such as "1 run" or "2 runs".
func Count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// Abridge joins at most so many items.
func Abridge(items []string, most int) string {
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// Percent writes a fraction with two digits.
func Percent(fraction float64) string {
	if fraction >= 0.1 {
		return fmt.Sprintf("%.0f%%", 100*fraction)
	}
	return fmt.Sprintf("%.2g%%", 100*fraction)
}

// Beside writes a value with three digits, or as many more as a spread needs to show.
func Beside(value, spread float64) string {
	digits := 3.0
	if ratio := math.Abs(value) / spread; spread > 0 && ratio > 1 {
		digits = min(digits+math.Floor(math.Log10(ratio)), 15)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', int(digits), 64), 64)
	return fmt.Sprint(rounded)
}

// Estimate writes an estimated error. One of 100% is only the cap that it starts at.
func Estimate(fraction float64) string {
	if fraction >= 0.995 {
		return "not known yet"
	}
	return Percent(fraction)
}

// Roughly writes a time in its two largest units.
func Roughly(seconds float64) string {
	switch t := time.Duration(min(seconds, 1e9) * float64(time.Second)).Round(time.Second); {
	case t >= 48*time.Hour:
		return fmt.Sprintf("%dd %dh", t/(24*time.Hour), t%(24*time.Hour)/time.Hour)
	case t >= time.Hour:
		return fmt.Sprintf("%dh %dm", t/time.Hour, t%time.Hour/time.Minute)
	case t >= time.Minute:
		return fmt.Sprintf("%dm %ds", t/time.Minute, t%time.Minute/time.Second)
	default:
		return fmt.Sprintf("%ds", t/time.Second)
	}
}

// Runs names runs by their numbers.
func Runs(numbers []int) string {
	if len(numbers) == 1 {
		return "run " + strconv.Itoa(numbers[0])
	}
	parts := make([]string, len(numbers))
	for i, number := range numbers {
		parts[i] = strconv.Itoa(number)
	}
	return "runs " + Abridge(parts, MostListed)
}

// Spans names all of some ascending runs, as "runs 1-10, 12", which withdraw can read.
func Spans(numbers []int) string {
	var parts []string
	for i, first := 0, 0; i < len(numbers); i++ {
		if i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			continue
		}
		part := strconv.Itoa(numbers[first])
		if i > first {
			part += "-" + strconv.Itoa(numbers[i])
		}
		parts, first = append(parts, part), i+1
	}
	if len(numbers) == 1 {
		return "run " + parts[0]
	}
	return "runs " + Abridge(parts, 10*MostListed)
}

// Drift warns that parts of the simulator are not as they were for some runs.
func Drift(parts []string, runs []int) string {
	return fmt.Sprintf("%s changed after %s. Those results are still data; if they would now be different, take them out with codriver withdraw",
		Abridge(parts, MostListed), Spans(runs))
}

// State says where a campaign stands, and how to go on.
func State(status loop.Status) string {
	text := string(status.State)
	if status.Host != "" && !status.Daemon {
		return fmt.Sprintf("the daemon on %s does not answer, and may be dead; this is what the run folders show", status.Host)
	} else if status.Host != "" {
		text += ", with the daemon on " + status.Host
	}
	switch {
	case status.State == loop.Halted:
		return text + ", because " + status.Reason + "\n" + HaltAdvice
	case status.Reason != "":
		return text + ": " + status.Reason
	case status.State == loop.Stopped:
		return text + "; codriver run starts the daemon"
	case status.State == loop.Paused && !status.Daemon:
		return text + ", with no daemon; go on with codriver resume and codriver run"
	case status.State == loop.Paused:
		return text + "; codriver resume lets it go on"
	}
	return text
}

// Counts says how many runs have each status.
func Counts(status loop.Status) string {
	runs := status.Runs
	text := fmt.Sprintf("%d done, %d failed, %d running, %d queued", runs.Done, runs.Failed, runs.Running, runs.Queued)
	if runs.Cancelled > 0 {
		text += fmt.Sprintf(", %d cancelled", runs.Cancelled)
	}
	if status.Budget > 0 {
		text += fmt.Sprintf("; the budget is %d", status.Budget)
	}
	return text
}

// Spending says what has been spent, in all and at each level.
func Spending(status loop.Status) (lines []string) {
	if status.Cost == 0 && status.CostBudget == 0 {
		return nil
	}
	lines = []string{fmt.Sprintf("%.4g runs at the last level", status.Cost)}
	if status.CostBudget > 0 {
		lines[0] = fmt.Sprintf("%.4g of %.4g runs at the last level", status.Cost, status.CostBudget)
	}
	for _, level := range status.Levels {
		lines = append(lines, fmt.Sprintf("level %v: %s at %.3g each, which is %.4g", level.Level, Count(level.Runs, "run"), level.Cost, level.Spent))
	}
	return lines
}

// Open says how far an attempt has come.
func Open(attempt loop.OpenAttempt, now time.Time) string {
	text := fmt.Sprintf("run %d in %s: ", attempt.Run, attempt.Folder)
	if attempt.Started.IsZero() {
		return text + cmp.Or(attempt.Message, "waiting for a worker")
	}
	text += Roughly(max(0, now.Sub(attempt.Started).Seconds()))
	if attempt.Worker != "" {
		text += " on " + attempt.Worker
	}
	if attempt.Fraction > 0 {
		text += ", at " + Percent(attempt.Fraction)
	}
	if attempt.Message != "" {
		text += ": " + attempt.Message
	}
	return text
}

// Work says what a daemon is computing.
func Work(status loop.Status, now time.Time) (lines []string) {
	for _, work := range status.Work {
		lines = append(lines, work.What+", for "+Roughly(max(0, now.Sub(work.Since).Seconds())))
	}
	return lines
}

// Weights names the members that matter to each output, heaviest first.
func Weights(weights map[string]map[string]float64) (lines []string) {
	for _, output := range slices.Sorted(maps.Keys(weights)) {
		members, parts := slices.Sorted(maps.Keys(weights[output])), []string{}
		slices.SortStableFunc(members, func(a, b string) int { return cmp.Compare(weights[output][b], weights[output][a]) })
		for _, member := range members {
			if weight := weights[output][member]; weight >= 0.02 {
				parts = append(parts, fmt.Sprintf("%s %.0f%%", member, 100*weight))
			}
		}
		lines = append(lines, output+": "+strings.Join(parts, ", "))
	}
	return lines
}

// Time says how long a campaign has run, and has left.
func Time(status loop.Status) string {
	elapsed := Roughly(status.SecondsElapsed) + " so far"
	if status.SecondsLeft != nil {
		elapsed += ", about " + Roughly(*status.SecondsLeft) + " left"
	}
	return elapsed
}
