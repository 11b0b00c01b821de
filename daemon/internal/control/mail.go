package control

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/codriver-sim/codriver/daemon/internal/control/lease"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/internal/durable"
)

// A command on another machine cannot reach the socket. It leaves its request as a file beside
// the lease, and the daemon answers with another.
const (
	requestPrefix, responsePrefix = "request-", "response-"

	// mailSilence is how long a command waits for a daemon whose beats have stopped.
	mailSilence = 6 * lease.BeatInterval
	// mailPatience is how long it waits for one that lives, as behind a slow file system.
	mailPatience = 90 * time.Second
)

var (
	errSilent = errors.New("it does not answer")
	errEnded  = errors.New("it has ended")
)

// collectMail answers the requests that the daemon's own user has left.
func (s *Server) collectMail(dir *os.Root) {
	entries, _ := fs.ReadDir(dir.FS(), ".")
	for _, entry := range entries {
		id, isRequest := strings.CutPrefix(entry.Name(), requestPrefix)
		if !isRequest {
			continue
		}
		info, err := entry.Info()
		if err != nil || !info.Mode().IsRegular() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
			continue
		}
		text, err := dir.ReadFile(entry.Name())
		var request ledger.Request
		if errors.Join(err, dir.Remove(entry.Name())) != nil || json.Unmarshal(text, &request) != nil {
			continue
		}
		own, err := dir.OpenRoot(".") // the answer to a stop comes after the lease has ended
		if err != nil {
			continue
		}
		s.answering.Go(func() {
			defer own.Close()
			if response, ok := s.exchange(request); ok {
				text, _ := json.Marshal(response)
				_ = durable.Replace(own, responsePrefix+id, text) // the command gives up by itself
			}
		})
	}
}

// askByMail fails with errSilent or errEnded if the owner has not taken the request.
func (c Client) askByMail(ctx context.Context, owner lease.Owner, request ledger.Request) (response ledger.Response, err error) {
	dir, id := filepath.Join(c.Place.RunsDir, lease.DirName), rand.Text()
	asked, answered := filepath.Join(dir, requestPrefix+id), filepath.Join(dir, responsePrefix+id)
	text, err := json.Marshal(request)
	if err != nil {
		return response, err
	}
	if info, err := os.Stat(dir); err != nil || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() || durable.ReplaceFile(asked, text) != nil {
		return response, errSilent
	}
	defer os.Remove(asked)
	defer os.Remove(answered)
	beat, began, beatAt := owner.Beat(), time.Now(), time.Now()
	for time.Since(began) < mailPatience && ctx.Err() == nil {
		// NFS remembers that a file was missing, until its folder is changed from here.
		_ = os.Chtimes(dir, time.Time{}, time.Now())
		if text, err := os.ReadFile(answered); err == nil {
			err = json.Unmarshal(text, &response)
			response.Status.Host = owner.Host
			return response, err
		}
		if now := owner.Beat(); now != beat {
			beat, beatAt = now, time.Now()
		}
		_, waiting := os.Stat(asked)
		lives, known := owner.Lives()
		switch silence := time.Since(beatAt); {
		case (known && !lives && (waiting == nil || silence > mailSilence)) || (!known && silence > owner.Term):
			return response, errEnded
		case silence > mailSilence:
			return response, errSilent
		}
		time.Sleep(100 * time.Millisecond)
	}
	return response, errors.Join(errSilent, ctx.Err())
}
