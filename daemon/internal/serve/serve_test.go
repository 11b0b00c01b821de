package serve

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
	"github.com/codriver-sim/codriver/daemon/internal/plannertest"
)

type client struct {
	t         *testing.T
	url, host string
	surrogate *emulator.Emulator
	warnings  atomic.Int32
}

func start(t *testing.T, kind string) *client {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	c := &client{t: t, url: "http://" + listener.Addr().String()}
	c.surrogate = plannertest.Fit(t, plannertest.Mixed+plannertest.Models[kind], 16, plannertest.MixedSimulator)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- Serve(ctx, listener, c.surrogate, func() { c.warnings.Add(1) }) }()
	t.Cleanup(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return c
}

func (c *client) send(method, route, body string) (int, string) {
	c.t.Helper()
	request, _ := http.NewRequestWithContext(c.t.Context(), method, c.url+route, strings.NewReader(body))
	request.Host = c.host
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		c.t.Fatal(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, strings.TrimSpace(string(answer))
}

func output[T any](c *client, route string, call map[string]any) T {
	c.t.Helper()
	body, _ := json.Marshal(call)
	status, text := c.send(http.MethodPost, route, string(body))
	var answer struct{ Output T }
	if err := json.Unmarshal([]byte(text), &answer); err != nil || status != http.StatusOK {
		c.t.Fatalf("%s gave %d %s", route, status, text)
	}
	return answer.Output
}

func (c *client) evaluate(model string, point []float64) [][]float64 {
	c.t.Helper()
	return output[[][]float64](c, "/Evaluate", map[string]any{"name": model, "input": [][]float64{point}, "config": map[string]any{}})
}

const values = 21 // of plannertest.Mixed

func TestProtocol(t *testing.T) {
	c := start(t, "gp")
	want, err := c.surrogate.PredictPoints(t.Context(), [][]float64{{2.3, 1, 0.7, 2}})
	point := []float64{2.3, 1, 2.5, 0.7, 2}
	if diff := cmp.Diff([][]float64{want.Mean[0], want.Mean[0], want.Deviation[0], want.Failure},
		append(c.evaluate(Forward, point), c.evaluate(Uncertainty, point)...)); err != nil || diff != "" {
		t.Error(err, diff)
	}
	const forward, at = `{"name": "forward", `, `"input": [[1, 0, 2.5, 1, 2]]`
	for _, call := range []struct {
		route, body string
		status      int
		says        string
	}{
		{"GET /Info", "", 200, `{"models":["forward","uncertainty"],"protocolVersion":1.0}`},
		{"GET //Info", "", 200, `"models"`},
		{"POST /InputSizes", forward + `"config": {}}`, 200, `{"inputSizes":[5]}`},
		{"POST /OutputSizes", `{"name": "forward"}`, 200, `{"outputSizes":[21]}`},
		{"POST /OutputSizes", `{"name": "uncertainty"}`, 200, `{"outputSizes":[21,21,1]}`},
		{"POST /ModelInfo", `{"name": "forward"}`, 200, `"ApplyHessian":false,"ApplyJacobian":true,"Evaluate":true,"Gradient":true`},
		{"POST /Evaluate", `{"name": "other"}`, 400, `{"error":{"type":"ModelNotFound"`},
		{"POST /Evaluate", `{"name": `, 400, `"type":"InvalidInput"`},
		{"POST /Evaluate", forward + `"input": [1, 0, 2.5, 1, 2]}`, 400, "not a list of finite numbers"},
		{"POST /Evaluate", forward + `"input": [[1, 0]]}`, 400, "a number for each of"},
		{"POST /Evaluate", forward + `"input": [[null, 0, 2.5, 1, 2]]}`, 400, "not a list of finite numbers"},
		{"POST /Evaluate", forward + `"input": [[NaN, 0, 2.5, 1, 2]]}`, 400, `"type":"InvalidInput"`},
		{"POST /Evaluate", forward + `"input": [[1e999, 0, 2.5, 1, 2]]}`, 400, "not a list of finite numbers"},
		{"POST /Evaluate", forward + `"input": [[1, 3, 2.5, 1, 2]]}`, 400, "position of one of"},
		{"POST /Evaluate", forward + `"input": [[1, 0, 2, 1, 2]]}`, 400, "differs from 2.5"},
		{"POST /Evaluate", forward + `"input": [[1, 0, 2.5, 0, 2]]}`, 400, "is not above 0"},
		{"POST /Evaluate", forward + `"input": [[1, 0, 2.5, 1, 2.5]]}`, 400, "not a whole number"},
		{"POST /Evaluate", forward + at + strings.Repeat(" ", baseRequestSize+bytesPerValue*values) + "}", 413, "one point at a time"},
		{"POST /Gradient", forward + at + `, "inWrt": 0, "outWrt": 0, "sens": [1]}`, 400, "sens has 1 values"},
		{"POST /Gradient", forward + at + `, "inWrt": 0, "outWrt": 1}`, 400, "outWrt must"},
		{"POST /Gradient", forward + at + `, "outWrt": 0}`, 400, "inWrt must"},
		{"POST /Gradient", `{"name": "uncertainty", ` + at + `, "inWrt": 0, "outWrt": 2}`, 400, "UnsupportedFeature"},
		{"POST /ApplyJacobian", forward + at + `, "inWrt": 0, "outWrt": 0, "vec": [1]}`, 400, "vec has 1 values"},
		{"POST /ApplyJacobian", forward + at + `, "inWrt": 0, "outWrt": 0, "vec": [1.7e308, 0, 0, 1.7e308, 0]}`, 500, "InvalidOutput"},
		{"POST /ApplyHessian", forward + at + "}", 400, "UnsupportedFeature"},
		{"GET /Evaluate", "", 405, "takes POST"},
		{"GET /", "", 404, "GET /Info"},
	} {
		method, route, _ := strings.Cut(call.route, " ")
		if status, answer := c.send(method, route, call.body); status != call.status || !strings.Contains(answer, call.says) {
			t.Errorf("%s %.80s gave %d %.200s", call.route, call.body, status, answer)
		}
	}
	before := c.warnings.Load()
	c.evaluate(Forward, []float64{-2, 1, 2.5, 0.7, 2})
	c.evaluate(Forward, []float64{-3, 1, 2.5, 0.7, 2})
	if before != 0 || c.warnings.Load() != 1 {
		t.Errorf("there were %d warnings within the bounds, and %d in all", before, c.warnings.Load())
	}
	for host, want := range map[string]int{"localhost:1": 200, "[::1]:1": 200, "127.0.0.1": 200, "example.test": 403, "localhost.example.test:1": 403} {
		c.host = host
		if status, _ := c.send(http.MethodGet, "/Info", ""); status != want {
			t.Errorf("the Host header %s gave %d", host, status)
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for kind := range plannertest.Models {
		t.Run(kind, func(t *testing.T) {
			c, point := start(t, kind), []float64{0.83, 2, 2.5, 1.9, 3}
			call := map[string]any{"name": Uncertainty, "input": [][]float64{point}, "inWrt": 0}
			if !slices.Contains([]string{"auto", "gp", "dgp", "deepicm", "wami"}, kind) {
				_, info := c.send(http.MethodPost, "/ModelInfo", `{"name": "forward"}`)
				_, answer := c.send(http.MethodPost, "/Gradient", `{"name": "forward"}`)
				if !strings.Contains(info, `"Gradient":false`) || !strings.Contains(answer, unsupportedFeature) {
					t.Errorf("a model without gradients gave %s and %s", info, answer)
				}
				return
			}
			const step = 1e-2 // shorter ones show the rounding of a small variance
			deviations := c.evaluate(Uncertainty, point)[1]
			for _, input := range []int{0, 3} { // on a linear and on a log scale
				direction, above, below := make([]float64, len(point)), slices.Clone(point), slices.Clone(point)
				direction[input], above[input], below[input] = 1, point[input]+step, point[input]-step
				high, low := c.evaluate(Uncertainty, above), c.evaluate(Uncertainty, below)
				for vector := range 2 {
					sens, sum := make([]float64, values), 0.0
					call["outWrt"], call["vec"], call["sens"] = vector, direction, sens
					for k, got := range output[[]float64](c, "/ApplyJacobian", call) {
						near(t, fmt.Sprintf("the slope of value %d in vector %d by input %d", k, vector, input), got, (high[vector][k]-low[vector][k])/(2*step), 0.01*deviations[k])
						sens[k] = float64(k + 1)
						sum += sens[k] * got
					}
					gradient := output[[]float64](c, "/Gradient", call)
					near(t, "the gradient", gradient[input], sum, 0)
					near(t, "the gradient by a choice and a fixed input", math.Hypot(gradient[1], gradient[2]), 0, 0)
				}
			}
		})
	}
}

// FuzzRequest wants JSON of the protocol's form for any call, and no fault of the
// server's but a result that overflows.
func FuzzRequest(f *testing.F) {
	s := newServer(plannertest.Fit(f, plannertest.Mixed+plannertest.Models["gp"], 8, plannertest.MixedSimulator), false, func() {})
	names := slices.Sorted(maps.Keys(routes))
	for route := range names {
		f.Add(uint8(route), `{"name": "uncertainty", "input": [[1, 0, 2.5, 1e3, 2]], "inWrt": 0, "outWrt": 1, "vec": [1, 0, 0, -1, 0], "sens": [1`+strings.Repeat(",0", values-1)+`]}`)
	}
	f.Fuzz(func(t *testing.T, route uint8, body string) {
		response := httptest.NewRecorder()
		s.ServeHTTP(response, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/"+names[int(route)%len(names)], strings.NewReader(body)))
		var answer struct{ Error *refusal }
		err := json.Unmarshal(response.Body.Bytes(), &answer)
		if err != nil || (answer.Error == nil) != (response.Code == http.StatusOK) || response.Body.Len() > 4096 ||
			(response.Code >= 500 && !strings.Contains(answer.Error.Message, "unsupported value")) {
			t.Errorf("%d %s, %v", response.Code, response.Body, err)
		}
	})
}

func near(t *testing.T, what string, got, want, slack float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 2e-3*math.Abs(want)+slack) {
		t.Errorf("%s is %v, not %v", what, got, want)
	}
}
