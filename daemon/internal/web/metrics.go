package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/codriver-sim/codriver/daemon/internal/loop"
	"github.com/codriver-sim/codriver/state"
)

// metrics sends the status beside the collectors of Go and of the process. Its
// names are a promise. It needs no token, so it must hold no value of any run.
func metrics(w http.ResponseWriter, r *http.Request, records Records) error {
	status, registry := records.Status, prometheus.NewRegistry()
	gauges := func(name, help string, labels ...string) *prometheus.GaugeVec {
		vector := prometheus.NewGaugeVec(prometheus.GaugeOpts{Namespace: "codriver", Name: name, Help: help}, labels)
		registry.MustRegister(vector)
		return vector
	}

	runs := gauges("runs", "Runs with each status.", "status")
	for name, count := range map[state.Status]int{
		state.Done: status.Runs.Done, state.Failed: status.Runs.Failed, state.Running: status.Runs.Running,
		state.Queued: status.Runs.Queued, state.Cancelled: status.Runs.Cancelled,
	} {
		runs.WithLabelValues(string(name)).Set(float64(count))
	}
	states := gauges("state", "1 for the campaign's state, and 0 for the others.", "state")
	for _, name := range []loop.State{loop.Running, loop.Paused, loop.Finished} {
		states.WithLabelValues(string(name)).Set(0)
	}
	states.WithLabelValues(string(status.State)).Set(1)
	errors := gauges("estimated_error_ratio", "An output's estimated RMSE over its standard deviation.", "output")
	for output, estimate := range status.Error {
		errors.WithLabelValues(output).Set(estimate)
	}
	if status.SecondsLeft != nil {
		gauges("time_left_seconds", "The estimated time to the first stop rule.").WithLabelValues().Set(*status.SecondsLeft)
	}
	promhttp.HandlerFor(prometheus.Gatherers{registry, prometheus.DefaultGatherer}, promhttp.HandlerOpts{DisableCompression: true}).ServeHTTP(w, r)
	return nil
}
