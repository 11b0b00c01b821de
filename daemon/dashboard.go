package daemon

import "github.com/codriver-sim/codriver/daemon/internal/web"

// openDashboard starts the dashboard, if there is to be one, and returns what ends it.
func (d *daemon) openDashboard() (end func()) {
	if d.Listener == nil {
		return func() {}
	}
	d.dashboard = web.Serve(d.Listener, d.Address, d.Log)
	return d.dashboard.Close
}

// records is all that the loop does for the dashboard.
func (d *daemon) records() web.Records {
	return web.Records{Campaign: d.campaign, Status: d.ledger.Status(), Stored: d.ledger.Snapshot()}
}
