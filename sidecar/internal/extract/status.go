package extract

// Status is an extractor's health.
type Status struct {
	Plugin *PluginStatus
	Join   *JoinStatus
	// Advice, unless empty, says why the extractor seems to be set up wrongly.
	Advice string
	Resets uint64 // of cumulative counters
	Doubts uint64 // times that their growth was not counted
	// Backlog says that it still holds back observations from its sources' first backlog.
	Backlog bool
}

// PluginStatus is the health of a plugin process.
type PluginStatus struct {
	Name     string
	Problem  string // "" while it is up
	Restarts uint64
}

// JoinStatus says what became of a join's records.
type JoinStatus struct {
	// Waiting counts the records that are not yet observed, and Held those of
	// them that have their truth, but come after one that does not.
	Waiting, Held                      uint64
	Matched, Expired, Evicted          uint64
	Duplicates, Corrections, LateTruth uint64
	Defaulted, UnusedTruth             uint64
	// Holding, unless empty, says why pairs are held and what would count them sooner.
	Holding string
	// Coverage is the share of the remembered records that have their truth.
	Coverage float64
}
