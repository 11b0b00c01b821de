package mcmc

// Run makes the sweeps, of which the first half is burn-in, and returns evenly spaced
// samples of the second. The last of them is the final state.
func Run[S any](sweeps, draws int, sweep func(burnIn bool) error, keep func() S) ([]S, error) {
	burnIn := sweeps / 2
	samples := make([]S, 0, draws)
	for done := 1; done <= sweeps; done++ {
		if err := sweep(done <= burnIn); err != nil {
			return nil, err
		}
		for len(samples) < (done-burnIn)*draws/(sweeps-burnIn) {
			samples = append(samples, keep())
		}
	}
	return samples, nil
}
