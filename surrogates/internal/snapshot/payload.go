package snapshot

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/codriver-sim/codriver/internal/array"
	"github.com/codriver-sim/codriver/surrogates"
)

// ErrInvalid reports a payload that the model could not have written for its data.
var ErrInvalid = fmt.Errorf("%w: it was fitted with other settings, or its values are not valid", surrogates.ErrState)

// SealJSON is [Format.Seal] for a payload that is stored as JSON.
func (f Format) SealJSON(data surrogates.Data, payload any) ([]byte, error) {
	encoded, err := json.Marshal(payload)
	if err != nil {
		return nil, fmt.Errorf("the fit is not finite: %w", err)
	}
	return f.Seal(data, encoded), nil
}

// Restore returns the JSON payload of a state that was sealed with this very data,
// if it is valid. Its errors wrap [surrogates.ErrState].
func Restore[P any](f Format, data surrogates.Data, state []byte, valid func(P) bool) (P, error) {
	encoded, err := f.OpenFor(data, state)
	payload, ok := decode(encoded, valid)
	if err == nil && !ok {
		err = ErrInvalid
	}
	return payload, err
}

// Warm returns the JSON payload of a state of any data, or the zero value and false
// if there is no valid one.
func Warm[P any](f Format, state []byte, valid func(P) bool) (P, bool) {
	encoded, _ := f.Open(state) // after an error there is nothing to decode
	return decode(encoded, valid)
}

func decode[P any](encoded []byte, valid func(P) bool) (P, bool) {
	var payload, none P
	if json.Unmarshal(encoded, &payload) != nil || !valid(payload) {
		return none, false
	}
	return payload, true
}

// Append appends values of fixed size, or slices of them, in little-endian order.
func Append(payload []byte, values ...any) []byte {
	for _, value := range values {
		var err error
		payload, err = binary.Append(payload, binary.LittleEndian, value)
		if err != nil {
			panic(err) // only a type of another kind fails
		}
	}
	return payload
}

// Reader is the unread part of a payload that [Append] wrote.
type Reader []byte

// Read fills pointers and slices. It reports false if too few bytes are left, or if a
// slice of floats is not finite.
func (r *Reader) Read(values ...any) bool {
	for _, value := range values {
		used, err := binary.Decode(*r, binary.LittleEndian, value)
		*r = (*r)[used:]
		numbers, _ := value.([]float64)
		if err != nil || array.Check([][]float64{numbers}, len(numbers)) != nil {
			return false
		}
	}
	return true
}
