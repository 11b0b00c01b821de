package analysis

import "math/bits"

const (
	// pathCount is the number of paths from which an interval is taken.
	pathCount = 48
	// replicates is the number of independent scramblings of the Sobol sequence.
	// They show the error of integration. More, and shorter, would raise it.
	replicates = 4
	// operations is the unit of a step's budget: a second or so on one core.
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

	points    int  // of all steps
	excessive bool // if even the lower limits are far over the budget
}

// newEffort gives the indices three units and the other steps a quarter each, given
// the cost of one prediction. The lower limits keep the results of use, and the
// upper ones are where more points would change nothing that is shown.
func newEffort(cost float64, inputs, nodes int) effort {
	points := int(operations / cost)
	e := effort{batch: max(1, min(4096, batchValues/nodes)), levels: 21}
	if points < inputs*e.levels*32 {
		e.levels = 9
	}
	e.samples = powerOfTwo(points/4, 512, 16384)
	e.rows = powerOfTwo(3*points/(replicates*(inputs+2)), 64, 4096)
	e.pathRows = powerOfTwo(min(e.rows/8, 4096/(inputs+2)), 16, 128)
	e.others = powerOfTwo(min(points/4, 16384)/(inputs*e.levels), 8, 256)
	e.points = e.samples + replicates*(e.rows+e.pathRows)*(inputs+2) + 2*inputs*e.levels*e.others
	e.excessive = e.points > 10*points
	return e
}

// powerOfTwo rounds down to a count at which a Sobol sequence is balanced.
func powerOfTwo(count, least, most int) int {
	return 1 << (bits.Len(uint(min(max(count, least), most))) - 1)
}
