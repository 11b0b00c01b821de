package loop

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/plugins"
	"github.com/codriver-sim/codriver/state"
)

// A world is a loop with a store and a clock.
type world struct {
	config Config
	loop   *Loop
	stored state.Snapshot
	now    time.Time
}

func newWorld(config Config) *world {
	config.Executor = plugins.Local
	config.Accept = func(run state.Run) error {
		if run.Outputs["y"].Numbers[0] < 0 {
			return errors.New("negative")
		}
		return nil
	}
	config.Seed = func(run int) int64 { return int64(run) }
	config.Allowed = func(map[string]any) bool { return true }
	config.Describes = config.Allowed
	return &world{config: config, loop: New(config, state.Snapshot{}), now: time.Unix(1e9, 0)}
}

func (w *world) handle(event Event) []Action {
	w.loop.Handle(w.now, event)
	change, actions := w.loop.Drain()
	if change.Progress != nil {
		w.stored.Progress = *change.Progress
	}
	for _, run := range change.Runs {
		if run.Number > len(w.stored.Runs) {
			w.stored.Runs = append(w.stored.Runs, run)
		}
		w.stored.Runs[run.Number-1] = run
	}
	return actions
}

func (w *world) restart() { w.loop = New(w.config, w.stored) }

func (w *world) admit(rows []state.Run) []state.Run {
	admitted, _ := w.loop.Admit(rows, nil)
	return admitted
}

func (w *world) planned() Event {
	return Planned{Run: len(w.loop.runs) + 1, Inputs: map[string]any{"x": float64(len(w.loop.runs))}}
}

func observed(id plugins.ID, what string) Event {
	result := &plugins.Result{Reason: what, Worker: "w"}
	switch what {
	case "running":
		return Observed{id, plugins.Observation{Running: true, Worker: "w"}}
	case "success":
		result.Outcome, result.Outputs = "success", map[string]state.Value{"y": field.Scalar(float64(id.Attempt))}
	case "negative":
		result.Outcome, result.Outputs = "success", map[string]state.Value{"y": field.Scalar(-1)}
	case "failure":
		result.Outcome = "failure"
	case "unstartable":
		result.Outcome = "unstartable"
	default:
		result.Outcome = "lost"
	}
	return Observed{id, plugins.Observation{Result: result, Provisional: what == "lost"}}
}

// play runs a script. Each line is an event, "->", and the actions that follow.
func play(t *testing.T, config Config, script string) *world {
	t.Helper()
	w := newWorld(config)
	for line := range strings.Lines(strings.TrimSpace(script)) {
		command, want, _ := strings.Cut(line, "->")
		words := strings.Fields(command)
		event := map[string]Event{
			"planned": w.planned(), "stale": Planned{Run: len(w.loop.runs), Inputs: map[string]any{}},
			"exhausted": Planned{Run: len(w.loop.runs) + 1}, "accurate": Planned{Run: len(w.loop.runs) + 1, Accurate: true}, "fitted": Fitted{Final: true},
			"pause": Pause{}, "resume": Resume{}, "cancel": Stop{Cancel: true}, "retry": Retry{w.loop.Retriable()},
			"import": Imported{w.admit([]state.Run{{Status: state.Done, Outputs: map[string]state.Value{"y": field.Scalar(1)}}})},
		}[words[0]]
		switch {
		case words[0] == "start":
			w.restart()
			event = Start{}
		case words[0] == "wait":
			duration, _ := time.ParseDuration(words[1])
			w.now, event = w.now.Add(duration), Tick{}
		case event == nil:
			var id plugins.ID
			if _, err := fmt.Sscanf(words[1], "%d.%d", &id.Run, &id.Attempt); err != nil {
				t.Fatal(line, err)
			}
			event = observed(id, words[0])
		}
		actions := w.handle(event)
		if got := describe(actions); got != strings.TrimSpace(want) {
			t.Fatalf("%sgave: %s", line, got)
		}
	}
	return w
}

func describe(actions []Action) string {
	var words []string
	for _, action := range actions {
		switch action := action.(type) {
		case Launch:
			words = append(words, fmt.Sprintf("launch %d.%d", action.ID.Run, action.ID.Attempt))
		case Cancel:
			words = append(words, fmt.Sprintf("cancel %d.%d", action.ID.Run, action.ID.Attempt))
		case Plan:
			words = append(words, "plan")
		case Refit:
			words = append(words, "refit")
		case Exit:
			words = append(words, string(action.State))
		}
	}
	return strings.Join(words, ", ")
}

func (w *world) expect(t *testing.T, want Counts) {
	t.Helper()
	if got := New(w.config, w.stored).Status().Runs; got != want {
		t.Errorf("the store has %+v", got)
	}
}

