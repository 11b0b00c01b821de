package cli

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/daemon/internal/phrase"
	"github.com/codriver-sim/codriver/daemon/internal/planner"
)

// Nearly every command uses these.
var count, abridge, roughly = phrase.Count, phrase.Abridge, phrase.Roughly

// A console is standard error: readable lines above a progress bar on a
// terminal, and one JSON object to a line elsewhere.
type console struct {
	log      zerolog.Logger
	terminal bool

	mutex sync.Mutex
	bar   *progressbar.ProgressBar
	limit int
}

func newConsole(verbose bool) *console {
	c := &console{terminal: term.IsTerminal(int(os.Stderr.Fd()))}
	zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00"
	c.log = zerolog.New(os.Stderr)
	if c.terminal {
		c.log = zerolog.New(zerolog.ConsoleWriter{
			Out: c, TimeFormat: "Jan 02 15:04:05", NoColor: os.Getenv("NO_COLOR") != "",
			FieldsOrder: []string{"campaign", "run", "attempt", "folder"}, FormatPrepare: flattenValues,
		})
	}
	level := zerolog.InfoLevel
	if verbose {
		level = zerolog.DebugLevel
	}
	c.log = c.log.Level(level).With().Timestamp().Logger()
	return c
}

// flattenValues moves inputs, outputs and errors into the message, with few digits.
func flattenValues(fields map[string]any) error {
	for _, key := range []string{"inputs", "outputs", "errors"} {
		values, _ := fields[key].(map[string]any)
		var parts []string
		for _, name := range slices.Sorted(maps.Keys(values)) {
			text := fmt.Sprint(values[name])
			if number, ok := values[name].(interface{ Float64() (float64, error) }); ok {
				value, _ := number.Float64()
				text = fmt.Sprintf("%.5g", value)
			}
			parts = append(parts, name+" = "+text)
		}
		if len(parts) > 0 {
			fields[zerolog.MessageFieldName] = fmt.Sprintf("%s: %s", fields[zerolog.MessageFieldName], abridge(parts, 6))
		}
		delete(fields, key)
	}
	return nil
}

// Write puts a log line above the bar.
func (c *console) Write(line []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear()
		defer func() { _ = c.bar.RenderBlank() }()
	}
	return os.Stderr.Write(line)
}

// show draws the bar, which follows the budget or else the time.
func (c *console) show(status loop.Status) {
	done, limit := status.Runs.Done+status.Runs.Failed, status.Budget
	text := fmt.Sprintf("%d/%d runs", done, limit)
	if limit == 0 {
		text, limit, done = count(done, "run"), 1000, 0
		if status.SecondsLeft != nil {
			done = int(float64(limit) * status.SecondsElapsed / (status.SecondsElapsed + *status.SecondsLeft + 1e-9))
		}
	}
	if status.Runs.Failed > 0 {
		text += fmt.Sprintf(", %d failed", status.Runs.Failed)
	}
	if len(status.Error) > 0 {
		text += ", error " + phrase.Estimate(slices.Max(slices.Collect(maps.Values(status.Error))))
	}
	if status.State == loop.Paused {
		text += ", paused"
	} else if status.SecondsLeft != nil {
		text += ", " + roughly(*status.SecondsLeft) + " left"
	}

	if work := phrase.Work(status, time.Now()); len(work) > 0 {
		text += "; " + work[0]
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bar == nil || c.limit != limit {
		c.limit = limit
		c.bar = progressbar.NewOptions(limit, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(20),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionUseANSICodes(true))
	}
	_ = c.bar.Set(min(done, limit))
	c.bar.Describe(text + "\x1b[K")
}

// showSlowWork has a command on a terminal say what keeps it, on a line that goes when that is over.
func showSlowWork(ctx context.Context) context.Context {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return ctx
	}
	return planner.WithWatcher(ctx, func(what string, since time.Time) func() {
		stop, stopped := make(chan struct{}), make(chan struct{})
		go func() {
			defer close(stopped)
			defer fmt.Fprint(os.Stderr, "\r\x1b[K")
			for {
				fmt.Fprintf(os.Stderr, "\r%s, for %s\x1b[K", what, roughly(time.Since(since).Seconds()))
				select {
				case <-stop:
					return
				case <-time.After(time.Second):
				}
			}
		}()
		return func() {
			close(stop)
			<-stopped
		}
	})
}

// hide removes the bar for good.
func (c *console) hide() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bar != nil {
		fmt.Fprint(os.Stderr, "\r\x1b[2K")
		c.bar = nil
	}
}
