// Package snapshot wraps a model's state in an envelope that says who wrote it
// and for which data, and that detects damage.
//
// The layout is the format's name, a zero byte, the SHA-256 of the data, the
// payload, and the CRC-32 of all that.
package snapshot

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/codriver-sim/codriver/surrogates"
)

// Format names a model and the version of its payload, such as "gp/1".
type Format string

// Seal returns the state that holds the payload of a fit to data.
func (f Format) Seal(data surrogates.Data, payload []byte) []byte {
	state := slices.Concat([]byte(f), []byte{0}, fingerprint(data), payload)
	return binary.LittleEndian.AppendUint32(state, crc32.ChecksumIEEE(state))
}

// Open returns the payload of a state, whatever data it was sealed with, as a
// warm start needs. Its errors wrap [surrogates.ErrState].
func (f Format) Open(state []byte) ([]byte, error) {
	body, err := f.body(state)
	if err != nil {
		return nil, err
	}
	return body[sha256.Size:], nil
}

// OpenFor is Open for a state that must have been sealed with this very data.
func (f Format) OpenFor(data surrogates.Data, state []byte) ([]byte, error) {
	body, err := f.body(state)
	if err != nil {
		return nil, err
	}
	payload, ok := bytes.CutPrefix(body, fingerprint(data))
	if !ok {
		return nil, fmt.Errorf("%w: it was fitted to other data", surrogates.ErrState)
	}
	return payload, nil
}

// Blame returns the error of restoring a state, given what went wrong once the
// settings and the data had passed their checks. Unless the context has ended that
// is the state's fault, and wraps [surrogates.ErrState]. Nil stays nil.
func Blame(ctx context.Context, err error) error {
	if err == nil || errors.Is(err, surrogates.ErrState) {
		return err
	}
	return cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", surrogates.ErrState, err))
}

// body returns the fingerprint and the payload.
func (f Format) body(state []byte) ([]byte, error) {
	end := len(state) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(state[end:]) != crc32.ChecksumIEEE(state[:end]) {
		return nil, fmt.Errorf("%w: it is cut short or damaged", surrogates.ErrState)
	}
	name, body, _ := bytes.Cut(state[:end], []byte{0})
	if Format(name) != f || len(body) < sha256.Size {
		return nil, fmt.Errorf("%w: its format is %.20q, not %q", surrogates.ErrState, name, f)
	}
	return body, nil
}

func fingerprint(data surrogates.Data) []byte {
	hash := sha256.New()
	var buffer []byte
	for _, row := range slices.Concat(data.Inputs, data.Outputs) {
		buffer = Append(buffer[:0], uint64(len(row)), row)
		hash.Write(buffer)
	}
	return hash.Sum(nil)
}
