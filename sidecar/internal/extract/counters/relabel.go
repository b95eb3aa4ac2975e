package counters

// doubtNewcomers looks at the counters that are new, or that move again after a pause.
func (p *process) doubtNewcomers(in *poll, can limits) doubt {
	mayBeRenamed := (in.repeats || in.lostCounter) && p.Lead > few
	lead := p.Lead
	for _, r := range in.readings {
		if r.last == p.Lead {
			lead = max(lead, r.value)
		}
	}
	for _, r := range in.readings {
		switch {
		case r.value == r.last:
		case mayBeRenamed && r.last != p.Lead && r.takesOver(lead):
			return doubtRelabelled
		case in.repeats && p.wentOnAs(in, r):
			return doubtRelabelled
		case r.appeared && float64(r.value) > can.most:
			return doubtAppeared
		case r.late && r.rose():
			return doubtReturned
		}
	}
	return ""
}

// wentOnAs reports whether a process's counts may have been counted as another's
// meanwhile: it has been still since the other began, and has been passed by it.
func (p *process) wentOnAs(in *poll, r reading) bool {
	other := in.newest
	if other == nil || other == p {
		return false
	}
	if other.FoundAt < p.Traffic.GrewAt {
		// Labels that were seen only briefly may have been the other's all along.
		return in.wasAbsent && p.Traffic.Sizes[0] == 0 && r.fell()
	}
	if r.fell() {
		return true
	}
	caughtUp := p.Traffic.Sizes[0] > 0 && p.Lead < other.Lead && r.isNear(other.Lead)
	wasPassed := p.Lead < other.First || caughtUp
	return r.rose() && (wasPassed || r.appeared)
}

// takesOver reports whether a counter that lay still has leapt to about where the leading one was.
func (r reading) takesOver(lead uint64) bool {
	roseToIt := r.last < lead && r.rose()
	return !r.moving && r.isNear(lead) && (r.fell() || roseToIt)
}

func (r reading) rose() bool { return r.value > r.last+few }
func (r reading) fell() bool { return r.value+few < r.last }

// isNear reports whether the counter is above a value, or only a little below it.
func (r reading) isNear(value uint64) bool { return r.value >= value-value/smallShare }
