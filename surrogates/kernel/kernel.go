// Package kernel names the correlation functions that models can use.
//
// Each is a function of the scaled distance r = √Σ((xᵢ − x′ᵢ)/ℓᵢ)², where ℓᵢ is
// the length scale of input i (Rasmussen and Williams 2006, section 4.2). A
// kernel written elsewhere as exp(−d²/θ) is [Gaussian] with ℓ² = θ/2.
package kernel

import (
	"fmt"
	"slices"
)

// Kernel is a stationary correlation function. The zero value is [Matern52].
type Kernel int

// The kernels.
const (
	Matern52 Kernel = iota // (1 + s + s²/3)·exp(−s) with s = √5·r; twice differentiable responses
	Matern32               // (1 + s)·exp(−s) with s = √3·r; once differentiable responses
	Gaussian               // exp(−r²/2); analytic responses
)

var names = []string{Matern52: "matern52", Matern32: "matern32", Gaussian: "gaussian"}

// Parse returns the kernel named "matern52", "matern32" or "gaussian".
func Parse(name string) (Kernel, error) {
	index := slices.Index(names, name)
	if index < 0 {
		return 0, fmt.Errorf("unknown kernel %q: use matern52, matern32 or gaussian", name)
	}
	return Kernel(index), nil
}

// String returns the name that [Parse] reads.
func (k Kernel) String() string {
	if k < 0 || int(k) >= len(names) {
		return fmt.Sprintf("Kernel(%d)", int(k))
	}
	return names[k]
}
