package gp

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

const format snapshot.Format = "gp/1"

// payload is the state inside its envelope.
type payload struct {
	Settings settings `json:"settings"`
	Fits     []fit    `json:"fits"`
}

type settings struct {
	Kernel string  `json:"kernel"`
	Noisy  bool    `json:"noisy"`
	Nugget float64 `json:"nugget"`
}

// fit holds the hyperparameters of one output.
type fit struct {
	LengthScales []float64 `json:"length_scales"`
	Nugget       float64   `json:"nugget"`
	Scale        float64   `json:"scale"`
}

func (m Model) settings() settings {
	return settings{Kernel: m.Kernel.String(), Noisy: m.Noisy, Nugget: m.Nugget}
}

func (m Model) encodeState(data surrogates.Data, fits []fit) ([]byte, error) {
	encoded, err := json.Marshal(payload{Settings: m.settings(), Fits: fits})
	if err != nil {
		return nil, fmt.Errorf("the fit is not finite: %w", err)
	}
	return format.Seal(data, encoded), nil
}

func (m Model) decodeState(data surrogates.Data, state []byte) ([]fit, error) {
	encoded, err := format.OpenFor(data, state)
	if err != nil {
		return nil, err
	}
	p, ok := decodePayload(encoded, len(data.Inputs[0]), len(data.Outputs[0]))
	if !ok {
		return nil, fmt.Errorf("%w: its hyperparameters are not valid", surrogates.ErrState)
	}
	if p.Settings != m.settings() {
		return nil, fmt.Errorf("%w: it was fitted with other settings", surrogates.ErrState)
	}
	return p.Fits, nil
}

// warmStart returns the earlier fit of each output, or zero fits if the state
// holds none of this shape.
func warmStart(state []byte, inputs, outputs int) []fit {
	if encoded, err := format.Open(state); err == nil {
		if p, ok := decodePayload(encoded, inputs, outputs); ok {
			return p.Fits
		}
	}
	return make([]fit, outputs)
}

func decodePayload(encoded []byte, inputs, outputs int) (p payload, ok bool) {
	if json.Unmarshal(encoded, &p) != nil || len(p.Fits) != outputs {
		return p, false
	}
	for _, f := range p.Fits {
		if len(f.LengthScales) != inputs || slices.Min(f.LengthScales) <= 0 || f.Nugget <= 0 || f.Scale < 0 {
			return p, false
		}
	}
	return p, true
}
