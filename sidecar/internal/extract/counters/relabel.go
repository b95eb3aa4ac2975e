package counters

// doubtNewcomers looks at the counters that are new, or that move again after a pause.
func (p *process) doubtNewcomers(in *poll, can limits) doubt {
	mayBeRenamed := (in.repeats || in.lostCounter) && p.Lead > few
	lead := p.Lead
	for _, c := range in.counters {
		if c.last == p.Lead {
			lead = max(lead, c.value)
		}
	}
	for _, c := range in.counters {
		switch {
		case c.value == c.last:
		case mayBeRenamed && c.last != p.Lead && c.takesOver(lead):
			return doubtRelabelled
		case in.repeats && p.wentOnAs(in, c):
			return doubtRelabelled
		case c.appeared && float64(c.value) > can.most:
			return doubtAppeared
		case c.late && c.rose():
			return doubtReturned
		}
	}
	return ""
}

// wentOnAs reports whether a process's counts may have been counted as another's
// meanwhile: it has been still since the other began, and has been passed by it.
func (p *process) wentOnAs(in *poll, c *counter) bool {
	other := in.newest
	if other == nil || other == p {
		return false
	}
	if other.FoundAt < p.Traffic.GrewAt {
		// Labels that were seen only briefly may have been the other's all along.
		return in.wasAbsent && p.Traffic.Sizes[0] == 0 && c.fell()
	}
	if c.fell() {
		return true
	}
	caughtUp := p.Traffic.Sizes[0] > 0 && p.Lead < other.Lead && c.isNear(other.Lead)
	wasPassed := p.Lead < other.First || caughtUp
	return c.rose() && (wasPassed || c.appeared)
}

// takesOver reports whether a counter that lay still has leapt to about where the leading one was.
func (c *counter) takesOver(lead uint64) bool {
	roseToIt := c.last < lead && c.rose()
	return !c.moving && c.isNear(lead) && (c.fell() || roseToIt)
}

func (c *counter) rose() bool { return c.value > c.last+few }
func (c *counter) fell() bool { return c.value+few < c.last }

// isNear reports whether the counter is above a value, or only a little below it.
func (c *counter) isNear(value uint64) bool { return c.value >= value-value/smallShare }
