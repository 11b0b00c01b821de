package kriging

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
	"github.com/codriver-sim/codriver/surrogates/internal/snapshot"
)

// payload is the state inside its envelope.
type payload[W Warp] struct {
	Settings storedSettings `json:"settings"`
	Fits     []fit[W]       `json:"fits"`
}

type storedSettings struct {
	Kernel  string  `json:"kernel"`
	Noisy   bool    `json:"noisy"`
	Nugget  float64 `json:"nugget"`
	Variant string  `json:"variant,omitzero"`
}

// fit holds the hyperparameters of one output.
type fit[W Warp] struct {
	LengthScales []float64 `json:"length_scales"`
	Nugget       float64   `json:"nugget"`
	Scale        float64   `json:"scale"`
	Warp         W         `json:"warp,omitzero"`
}

func (m Model[W]) storedSettings() storedSettings {
	return storedSettings{Kernel: m.Kernel.String(), Noisy: m.Noisy, Nugget: m.Nugget, Variant: m.Variant}
}

func (m Model[W]) encodeState(data surrogates.Data, fits []fit[W]) ([]byte, error) {
	encoded, err := json.Marshal(payload[W]{Settings: m.storedSettings(), Fits: fits})
	if err != nil {
		return nil, fmt.Errorf("the fit is not finite: %w", err)
	}
	return m.Format.Seal(data, encoded), nil
}

func (m Model[W]) decodeState(data surrogates.Data, state []byte) ([]fit[W], error) {
	encoded, err := m.Format.OpenFor(data, state)
	if err != nil {
		return nil, err
	}
	p, ok := decodePayload[W](encoded, len(data.Inputs[0]), len(data.Outputs[0]))
	if !ok {
		return nil, fmt.Errorf("%w: its hyperparameters are not valid", surrogates.ErrState)
	}
	if p.Settings != m.storedSettings() {
		return nil, fmt.Errorf("%w: it was fitted with other settings", surrogates.ErrState)
	}
	return p.Fits, nil
}

// warmStart returns the earlier fit of each output, or zero fits if the state
// holds none of this shape.
func warmStart[W Warp](format snapshot.Format, state []byte, inputs, outputs int) []fit[W] {
	if encoded, err := format.Open(state); err == nil {
		if p, ok := decodePayload[W](encoded, inputs, outputs); ok {
			return p.Fits
		}
	}
	return make([]fit[W], outputs)
}

func decodePayload[W Warp](encoded []byte, inputs, outputs int) (p payload[W], ok bool) {
	if json.Unmarshal(encoded, &p) != nil || len(p.Fits) != outputs {
		return p, false
	}
	for _, f := range p.Fits {
		if len(f.LengthScales) != inputs || slices.Min(f.LengthScales) <= 0 || f.Nugget <= 0 || f.Scale < 0 || !f.Warp.Valid(inputs) {
			return p, false
		}
	}
	return p, true
}
