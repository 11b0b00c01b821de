package campaign

// The limits on what users bring. docs/limits.md states them.
const (
	maxFileSize     = 4 << 20 // of campaign.toml
	maxFiles        = 10_000  // that the simulator lists
	maxRuns         = 1_000_000
	maxTemplateSize = 256 << 20
)
