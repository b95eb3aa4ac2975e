// Package detector finds the moments at which the rate of ones in a stream of
// bits changes. It needs no reference data and no guess at either rate.
//
// The method is from Nikolaj Tatti, "Fast likelihood-based change point
// detection".
//
// # The rule
//
// A stretch with a ones and b zeros, n in all, has the log-likelihood
//
//	l = a log(a/n) + b log(b/n)
//
// The detector keeps a window of everything since the last change. Splitting it
// in two, each side with its own rate, explains it better by
//
//	score = l(left) + l(right) - l(window)
//
// When the best split scores more than Tau + log n, that is a change, and the
// window starts again.
//
// # Why it is cheap
//
// Plot the running count of ones against the count of observations. The best
// split is always a corner of that path's convex hull, called a border: of the
// lower hull for a rise, of the upper for a fall. A steady stream has about
// log n borders, and they are all that is stored.
//
// Scoring every border after every bit would still cost dozens of logarithms.
// Instead, each search works out how unusual the coming bits would have to be
// to matter, and the next search waits until they are. The changes found are
// exactly the same, at a few nanoseconds a bit.
//
// # Real streams
//
// The rule assumes independent bits, and real errors come in bursts. Set
// [Config.Adaptive] for anything that will wake a person. It learns how bursty
// the stream is and raises the threshold to match. It also lowers the threshold
// for long splits, of which a window holds few, to find small shifts sooner.
//
// # Values
//
// [Detector.AddValue] takes numbers from 0 to 1 in place of bits. They vary less,
// so the same shift in their mean shows sooner.
//
// The package does no I/O, reads no clock and starts no goroutine.
package detector
