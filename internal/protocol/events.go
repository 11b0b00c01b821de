package protocol

import "strings"

// validText makes a string fit for protobuf, which refuses invalid UTF-8.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// NewProgress returns the event of a run that has come so far.
func NewProgress(fraction float64, message string) *EvaluateResponse {
	return &EvaluateResponse{Event: &EvaluateResponse_Progress{Progress: &Progress{Fraction: fraction, Message: validText(message)}}}
}

// NewFailure returns the event of a run that gave no result.
func NewFailure(reason string, busy bool) *EvaluateResponse {
	return &EvaluateResponse{Event: &EvaluateResponse_Failure{Failure: &Failure{Reason: validText(reason), Busy: busy}}}
}

// NewResult returns the event of a run that gave these outputs.
func NewResult(outputs map[string]*Array) *EvaluateResponse {
	return &EvaluateResponse{Event: &EvaluateResponse_Result{Result: &Result{Outputs: outputs}}}
}

// NewArray returns an output.
func NewArray(shape []int, values []float64) *Array {
	array := &Array{Values: values}
	for _, length := range shape {
		array.Shape = append(array.Shape, int64(length))
	}
	return array
}

// Plain returns the value as a string or a float64.
func (v *Value) Plain() any {
	if text, ok := v.GetKind().(*Value_Text); ok {
		return text.Text
	}
	return v.GetNumber()
}
