// Package export reads and writes the file that holds a surrogate. Its first line is
//
//	codriver-surrogate VERSION LENGTH SHA-256
//
// and the rest is so many bytes of JSON with that checksum. docs/using.md
// describes the format. Every release must read what any earlier one wrote.
package export

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"

	"github.com/codriver-sim/codriver/daemon/internal/emulator"
)

const (
	magic     = "codriver-surrogate"
	extension = ".surrogate"
	// version rises when an earlier release could not read a file, or would
	// predict something else from it.
	version = 1
	// maxLength bounds the JSON, and with it the memory of reading a file.
	maxLength = 1 << 30
)

// An Error says why a file is refused, and what to do.
type Error struct{ File, Problem string }

func (e *Error) Error() string { return e.File + ": " + e.Problem }

// Encode returns the file of a surrogate, once it has shown that the file
// predicts what the surrogate does.
func Encode(ctx context.Context, surrogate *emulator.Emulator) ([]byte, error) {
	body, err := surrogate.Freeze()
	if err != nil {
		return nil, err
	}
	body = append(body, '\n')
	if len(body) > maxLength {
		return nil, fmt.Errorf("the surrogate takes %d MB, and a file holds %d MB; use a coarser grid or fewer outputs", len(body)>>20, maxLength>>20)
	}
	thawed, err := emulator.Thaw(ctx, "", body)
	if err == nil {
		err = samePredictions(ctx, surrogate, thawed)
	}
	if err != nil {
		return nil, fmt.Errorf("the surrogate cannot be exported: %w", err)
	}
	return seal(body), nil
}

func samePredictions(ctx context.Context, a, b *emulator.Emulator) error {
	const probes = 8
	points, _, err := a.WorkingPoints(probes)
	if err != nil {
		return err
	}
	first, errFirst := a.PredictPoints(ctx, points)
	second, errSecond := b.PredictPoints(ctx, points)
	if err := errors.Join(errFirst, errSecond); err != nil || reflect.DeepEqual(first, second) {
		return err
	}
	return errors.New("read back, it predicts other values")
}

func seal(body []byte) []byte {
	return append(fmt.Appendf(nil, "%s %d %d %x\n", magic, version, len(body), sha256.Sum256(body)), body...)
}

// Is reports whether a path is meant as an exported surrogate, though it may be
// damaged: a file that starts as one does, or that ends in .surrogate.
func Is(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return err != nil && filepath.Ext(path) == extension
	}
	file, err := os.Open(path)
	if err != nil {
		return filepath.Ext(path) == extension
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 256))
	// The first key of the JSON still shows when the first line is damaged.
	return filepath.Ext(path) == extension || bytes.HasPrefix(start, []byte(magic)) || bytes.Contains(start, []byte(`{"campaign":{`)) ||
		(filepath.Ext(path) != ".toml" && strings.HasPrefix(magic, string(start)))
}

// Load reads a surrogate. It fits nothing, starts nothing and opens no other file.
func Load(ctx context.Context, path string) (*emulator.Emulator, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, &Error{File: path, Problem: errors.Unwrap(err).Error()}
	}
	defer file.Close()
	return Read(ctx, path, file)
}

// Read is Load for an open file. Any error but the context's is an [*Error].
func Read(ctx context.Context, name string, file io.ReadSeeker) (*emulator.Emulator, error) {
	body, err := unseal(file)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return nil, &Error{File: name, Problem: err.Error()}
	}
	surrogate, err := emulator.Thaw(ctx, name, body)
	if err != nil && ctx.Err() == nil {
		problem, _, _ := strings.Cut(strings.TrimPrefix(err.Error(), name+": "), "\n")
		return nil, &Error{File: name, Problem: "this codriver cannot use the surrogate in it (" + problem + "); use the release that wrote it or a newer one, or export it again"}
	}
	return surrogate, err
}

// unseal returns the JSON. It checks the file in one pass and reads it in another,
// so that a damaged one takes no memory, whatever its first line claims.
func unseal(file io.ReadSeeker) ([]byte, error) {
	const remedy = "copy it again, as a binary file, or export it again"
	reader := bufio.NewReader(file)
	line, err := reader.ReadSlice('\n')
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	start, words := int64(len(line)), strings.Split(strings.TrimSuffix(string(line), "\n"), " ")
	if errors.Is(err, io.EOF) && (words[0] == magic || strings.HasPrefix(magic, string(line))) {
		return nil, errors.New("the file is cut short, within its first line; " + remedy)
	} else if words[0] != magic || len(words) < 2 {
		return nil, errors.New("the file is damaged, or is no surrogate; make one with: codriver export CAMPAIGN -o FILE")
	}
	if written, err := strconv.Atoi(words[1]); err == nil && written > version {
		return nil, fmt.Errorf("the file has format %d, and this codriver reads up to %d; use a newer codriver", written, version)
	}
	length := -1
	if len(words) == 4 {
		length, _ = strconv.Atoi(words[2])
	}
	if length <= 0 || length > maxLength || words[1] != strconv.Itoa(version) || words[2] != strconv.Itoa(length) {
		return nil, errors.New("the file is damaged, in its first line; " + remedy)
	}
	hash := sha256.New()
	switch found, err := io.Copy(hash, io.LimitReader(reader, int64(length)+1)); {
	case err != nil:
		return nil, err
	case found < int64(length):
		return nil, fmt.Errorf("the file is cut short, at %d of %d bytes; %s", start+found, start+int64(length), remedy)
	case hex.EncodeToString(hash.Sum(nil)) != words[3] || found > int64(length):
		return nil, errors.New("the file is damaged or was altered, since its checksum does not match; " + remedy)
	}
	if _, err := file.Seek(start, io.SeekStart); err != nil {
		return nil, err
	}
	body := make([]byte, length)
	_, err = io.ReadFull(file, body)
	return body, err
}