func TestBudgetAndSlots(t *testing.T) {
	play(t, Config{Parallel: 2, Budget: 3, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1, plan
		planned     -> launch 2.1
		start       -> launch 1.1, launch 2.1
		failure 2.1 -> plan
		success 1.1 ->
		planned     -> launch 3.1
		success 3.1 -> refit
		fitted      -> finished
		start       -> refit
		retry       ->
		fitted      -> launch 2.2
		success 2.2 -> refit`).expect(t, Counts{Done: 3})
}

func TestMishapsSpendNothingAndBackOff(t *testing.T) {
	play(t, Config{Parallel: 1, Budget: 2, Retries: 1, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1
		lost 1.1    -> launch 1.2
		failure 1.2 -> launch 1.3
		lost 1.3    ->
		wait 50ms   ->
		wait 50ms   -> launch 1.4
		failure 1.4 -> plan`).expect(t, Counts{Failed: 1})
}

func TestRunThatIsAlwaysLostIsGivenUp(t *testing.T) {
	script := "start -> plan\nplanned -> launch 1.1\nlost 1.1 -> launch 1.2\n"
	for attempt := 2; attempt < maxLost; attempt++ {
		script += fmt.Sprintf("lost 1.%d ->\nwait 1m -> launch 1.%d\n", attempt, attempt+1)
	}
	play(t, Config{Parallel: 1, Budget: 1, Failures: 9}, script+fmt.Sprintf("lost 1.%d -> plan", maxLost)).expect(t, Counts{Cancelled: 1})
}

func TestFirstResultCounts(t *testing.T) {
	w := play(t, Config{Parallel: 1, Budget: 1, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1
		lost 1.1    -> launch 1.2
		lost 1.1    ->
		success 1.1 -> cancel 1.2, refit
		start       -> cancel 1.2, refit
		success 1.2 ->`)
	if run := w.stored.Runs[0]; run.Outputs["y"].Numbers[0] != 1 || run.Attempts[1].Outputs["y"].Numbers[0] != 2 || len(w.loop.Abandoned()) > 0 {
		t.Errorf("got %+v", run)
	}
}

func TestStreakHaltsAndIsForgiven(t *testing.T) {
	play(t, Config{Parallel: 2, Budget: 5, Failures: 2}, `
		start       -> plan
		planned     -> launch 1.1, plan
		planned     -> launch 2.1
		failure 1.1 -> plan
		success 2.1 ->
		planned     -> launch 3.1, plan
		planned     -> launch 4.1
		failure 3.1 -> plan
		planned     -> launch 5.1
		start       -> launch 4.1, launch 5.1
		failure 4.1 -> halted
		failure 5.1 ->
		start       -> launch 3.2, launch 4.2`).expect(t, Counts{Done: 1, Failed: 1, Queued: 3})
}

func TestUnstartableHaltsQuickly(t *testing.T) {
	play(t, Config{Parallel: 1, Budget: 5, Failures: 9}, `
		start           -> plan
		planned         -> launch 1.1
		unstartable 1.1 -> launch 1.2
		unstartable 1.2 ->
		wait 1s         -> launch 1.3
		unstartable 1.3 -> halted
		start           -> launch 1.4`).expect(t, Counts{Queued: 1})
}

func TestOvertakenPlansAreDropped(t *testing.T) {
	play(t, Config{Parallel: 1, Budget: 5, Failures: 9}, `
		start     -> plan
		pause     ->
		planned   ->
		start     ->
		resume    -> plan
		import    ->
		stale     -> plan
		exhausted -> refit
		fitted    -> finished`).expect(t, Counts{Done: 1})
}

func TestTimeLimitWaitsForRunsUnderWay(t *testing.T) {
	play(t, Config{Parallel: 1, TimeLimit: time.Hour, Retries: 1, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1
		wait 40m    ->
		start       -> launch 1.1
		wait 40m    ->
		failure 1.1 -> refit
		fitted      -> finished`).expect(t, Counts{Queued: 1})
}

func TestErrorTargetWaitsForRunsUnderWay(t *testing.T) {
	w := play(t, Config{Parallel: 2, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1, plan
		accurate    ->
		success 1.1 -> refit
		fitted      -> finished`)
	if status := New(w.config, w.stored).Status(); status.State != Finished || !strings.Contains(status.Reason, "stop.error") {
		t.Errorf("got %+v", status)
	}
}

func TestCancelledRunCanStillFinish(t *testing.T) {
	play(t, Config{Parallel: 1, Budget: 5, Failures: 9}, `
		start       -> plan
		planned     -> launch 1.1
		cancel      -> cancel 1.1, stopped
		success 1.1 ->`).expect(t, Counts{Done: 1})
}

func TestTimeLeft(t *testing.T) {
	w := play(t, Config{Parallel: 2, Budget: 9, Failures: 9}, "start -> plan\nplanned -> launch 1.1, plan")
	event := observed(plugins.ID{Run: 1, Attempt: 1}, "success").(Observed)
	event.Result.Seconds = 100
	w.handle(event)
	if left := w.loop.Status().SecondsLeft; left == nil || *left != 400 {
		t.Errorf("8 runs of 100 s on 2 slots were put at %v", left)
	}
}

func TestAdmit(t *testing.T) {
	row := func(x any, y float64) state.Run {
		return state.Run{Status: state.Done, Inputs: map[string]any{"x": x}, Outputs: map[string]state.Value{"y": field.Scalar(y)}}
	}
	rows := []state.Run{row(1.0, 1), row(1.0, 1), row(1.0, 2), row("1", 1), {Status: state.Failed, Inputs: map[string]any{"x": 3.0}}}
	for noisy, want := range map[bool]int{false: 4, true: 5} {
		w := newWorld(Config{Noisy: noisy})
		w.handle(Imported{w.admit(rows)})
		if again := w.admit(rows); len(w.stored.Runs) != want || len(again) > 0 {
			t.Errorf("noisy = %v: %d runs, and %d more from a repeat", noisy, len(w.stored.Runs), len(again))
		}
	}
}

// Whatever happens in whatever order, the limits hold, nothing is launched
// before it is stored, and a stored result never changes.
func TestInvariants(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(Config{
			Parallel: rapid.IntRange(1, 3).Draw(t, "parallel"), Budget: rapid.IntRange(1, 8).Draw(t, "budget"),
			Retries: rapid.IntRange(0, 1).Draw(t, "retries"), Failures: rapid.IntRange(1, 4).Draw(t, "failures"),
		})
		results := map[int]float64{}
		var asked Action
		step := func(event Event) {
			spent, runs := w.loop.spent(), len(w.loop.runs)
			actions := w.handle(event)
			for _, action := range actions {
				switch action := action.(type) {
				case Launch:
					if attempts := w.stored.Runs[action.ID.Run-1].Attempts; len(attempts) != action.ID.Attempt || attempts[len(attempts)-1].Outcome != "" {
						t.Fatalf("%v is not the stored, open attempt of its run", action.ID)
					}
				case Plan, Refit:
					if asked != nil {
						t.Fatalf("%T while the planner is busy", action)
					}
					asked = action
				}
			}
			if len(w.loop.open) > w.config.Parallel || (len(w.loop.runs) > runs && spent+len(w.loop.open) > w.config.Budget) {
				t.Fatalf("over a limit: %+v", w.loop.Status())
			}
			if w.loop.active && !w.loop.progress.Paused && asked == nil && len(w.loop.open)+len(w.loop.ready) == 0 {
				t.Fatalf("stuck: %+v", w.loop.Status())
			}
			for _, run := range w.stored.Runs {
				if y, done := results[run.Number]; done && (run.Status != state.Done || run.Outputs["y"].Numbers[0] != y) {
					t.Fatalf("a result has changed: %+v", run)
				} else if run.Status == state.Done {
					results[run.Number] = run.Outputs["y"].Numbers[0]
				}
			}
			restarted := New(w.config, w.stored)
			if diff := cmp.Diff([]any{w.loop.Open(), w.loop.Abandoned(), w.loop.spent(), w.loop.progress.Streak},
				[]any{restarted.Open(), restarted.Abandoned(), restarted.spent(), restarted.progress.Streak}); diff != "" {
				t.Fatalf("the store is behind: %s", diff)
			}
		}
		answer := func(*rapid.T) {
			event := w.planned()
			if _, last := asked.(Refit); last {
				event = Fitted{Final: true}
			}
			if asked != nil {
				asked = nil
				step(event)
			}
		}
		observe := func(t *rapid.T) {
			if ids := slices.Concat(w.loop.Open(), w.loop.Abandoned()); len(ids) > 0 {
				what := []string{"running", "success", "failure", "negative", "lost", "unstartable"}
				step(observed(rapid.SampledFrom(ids).Draw(t, "attempt"), rapid.SampledFrom(what).Draw(t, "what")))
			}
		}
		step(Start{})
		t.Repeat(map[string]func(*rapid.T){
			"answer": answer, "answer again": answer, "observe": observe, "observe again": observe,
			"restart": func(*rapid.T) { asked = nil; w.restart(); step(Start{}) },
			"wait":    func(*rapid.T) { w.now = w.now.Add(time.Second); step(Tick{}) },
			"request": func(t *rapid.T) {
				step(rapid.SampledFrom([]Event{Resume{}, Pause{}, Resume{}, Stop{Cancel: true}, Retry{w.loop.Retriable()}}).Draw(t, "request"))
			},
		})
	})
}
