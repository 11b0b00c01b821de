package analysis

import "math/bits"

const (
	// pathCount is the number of paths from which an interval is taken.
	pathCount = 48
	// replicates is the number of independent scramblings of the Sobol sequence.
	// They show the error of integration.
	replicates = 8
	// operations is what the predictions of one step may cost: a second or so.
	operations = 3e10
	// batchValues bounds the predicted values that are held at once.
	batchValues = 1 << 19
)

// An effort says at how many points each step predicts.
type effort struct {
	batch    int // points at a time
	samples  int // for distributions
	rows     int // in each replicate of the indices, at inputs + 2 points a row
	pathRows int // of those, how many also follow the paths
	levels   int // of an input, on its main effect
	others   int // over which each level is averaged
}

// newEffort spends the same number of operations on each step, given those of one
// prediction. The lower limits keep the results of use, and the upper ones are
// where more points would change nothing that is shown.
func newEffort(cost float64, inputs, nodes int) effort {
	points := int(operations / cost)
	e := effort{batch: max(1, min(4096, batchValues/nodes)), levels: 21}
	if points < inputs*e.levels*32 {
		e.levels = 9
	}
	e.samples = powerOfTwo(points/4, 512, 16384)
	e.rows = powerOfTwo(points/(replicates*(inputs+2)), 16, 2048)
	e.pathRows = min(e.rows, powerOfTwo(2048/(inputs+2), 8, 64))
	e.others = powerOfTwo(min(points/4, 16384)/(inputs*e.levels), 8, 256)
	return e
}

// powerOfTwo rounds down to a count at which a Sobol sequence is balanced.
func powerOfTwo(count, least, most int) int {
	return 1 << (bits.Len(uint(min(max(count, least), most))) - 1)
}
