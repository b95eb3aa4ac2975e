// Package descriptors shares out the process's file descriptors. Whatever can be
// many has a share of its own, so that no number of files or clients can keep a
// probe from being answered, the state from being saved or an alert from being sent.
package descriptors

const (
	// leastReserve covers the runtime, the state, and a few listeners, plugins and webhooks.
	leastReserve = 32
	// maxSenders and maxVisitors bound the memory of connections, where descriptors are plenty.
	maxSenders, maxVisitors = 1024, 256
)

// A Budget says how many descriptors each use may hold. The rest, at least an eighth,
// is the reserve: for the state, webhooks, polls, plugins and listeners.
type Budget struct {
	Files    int // logs, and the watchers of their folders
	Senders  int // connections to all push sources together
	Visitors int // connections to the status port, among them probes and scrapes
}

// OfProcess returns the budget under the process's limit.
func OfProcess() Budget { return budgetOf(processLimit()) }

func budgetOf(limit int) Budget {
	reserve := max(limit/8, leastReserve)
	eighth := max((limit-reserve)/8, 1)
	return Budget{Files: 4 * eighth, Senders: min(3*eighth, maxSenders), Visitors: min(eighth, maxVisitors)}
}
