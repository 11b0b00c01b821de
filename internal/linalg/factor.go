package linalg

// Covariance describes the matrix k(Scale·r²) + Nugget·I of a set of points.
type Covariance struct {
	Kernel        Kernel
	Scale, Nugget float64
	Points        Matrix // one point in each column, with at least one coordinate
}

// Factor is the Cholesky factor of a [Covariance], for samplers that need
// thousands of them. The matrix itself is never stored: each panel of columns
// goes from distances to correlations to the factor while it is in cache, and
// the panels are packed, in half the space of a square.
//
// The factor grows a panel at a time, and is at every stage the factor for the
// first [Factor.Size] points. The first half costs an eighth of the whole, so it
// pays to stop as soon as a proposal is known to be refused.
type Factor struct {
	panels  []Matrix
	logDets []float64 // through each panel that is factorised
}

// NewFactor returns an empty factor with room for n points.
func NewFactor(n int) *Factor {
	f := new(Factor)
	total := 0
	for left, right := 0, firstPanelWidth(n); left < n; left, right = right, min(right+panelWidth, n) {
		stride := (right - left + lineLength - 1) / lineLength * lineLength
		f.panels = append(f.panels, Matrix{Rows: right, Cols: right - left, Stride: stride})
		total += right * stride
	}
	f.logDets = make([]float64, 0, len(f.panels))
	data := NewVector(total)
	for i := range f.panels {
		size := f.panels[i].Rows * f.panels[i].Stride
		f.panels[i].Data, data = data[:size:size], data[size:]
	}
	return f
}

// Panels returns the number of panels in the complete factor.
func (f *Factor) Panels() int { return len(f.panels) }

// Span returns the range [from, to) of the points that a panel adds.
func (f *Factor) Span(panel int) (from, to int) {
	p := &f.panels[panel]
	return p.Rows - p.Cols, p.Rows
}

// Reset empties the factor.
func (f *Factor) Reset() { f.logDets = f.logDets[:0] }

// done returns the number of panels that are factorised.
func (f *Factor) done() int { return len(f.logDets) }

// Size returns the number of points that the factor covers so far.
func (f *Factor) Size() int {
	if f.done() == 0 {
		return 0
	}
	return f.panels[f.done()-1].Rows
}

// LogDet returns the log-determinant of the matrix of those points.
func (f *Factor) LogDet() float64 {
	if f.done() == 0 {
		return 0
	}
	return f.logDets[f.done()-1]
}

// LogDetThrough returns what LogDet was once a panel had been added.
func (f *Factor) LogDetThrough(panel int) float64 { return f.logDets[panel] }

// Extend adds the next panel of points to an incomplete factor. After
// [ErrNotPositiveDefinite] the factor is as it was.
func (f *Factor) Extend(c *Covariance) error {
	points, panel := &c.Points, &f.panels[f.done()]
	require(points.Rows > 0 && points.Cols == f.panels[len(f.panels)-1].Rows)
	check(*points)
	top := panel.Rows - panel.Cols

	t := tile{a: points.Data, aRow: 1, aStep: points.Stride, b: points.Data, bAt: top, bStep: points.Stride, depth: points.Rows}
	t.distances(panel)
	// The gaps between the rows go along, to make this one long sweep.
	c.Kernel.Values(panel.Data, panel.Data, c.Scale)
	for j := range panel.Cols {
		panel.Data[(top+j)*panel.Stride+j] += c.Nugget
	}

	for i := range f.done() {
		solvePanel(&f.panels[i], panel)
	}
	if !factorPanel(panel) {
		return ErrNotPositiveDefinite
	}
	f.logDets = append(f.logDets, f.LogDet()+panelLogDet(panel))
	return nil
}

// ForwardVec overwrites b with U⁻ᵀb, as far as the factor goes. The elements
// before known, an earlier Size or zero, have been solved already.
func (f *Factor) ForwardVec(b []float64, known int) {
	for i := range f.done() {
		if f.panels[i].Rows > known {
			f.ForwardPanel(b, i)
		}
	}
}

// ForwardPanel is the step of [Factor.ForwardVec] that solves for the span of
// one panel. The elements before it have been solved already.
func (f *Factor) ForwardPanel(b []float64, panel int) {
	require(panel < f.done() && len(b) >= f.panels[panel].Rows)
	substitutePanel(&f.panels[panel], b)
}

// MulVec sets dst = Uᵀz, which has the covariance if z is standard normal.
// Unlike the solves, it writes to the factor's storage.
func (f *Factor) MulVec(dst, z []float64) {
	require(len(z) == f.Size() && len(dst) == len(z))
	for _, panel := range f.panels[:f.done()] {
		top := panel.Rows - panel.Cols
		for j := 1; j < panel.Cols; j++ {
			clear(panel.Data[(top+j)*panel.Stride:][:j])
		}
		t := tile{a: z, aStep: 1, b: panel.Data, bStep: panel.Stride, depth: panel.Rows, rows: 1}
		for ; t.bAt < panel.Cols; t.bAt += t.cols {
			t.cols = tileCols(panel.Cols - t.bAt)
			t.product(dst[top+t.bAt:], 0, 1, 0)
		}
	}
}
