package analysis

// A Result is what a surrogate says about its simulator. Values are in the
// user's units, and all are finite. Its JSON is that of `codriver analyze --json`.
type Result struct {
	// Runs is the number of done runs, and Failed that of failed ones.
	Runs   int `json:"runs"`
	Failed int `json:"failed"`
	// Covered is the share of the input ranges where a run is more likely to work
	// than to fail. Means, deviations, quantiles and histograms are over that part,
	// or over everything if it is 0. Indices and effects need independent inputs,
	// so they are over the whole ranges, and extrapolate into the rest.
	Covered float64 `json:"covered"`
	// StandIn is set if the campaign's model predicts too slowly for its fields, so
	// that all but the errors come from a gp on principal components of the same runs.
	StandIn bool `json:"stand_in"`
	// Dependence, if not empty, says what makes the inputs depend on each other. Outputs then
	// have Shapley effects, and no Sobol indices.
	Dependence string `json:"dependence,omitempty"`
	// Inputs names the inputs that vary, in the campaign's order.
	Inputs  []string           `json:"inputs"`
	Outputs map[string]*Output `json:"outputs"`
}

// An Output is the analysis of one output. That of a field is in total, with
// Nodes beside it.
type Output struct {
	// Verdict is a sentence for people, which does not name the output.
	Verdict string `json:"verdict"`
	// Constant is set if the output does not vary with the inputs. Its indices are 0.
	Constant bool `json:"constant"`

	// Mean and SD are those of the mean response over the inputs. A field's are
	// the mean of its nodes' means, and the root of the mean of their variances.
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
	// Quantiles and Histogram pool the nodes of a field.
	Quantiles Quantiles `json:"quantiles"`
	Histogram Histogram `json:"histogram"`

	// Error is the campaign's own estimate of the RMSE over the standard
	// deviation. If there is none, it is that of cross-validation.
	Error float64 `json:"error"`
	// Validation is nil if the model cannot leave a run out.
	Validation *Validation `json:"cross_validation,omitempty"`

	// Sobol and Effects are by input. A field's indices are its nodes', weighted
	// by their variances, and its effects are those on its mean over the nodes.
	Sobol   map[string]Index  `json:"sobol"`
	Effects map[string]Effect `json:"effects"`
	Shapley map[string]Share  `json:"shapley,omitempty"`

	// Nodes is nil for a scalar.
	Nodes *Nodes `json:"nodes,omitempty"`
}

// Quantiles are the values that 5%, 25%, … of the inputs stay below.
type Quantiles struct {
	P05 float64 `json:"p05"`
	P25 float64 `json:"p25"`
	P50 float64 `json:"p50"`
	P75 float64 `json:"p75"`
	P95 float64 `json:"p95"`
}

// A Histogram has one more edge than shares, and its shares sum to 1. Edges are
// evenly spaced, by their logarithms for a log output. A constant has one bin,
// of no width.
type Histogram struct {
	Edges  []float64 `json:"edges"`
	Shares []float64 `json:"shares"`
}

// A Validation compares each run with its prediction from the others.
type Validation struct {
	RMSE float64 `json:"rmse"`
	// Error is the RMSE over the standard deviation of the runs.
	Error float64 `json:"error"`
	// Coverage is the share of values within their 95% intervals.
	Coverage float64 `json:"coverage"`
	// Predictions has an entry for each run. For a field it has some nodes of each.
	Predictions []LeftOut `json:"predictions"`
}

// A LeftOut is a value of a run, and its prediction from the other runs.
type LeftOut struct {
	Run       int     `json:"run"`
	Node      int     `json:"node"` // 0 for a scalar
	Actual    float64 `json:"actual"`
	Predicted float64 `json:"predicted"`
	SD        float64 `json:"sd"` // includes the simulator's noise
}

// An Index holds the shares of an output's variance that an input explains: alone
// (First), and with its interactions (Total). The 95% intervals allow for the
// surrogate's uncertainty and for the error of integration.
type Index struct {
	First         float64    `json:"first"`
	Total         float64    `json:"total"`
	FirstInterval [2]float64 `json:"first_interval"`
	TotalInterval [2]float64 `json:"total_interval"`
}

// A Share is an input's Shapley effect, with a 95% interval. Those of all inputs add up to 1.
type Share struct {
	Effect   float64    `json:"effect"`
	Interval [2]float64 `json:"interval"`
}

// Influence returns an input's Sobol indices, or its Shapley effect as both of them.
func (o *Output) Influence(input string) Index {
	if share, ok := o.Shapley[input]; ok {
		return Index{First: share.Effect, Total: share.Effect, FirstInterval: share.Interval, TotalInterval: share.Interval}
	}
	return o.Sobol[input]
}

// An Effect is an output at some values of one input, averaged over the other
// inputs, with a 95% band.
type Effect struct {
	// Values are ascending float64s, or the input's choices.
	Values []any     `json:"values"`
	Mean   []float64 `json:"mean"`
	Low    []float64 `json:"low"`
	High   []float64 `json:"high"`
}

// Nodes holds a value for each node of a field, with the last axis running fastest.
type Nodes struct {
	Axes []Axis    `json:"axes"`
	Mean []float64 `json:"mean"`
	SD   []float64 `json:"sd"`
	// RMSE is that of cross-validation, if there is one.
	RMSE []float64 `json:"rmse,omitempty"`
	// Sobol is by input. The indices of a node that does not vary are 0.
	Sobol   map[string]NodeIndices `json:"sobol"`
	Shapley map[string][]float64   `json:"shapley,omitempty"`
}

// Influence returns an input's Shapley effect or total Sobol index at each node.
func (n *Nodes) Influence(input string) []float64 {
	if n.Shapley != nil {
		return n.Shapley[input]
	}
	return n.Sobol[input].Total
}

// Measure names what Influence returns.
func (n *Nodes) Measure() string {
	if n.Shapley != nil {
		return "Shapley effect"
	}
	return "total Sobol index"
}

// An Axis is one direction of a field's grid.
type Axis struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
	// Points holds each coordinate of scattered nodes, whose Values are their numbers.
	Points map[string][]float64 `json:"points,omitempty"`
}

// NodeIndices are an input's Sobol indices at each node.
type NodeIndices struct {
	First []float64 `json:"first"`
	Total []float64 `json:"total"`
}
