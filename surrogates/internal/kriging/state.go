package kriging

import (
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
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

// suits reports whether a payload is safe to use on the data.
func (p payload[W]) suits(data surrogates.Data) bool {
	inputs := len(data.Inputs[0])
	return len(p.Fits) == len(data.Outputs[0]) && !slices.ContainsFunc(p.Fits, func(f fit[W]) bool {
		return len(f.LengthScales) != inputs || slices.Min(f.LengthScales) <= 0 ||
			f.Nugget <= 0 || f.Scale < 0 || !f.Warp.Valid(inputs)
	})
}
