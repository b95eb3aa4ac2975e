package join

import (
	"fmt"
	"time"

	"github.com/prometheus/common/model"
)

// noteHolding says why pairs are held back, if any are.
func (x *joiner) noteHolding(now time.Time) {
	if x.held == 0 || x.Backlog == nil {
		x.status.Holding = ""
		return
	}
	x.status.Holding = x.holding()
	if now.Sub(x.holdingLogged) >= logHoldingEvery {
		x.holdingLogged = now
		x.log.Info("The join holds pairs back", "why", x.status.Holding)
	}
}

// logHoldingEvery is rare, since with partial labels some pairs are nearly always held.
const logHoldingEvery = 24 * time.Hour

func (x *joiner) holding() string {
	pairs := fmt.Sprint(x.held, " pairs wait")
	if x.held == 1 {
		pairs = "1 pair waits"
	}
	var limit string
	switch {
	case x.spec.Settle > 0:
		limit = fmt.Sprintf("Those are given up once a later record has had its truth for %s; lower settle to count pairs sooner", inWords(x.spec.Settle))
	case x.defaultTruth != nil:
		limit = fmt.Sprintf("Those get the default truth when they are %s old; lower within to count pairs sooner", inWords(x.spec.Within))
	case x.Delays.isEmpty():
		limit = "The next truths will show how long to wait for those; set settle to choose that yourself"
	default:
		limit = fmt.Sprintf("Those are passed when they are %s old, as the slow truths have lately been; set settle to count pairs sooner", inWords(x.hold()))
	}
	return pairs + " behind earlier records that have no truth yet, since the order in which truths come could look like a change. " + limit
}

// inWords writes a duration as a config would, to two figures or so.
func inWords(d time.Duration) string {
	for _, unit := range []time.Duration{time.Hour, time.Minute, time.Second} {
		if d >= 10*unit {
			return model.Duration(d.Round(unit)).String()
		}
	}
	return model.Duration(d).String()
}
