package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/examples/fem"
	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/internal/parallel"
	"github.com/codriver-sim/codriver/internal/score"
	"github.com/codriver-sim/codriver/sdk"
	"github.com/codriver-sim/codriver/state"
)

// Mesh measures fields on scattered nodes: the models' errors on the blade's stress, and then
// the time and memory that large meshes take.
func Mesh(ctx context.Context, w io.Writer) error {
	if err := blade(ctx, newReport(w, "model", "rmse_mpa", "coverage", "held_out_rmse_mpa", "held_out_coverage", "seconds")); err != nil {
		return err
	}
	fmt.Fprintln(w)
	out := newReport(w, "nodes", "model", "seconds", "megabytes")
	for _, model := range []string{"auto", "lmc"} {
		for _, nodes := range []int{5000, 50_000} {
			m, err := timeMesh(ctx, model, nodes)
			if err == nil {
				err = out.row(nodes, model, m.seconds, m.megabytes)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// newMeshTrial starts a campaign whose output y is on some nodes in space. The caller removes the sandbox.
func newMeshTrial(ctx context.Context, model string, inputs int, nodes [][]float64) (*trial, *sandbox, error) {
	s, err := newSandbox(fmt.Sprintf("model.kind = %q\naxis = [{ name = 'node', points = 'nodes.csv' }]\n%saxes = ['node']\n", model, unitInputs(inputs)))
	if err != nil {
		return nil, nil, err
	}
	table := bytes.NewBufferString("a,b,c\n")
	for _, node := range nodes {
		fmt.Fprintf(table, "%v,%v,%v\n", node[0], node[1], node[2])
	}
	t := &trial{}
	if err = s.write("nodes.csv", table.Bytes()); err == nil {
		t.campaign, err = campaign.Load(ctx, s.dir, campaign.AskOnce)
	}
	if err != nil {
		s.remove()
	}
	return t, s, err
}

// A bladeStudy holds runs of the blade, the first of which are fitted, without every tenth node.
type bladeStudy struct {
	points, nodes, stresses [][]float64
	kept, held              []int
}

const bladeRuns, bladeFresh = 20, 20

func newBladeStudy(ctx context.Context) (*bladeStudy, error) {
	options := sdk.Options{"field": true}
	description, err := fem.Simulator().Describe(options)
	if err != nil {
		return nil, err
	}
	space, _ := designs.NewSpace(designs.Input{Max: 1}, designs.Input{Max: 1})
	b := &bladeStudy{
		points: slices.Concat(designs.LatinHypercube(space, bladeRuns, 1), designs.Sobol(space, bladeFresh, 2)),
		nodes:  slices.Collect(slices.Chunk(description.Axes[0].Values, 3)), stresses: make([][]float64, bladeRuns+bladeFresh),
	}
	order := rand.New(rand.NewPCG(1, 1)).Perm(len(b.nodes))
	b.held, b.kept = order[:len(order)/10], slices.Sorted(slices.Values(order[len(order)/10:]))
	return b, parallel.For(ctx, len(b.points), func(i int) error {
		inputs := map[string]any{"pressure_side": 0.25 + b.points[i][0]/2, "suction_side": 0.25 + b.points[i][1]/2}
		outputs, err := fem.Simulator().Evaluate(ctx, &sdk.Run{Inputs: inputs, Options: options})
		b.stresses[i] = outputs["stress_field"].Values
		return err
	})
}

func at[T any](values []T, positions []int) (picked []T) {
	for _, position := range positions {
		picked = append(picked, values[position])
	}
	return picked
}

func blade(ctx context.Context, out report) error {
	b, err := newBladeStudy(ctx)
	if err != nil {
		return err
	}
	for _, model := range []string{"auto", "gp", "separable", "lmc", "nonseparable"} {
		cells, err := b.measure(ctx, model)
		if err == nil {
			err = out.row(append([]any{model}, cells...)...)
		}
		if err != nil {
			return err
		}
	}
	// To compare with: the mean of the runs, and at a node that is held out the truth at the nearest other.
	var truth, means, heldTruth, nearest []float64
	for _, run := range b.stresses[bladeRuns:] {
		for _, node := range b.kept {
			truth, means = append(truth, run[node]), append(means, floats.Sum(array.Column(b.stresses[:bladeRuns], node))/bladeRuns)
		}
		for _, node := range b.held {
			distances := each(b.kept, func(other int) float64 { return floats.Distance(b.nodes[node], b.nodes[other], 2) })
			heldTruth, nearest = append(heldTruth, run[node]), append(nearest, run[b.kept[floats.MinIdx(distances)]])
		}
	}
	return out.row("mean run, or nearest node", score.RMSE(truth, means), nil, score.RMSE(heldTruth, nearest), nil, nil)
}

func (b *bladeStudy) measure(ctx context.Context, model string) (cells []any, _ error) {
	t, s, err := newMeshTrial(ctx, model, 2, at(b.nodes, b.kept))
	if err != nil {
		return nil, err
	}
	defer s.remove()
	for i, point := range b.points[:bladeRuns] {
		t.add(point, at(b.stresses[i], b.kept))
	}
	began := time.Now()
	surrogate, _, err := t.fit(ctx)
	if err != nil {
		return nil, err
	}
	seconds := time.Since(began).Seconds()
	for k, nodes := range [][]int{b.kept, b.held} {
		if k > 0 && surrogate.ByComponents() {
			return append(cells, nil, nil, seconds), nil
		}
		var inputs []map[string]any
		var places []problem.Place
		var truth []float64
		for i, point := range b.points[bladeRuns:] {
			for _, node := range nodes {
				inputs, places = append(inputs, t.campaign.Values(point)), append(places, problem.Place{b.nodes[node]})
				truth = append(truth, b.stresses[bladeRuns+i][node])
			}
		}
		prediction, err := surrogate.PredictAt(ctx, inputs, places)
		if err != nil {
			return nil, err
		}
		means := array.Column(prediction.Mean, 0)
		cells = append(cells, score.RMSE(truth, means), score.Coverage(truth, means, variancesOf(prediction, 0), 0.95))
	}
	return append(cells, seconds), nil
}

// timeMesh times a predict that fits 100 runs of 4 inputs, and prints the field at one point. The
// field is a hot spot that moves and widens, on a wave.
func timeMesh(ctx context.Context, model string, count int) (measurement, error) {
	const runs, inputs = 100, 4
	random, nodes := rand.New(rand.NewPCG(1, 1)), array.Rows(count, 3)
	for _, node := range nodes {
		node[0], node[1], node[2] = random.Float64(), random.Float64(), random.Float64()
	}
	t, s, err := newMeshTrial(ctx, model, inputs, nodes)
	if err != nil {
		return measurement{}, err
	}
	defer s.remove()
	space, _ := t.campaign.Space() // loading has checked the inputs
	for _, x := range designs.Sobol(space, runs, 1) {
		t.add(x, each(nodes, func(node []float64) float64 {
			return math.Exp(-math.Pow(floats.Distance(node, []float64{x[0], x[1], 0.5}, 2)/(0.3+x[2]/5), 2)) + math.Sin(3*node[2]+x[3])
		}))
	}
	if err := state.Write(t.campaign.StoreFile(), t.stored); err != nil {
		return measurement{}, err
	}
	if err := s.write(testFile, []byte("x1,x2,x3,x4\n0.5,0.5,0.5,0.5\n")); err != nil {
		return measurement{}, err
	}
	return s.runTo(ctx, io.Discard, "", "predict", "--at", testFile)
}
