// Package emulator is a fitted model in the user's units. It predicts, differentiates,
// draws paths, estimates its own error, and freezes itself for an export.
package emulator

import (
	"errors"
	"sync"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
	"github.com/codriver-sim/codriver/designs"
	"github.com/codriver-sim/codriver/internal/field"
	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/failure"
	"github.com/codriver-sim/codriver/surrogates/fields"
	"github.com/codriver-sim/codriver/surrogates/kernel"
)

// A Run is a done run as a model needs it.
type Run struct {
	Number  int
	Point   []float64
	Outputs map[string]field.Value
}

// Data are the runs that a fit learns from.
type Data struct {
	Done []Run
	// Failed are the points at which the simulator has failed.
	Failed [][]float64
}

// Points returns those of the done runs.
func (d Data) Points() [][]float64 {
	points := make([][]float64, len(d.Done))
	for i, run := range d.Done {
		points[i] = run.Point
	}
	return points
}

// An Emulator predicts the simulator in the user's units.
type Emulator struct {
	// Errors are its estimated errors, by output.
	Errors map[string]float64

	problem    *problem.Problem
	model      Model
	space      space
	runs       []Run
	failed     int
	classifier *failure.Classifier // nil if no run has failed
	stored     *Stored
	scales     []scale
	posterior  *fields.Posterior
	// inner is the posterior of the components, or nil for a model of whole fields.
	inner *fields.Decomposition
	noise func() []float64
}

// setPosterior is the one place where a model of scalars is told from one of fields.
func (e *Emulator) setPosterior(posterior *fields.Posterior, err error) error {
	if err != nil {
		return err
	}
	e.posterior, e.inner, e.noise = posterior, nil, sync.OnceValue(posterior.Noise)
	if inner, ok := posterior.Decomposition(); ok {
		e.inner = &inner
	}
	return nil
}

// Problem returns the inputs and outputs that the emulator has.
func (e *Emulator) Problem() *problem.Problem { return e.problem }

// Kind names the model that was fitted.
func (e *Emulator) Kind() string { return e.model.Kind }

// Runs returns the done runs that were fitted. They must not be changed.
func (e *Emulator) Runs() []Run { return e.runs }

// Failed returns the number of failed runs.
func (e *Emulator) Failed() int { return e.failed }

// Chain returns the draws of an output's Markov chain, or nil if the model has none.
func (e *Emulator) Chain(output int) []surrogates.Sample { return e.posterior.Chain(output) }

// ByComponents reports whether the model is one of scalars, which sees a field
// through its principal components.
func (e *Emulator) ByComponents() bool { return e.inner != nil }

// Design returns the posterior as criteria see it, and how they combine its draws.
func (e *Emulator) Design() (*surrogates.Posterior, designs.Combination) {
	combination := e.model.kind().combination
	if combination == designs.Determinant && e.problem.HasFields() {
		combination = designs.MeanOverDraws // the determinant would ignore the sizes of components
	} else if e.model.Kind == "dgp" && e.model.Kernel == kernel.Gaussian {
		combination = designs.MeanOverDraws // the paper's criteria, whose IMSE has a closed form
	}
	return e.posterior.Design(), combination
}

// Classifier returns what knows where the simulator fails, or nil if it never has.
func (e *Emulator) Classifier() *failure.Classifier { return e.classifier }

// failureChances returns the chance of failure at encoded points.
func (e *Emulator) failureChances(points [][]float64) []float64 {
	if e.classifier == nil {
		return make([]float64, len(points))
	}
	return e.classifier.Chance(points)
}

// WorkingPoints spreads count points over the space, and returns those at which
// the simulator is more likely to work than to fail, with their share. If there
// are none, it returns them all, and 0.
func (e *Emulator) WorkingPoints(count int) ([][]float64, float64, error) {
	points := e.space.Sample(count, e.problem.SeedFor("estimate", 0))
	encoded, err := e.space.Encode(points)
	if err != nil {
		return nil, 0, err
	} else if len(points) == 0 {
		return nil, 0, errors.New("no inputs meet the constraints")
	}
	var working [][]float64
	for i, chance := range e.failureChances(encoded) {
		if chance < 0.5 {
			working = append(working, points[i])
		}
	}
	if len(working) == 0 {
		return points, 0, nil
	}
	return working, float64(len(working)) / float64(count), nil
}

// weights returns the weights of an ensemble's members by output, or nil for
// another model.
func (e *Emulator) weights() (byOutput map[string]map[string]float64) {
	inner := e.inner
	if inner == nil {
		return nil
	}
	total := make([]float64, len(e.problem.Outputs))
	for _, component := range inner.Components {
		total[component.Output] += component.Weight
	}
	// A field's members weigh as much as the variance that they carry.
	for k, weights := range memberWeights(inner.Posterior) {
		component := inner.Components[k]
		if byOutput == nil {
			byOutput = map[string]map[string]float64{}
		}
		name := e.problem.Outputs[component.Output].Name
		if byOutput[name] == nil {
			byOutput[name] = map[string]float64{}
		}
		for member, weight := range weights {
			if component.Weight > 0 {
				byOutput[name][member] += weight * component.Weight / total[component.Output]
			}
		}
	}
	return byOutput
}
