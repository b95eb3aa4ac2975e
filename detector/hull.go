package detector

import "math"

// A border is a place where the window might split.
type border struct {
	left Counts // everything in the window before it
	mark int64  // of the first observation after it
}

// A hull holds the borders for a rise: the corners of the lower convex hull of
// the points (observations, ones), oldest first. The blocks between them have
// rising rates. A fall uses a second hull, fed with flipped counts.
type hull []border

// live returns the borders that are still corners once the window ends at end.
func (h hull) live(end Counts) hull {
	k := len(h)
	for ; k > 1; k-- {
		prev := h[k-2].left
		if h[k-1].left.Minus(prev).below(end.Minus(prev)) {
			return h[:k]
		}
	}
	if k == 1 && h[0].left.below(end) {
		return h[:1]
	}
	return h[:0]
}

// push adds the newest border, and keeps at most limit of them unless that is 0.
func (h hull) push(b border, limit int) hull {
	h = h.live(b.left)
	if len(h) == cap(h) {
		// Hulls grow like log n, so append's doubling would mostly hold air.
		h = append(make(hull, 0, len(h)+max(4, len(h)/4)), h...)
	}
	h = append(h, b)
	for limit > 0 && len(h) > limit {
		i := h.flattest()
		h = append(h[:i], h[i+1:]...)
	}
	return h
}

// flattest returns the border whose two neighbouring blocks differ least, so
// that its neighbours stand in for it best. The newest is never chosen.
func (h hull) flattest() int {
	at, least := 0, math.Inf(1)
	var prev Counts
	for i := range len(h) - 1 {
		if s := chiSquare(h[i].left.Minus(prev), h[i+1].left.Minus(h[i].left)); s < least {
			at, least = i, s
		}
		prev = h[i].left
	}
	return at
}

// after returns the borders that lie beyond origin, measured from there.
func (h hull) after(origin Counts) hull {
	kept := h[:0]
	for _, b := range h {
		if b.left.Total > origin.Total {
			kept = kept.push(border{b.left.Minus(origin), b.mark}, 0)
		}
	}
	return kept
}

// chiSquare returns Pearson's statistic for the two stretches.
func chiSquare(left, right Counts) float64 {
	s := surplus(left, right)
	if s == 0 {
		return 0
	}
	all := left.Plus(right)
	n := float64(all.Total)
	return s * s * n * n * n / (float64(left.Total) * float64(right.Total) * float64(all.Ones) * float64(all.zeros()))
}
