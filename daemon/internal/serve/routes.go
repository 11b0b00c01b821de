package serve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/codriver-sim/codriver/daemon/internal/problem"
)

// routes are those that take a call.
var routes = map[string]func(*server, context.Context, call) (any, error){
	"ModelInfo": func(s *server, _ context.Context, _ call) (any, error) {
		support := map[string]bool{"Evaluate": true, "Gradient": s.differentiable, "ApplyJacobian": s.differentiable, "ApplyHessian": false}
		return map[string]any{"support": support}, nil
	},
	"InputSizes": func(s *server, _ context.Context, _ call) (any, error) {
		return map[string]any{"inputSizes": []int{len(s.surrogate.Problem().Inputs)}}, nil
	},
	"OutputSizes": func(s *server, _ context.Context, c call) (any, error) {
		return map[string]any{"outputSizes": s.outputSizes(c)}, nil
	},
	"Evaluate":      (*server).evaluate,
	"Gradient":      (*server).gradient,
	"ApplyJacobian": (*server).applyJacobian,
	"ApplyHessian": func(*server, context.Context, call) (any, error) {
		return nil, refuse(http.StatusBadRequest, unsupportedFeature, "a surrogate has no Hessian")
	},
}

// A call is the body of a request. Its config is ignored.
type call struct {
	Name          string
	Input         []vector
	OutWrt, InWrt *int
	Sens, Vec     vector
}

// A vector refuses null, which encoding/json would take for 0.
type vector []float64

func (v *vector) UnmarshalJSON(data []byte) error {
	var numbers []*float64
	if json.Unmarshal(data, &numbers) != nil || slices.Contains(numbers, nil) {
		return fmt.Errorf("%.60s is not a list of finite numbers", data)
	}
	*v = make(vector, len(numbers))
	for i, number := range numbers {
		(*v)[i] = *number
	}
	return nil
}

func parseCall(body []byte) (c call, _ error) {
	if err := json.Unmarshal(body, &c); err != nil {
		if mismatch := (*json.UnmarshalTypeError)(nil); errors.As(err, &mismatch) {
			err = fmt.Errorf("%.40s is out of place, before byte %d", mismatch.Value, mismatch.Offset)
		}
		return c, invalid(`%v; a call is JSON such as {"name": %q, "input": [[1.5, 4]]}`, err, Forward)
	}
	if c.Name != Forward && c.Name != Uncertainty {
		return c, refuse(http.StatusBadRequest, modelNotFound, "there is no model %.100q; the models are %q and %q", c.Name, Forward, Uncertainty)
	}
	return c, nil
}

func (s *server) outputSizes(c call) []int {
	size := s.surrogate.Problem().Size()
	if c.Name == Forward {
		return []int{size}
	}
	return []int{size, size, 1}
}

// Texts returns the values of an input that is text, or nil. UM-Bridge carries
// only numbers, so each goes by its position, from 0.
func Texts(input problem.Input) []any {
	values := input.Choices
	if values == nil {
		values = []any{input.Fixed}
	}
	if _, isText := values[0].(string); !isText {
		return nil
	}
	return values
}

// point returns the values of a call's inputs.
func (s *server) point(c call) (map[string]any, error) {
	described := s.surrogate.Problem()
	if len(c.Input) != 1 || len(c.Input[0]) != len(described.Inputs) {
		return nil, invalid("input must be a list of one vector, with a number for each of %q", described.InputNames())
	}
	values := map[string]any{}
	for i, input := range described.Inputs {
		number := c.Input[0][i]
		values[input.Name] = number
		if texts := Texts(input); texts != nil {
			if number != math.Trunc(number) || number < 0 || number >= float64(len(texts)) {
				return nil, invalid("input %q is %v, and must be the position of one of %q, from 0", input.Name, number, texts)
			}
			values[input.Name] = texts[int(number)]
		}
	}
	values, err := described.CheckValues(values)
	if err != nil {
		return nil, invalid("%v", err)
	}
	if !described.Within(values) {
		s.outside()
	}
	return values, nil
}

func (s *server) evaluate(ctx context.Context, c call) (any, error) {
	point, err := s.point(c)
	if err != nil {
		return nil, err
	}
	prediction, err := s.surrogate.Predict(ctx, []map[string]any{point})
	if err != nil {
		return nil, err
	}
	vectors := [][]float64{prediction.Mean[0], prediction.Deviation[0], prediction.Failure}
	return map[string]any{"output": vectors[:len(s.outputSizes(c))]}, nil
}

// jacobian returns the derivatives of the output vector that a call names.
func (s *server) jacobian(ctx context.Context, c call) ([][]float64, error) {
	const failureVector = 2
	switch last := len(s.outputSizes(c)) - 1; {
	case !s.differentiable:
		return nil, refuse(http.StatusBadRequest, unsupportedFeature, "the campaign's model has no gradient")
	case c.InWrt == nil || *c.InWrt != 0:
		return nil, invalid("inWrt must be 0, since there is one input vector")
	case c.OutWrt == nil || *c.OutWrt < 0 || *c.OutWrt > last:
		return nil, invalid("outWrt must be the position of an output vector, from 0 to %d", last)
	case *c.OutWrt == failureVector:
		return nil, refuse(http.StatusBadRequest, unsupportedFeature, "the chance of failure has no gradient")
	}
	point, err := s.point(c)
	if err != nil {
		return nil, err
	}
	jacobian, err := s.surrogate.Jacobian(ctx, point)
	return [][][]float64{jacobian.Mean, jacobian.Deviation}[*c.OutWrt], err
}

// gradient answers with sensᵀ·J.
func (s *server) gradient(ctx context.Context, c call) (any, error) {
	rows, err := s.jacobian(ctx, c)
	if err != nil {
		return nil, err
	} else if len(c.Sens) != len(rows) {
		return nil, invalid("sens has %d values, and needs one for each of the output vector's %d", len(c.Sens), len(rows))
	}
	gradient := make([]float64, len(rows[0]))
	for i, row := range rows {
		floats.AddScaled(gradient, c.Sens[i], row)
	}
	return map[string]any{"output": gradient}, nil
}

// applyJacobian answers with J·vec.
func (s *server) applyJacobian(ctx context.Context, c call) (any, error) {
	rows, err := s.jacobian(ctx, c)
	if err != nil {
		return nil, err
	} else if len(c.Vec) != len(rows[0]) {
		return nil, invalid("vec has %d values, and needs one for each of the %d inputs", len(c.Vec), len(rows[0]))
	}
	product := make([]float64, len(rows))
	for i, row := range rows {
		product[i] = floats.Dot(row, c.Vec)
	}
	return map[string]any{"output": product}, nil
}
