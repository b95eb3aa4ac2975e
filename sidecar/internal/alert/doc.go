// Package alert gives the verdict on a series: whether its rate is unusual, so
// that a person is told once, and told again when it is far worse or over.
//
// # What it promises
//
//  1. What a series does on most days pages nobody.
//  2. No history can teach a series that an outage is usual.
//  3. A rate far beyond what was last told fires again.
//  4. An alert ends with its incident, and "not recovered" is said only when true.
//  5. Once an incident is over, the series judges as if it had not happened.
//  6. Evidence decides, and age does not.
//
// # The forecast
//
// Package usual gives each series a level, and perhaps a daily and a weekly
// shape around it. Any level, put under that shape, forecasts a rate for a
// window of the latest observations. A steady series has a flat forecast.
//
// # The test
//
// A window may stray from its forecast for two reasons. Sampling noise shrinks
// as the window grows. The margin does not: it is what the series does anyway,
// the larger of some standard deviations of its wander and its routine blips of
// that length. With the shift d in log odds, and the likelihood ratio and
// threshold of package detector, a window is unusual if
//
//	threshold/ratio + (margin/d)² < 1
//
// The margin never reaches as far as an outage. The windows are the last 1, 2,
// 4... minutes, and those that begin where the detector sees a change. All of
// this is in compare.go and windows.go.
//
// # An incident
//
// Every later decision is the same test against another level.
//
//	against                            a window that is   means
//	the normal level                   unusual            fire (fire.go)
//	the level that was told            far beyond it      fire again (incident.go)
//	normal, and the incident's own     like one, and far  recovered (recovery.go)
//	                                   under the other
//
// Time in which the rate is seen to be off adds up to acceptance. The shifted
// rate is then the level. The earlier one is kept, and if the rate goes back to
// it, that is told and the level is restored. A series learns nothing during an
// incident, and afterwards leaves its hours out of the level and the wander. A
// large shift in the direction that is not watched is an incident too, but an
// untold one (level.go).
//
// An [Incident] holds what those decisions need, and is dropped at its end. A
// [Timeline] sums up the events of each one in a [Report], for people to read.
//
// The numbers that all this was tuned with are in package tuning.
package alert
