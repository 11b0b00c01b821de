package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/rs/zerolog"

	"github.com/codriver-sim/codriver/daemon/internal/campaign"
	"github.com/codriver-sim/codriver/daemon/internal/control/lease"
	"github.com/codriver-sim/codriver/daemon/internal/ledger"
	"github.com/codriver-sim/codriver/state"
)

const (
	// storeWait is how long to wait for the store before trying the socket
	// again, since a daemon may have started meanwhile.
	storeWait = 200 * time.Millisecond
	// patience bounds the search for whoever has the store.
	patience = 15 * time.Second
)

// A Client asks a campaign's daemon or, if there is none, its store.
type Client struct {
	Place campaign.Place
	// Load returns the campaign. It is called only if there is no daemon, so a
	// daemon can be steered while its file is in the middle of an edit.
	Load func() (*campaign.Campaign, error)
}

// Ask returns the answer to a request. A refusal is a ledger.RequestError.
func (c Client) Ask(ctx context.Context, request ledger.Request) (ledger.Response, error) {
	for deadline := time.Now().Add(patience); ; {
		response, err := c.askDaemon(ctx, request)
		if ctx.Err() != nil {
			return response, ctx.Err()
		} else if err != nil {
			response, err = c.askElsewhere(ctx, request)
		}
		switch {
		case errors.Is(err, state.ErrBusy) && time.Now().Before(deadline):
			continue
		case errors.Is(err, state.ErrBusy):
			return response, c.explainBusy(err)
		case response.Refusal != "":
			return response, ledger.RequestError(response.Refusal)
		}
		return response, err
	}
}

func (c Client) askDaemon(ctx context.Context, request ledger.Request) (response ledger.Response, err error) {
	connection, err := net.Dial("unix", cmp.Or(readHolder(c.Place).Socket, c.Place.PrivateFile(socketName)))
	if err != nil {
		return response, err
	}
	defer connection.Close()
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	if err := json.NewEncoder(connection).Encode(request); err != nil {
		return response, err
	}
	err = json.NewDecoder(connection).Decode(&response)
	return response, err
}

// askElsewhere asks a daemon that has no socket here, or else the store.
func (c Client) askElsewhere(ctx context.Context, request ledger.Request) (ledger.Response, error) {
	owner, _ := lease.Last(c.Place.RunsDir) // what cannot be read cannot be written either
	if owner == nil || !owner.Serves(c.Place.Dir) {
		return c.askStore(request)
	}
	// One that had this store's lock is starting, ending or dead.
	if lives, known := owner.Lives(); (known && !lives) || heldHere(c.Place, *owner) {
		return c.askStore(request)
	}
	response, err := c.askByMail(ctx, *owner, request)
	switch {
	case errors.Is(err, errEnded):
		return c.askStore(request)
	case !errors.Is(err, errSilent):
		return response, err
	case request.Verb.Writes():
		return response, ledger.RequestError(fmt.Sprintf("the campaign's daemon (%v) does not answer from here; give this command there. "+
			"If it is dead, codriver run or codriver repair takes the campaign over after %v", owner, owner.Term))
	}
	response, err = c.askStore(request)
	response.Status.Host = owner.Host
	return response, err
}

func (c Client) askStore(request ledger.Request) (ledger.Response, error) {
	loaded, err := c.Load()
	if err != nil {
		return ledger.Response{}, err
	}
	opened, err := ledger.Open(loaded, ledger.Options{Write: request.Verb.Writes(), Wait: storeWait, Log: zerolog.Nop()})
	if err != nil {
		return ledger.Response{}, err
	}
	response, err := opened.Serve(request)
	return response, errors.Join(err, opened.Close())
}

func (c Client) explainBusy(err error) error {
	if host, _ := os.Hostname(); readHolder(c.Place).Host != "" && readHolder(c.Place).Host != host {
		return fmt.Errorf("%w; its daemon runs on %s, so give this command there", err, readHolder(c.Place).Host)
	}
	return fmt.Errorf("%w, which does not answer; it may be another user's daemon", err)
}
