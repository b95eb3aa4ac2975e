package segment

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// firstMargin is by how much a segment's log-likelihood ratio must exceed the log of the
	// number of segments like it. Chance alone gives that in about 3 searches of 100.
	firstMargin = 1.25
	// retryMargin is more, to pay for trying other starts.
	retryMargin = 3
	// laterMargin is less, since the first segment has shown that the shift is not everywhere.
	laterMargin = 0.25
	// doubtMargin is the margin above which a segment is too likely for the shift to be called everywhere.
	doubtMargin = -1
	// leastShare is the part of a shift, beyond what its size would give it, that makes a segment worth naming.
	leastShare = 0.2
	// mostTraffic is the largest part of the traffic that still says where to look.
	mostTraffic = 0.85
	// fewestRows is how many earlier hits and misses a comparison needs, and how many new hits show that nothing stands out.
	fewestRows = 30
	// mixScore is the log-likelihood ratio at which a segment's part of the traffic is taken to have changed.
	mixScore = 3
	// A reader can follow up about this many segments and examples.
	maxSegments, maxExamples = 3, 3
)

// A Shift is a change of rate that began with the observation at Left. After counts those from Start on.
type Shift struct {
	Left, Start   uint64
	Before, After detector.Counts
	// Predecessor, if set, is the sample of the version that Before is from.
	// Its entries below the index PredecessorEnd then stand for the time before the shift.
	Predecessor    *Sample
	PredecessorEnd uint64
}

// A search looks for the segments of one shift.
type search struct {
	Shift
	bit  uint64 // of the hits
	all  tally  // the rows
	left tally  // the rows that are not yet explained
}

// Find says where a shift is, and what it confuses. It says nothing if the sample is too small to tell.
func (s *Sample) Find(shift Shift, cfg *Config, w *Workspace) alert.Where {
	where := s.segments(shift, cfg, w)
	where.Confusions = s.confusions(shift, cfg)
	return where
}

func (s *Sample) segments(shift Shift, cfg *Config, w *Workspace) alert.Where {
	where := s.search(shift, firstMargin, cfg, w)
	if where.Segments != nil {
		return where
	}
	for other := range s.otherStarts(shift) {
		if found := s.search(other, retryMargin, cfg, w); found.Segments != nil && other.hit() == shift.hit() {
			return found
		}
	}
	return where
}

// hit returns the bit that the shift has made commoner.
func (s Shift) hit() uint64 {
	if s.After.Rate() > s.Before.Rate() {
		return 1
	}
	return 0
}

func (s *Sample) search(shift Shift, needed float64, cfg *Config, w *Workspace) (where alert.Where) {
	f := search{Shift: shift, bit: shift.hit()}
	rows := f.rowsOf(s, cfg.Layouts)
	if f.all[missesBefore] < fewestRows || f.all[hitsAfter] == 0 || !(f.extra(f.all) > 0) {
		return where
	}
	columns := w.columnsOf(rows, cfg)
	var doubt bool
	var causes [][]alert.Segment // each is a segment, and any that overlaps it
	for ; len(causes) < maxSegments; needed = laterMargin {
		best, margin := f.best(columns, func(alert.Segment) bool { return true })
		if margin < needed {
			doubt = margin > doubtMargin
			break
		}
		var cause []alert.Segment
		for _, c := range f.withOverlap(best, columns) {
			cause = append(cause, f.take(&c))
		}
		causes = append(causes, cause)
		if where.Examples == nil {
			where.Examples = examples(rows, true)
		}
	}
	if causes == nil {
		varies := func(c *column) bool { return len(c.values) > 1 }
		enoughHits := min(f.all[hitsBefore], f.all[hitsAfter]) >= fewestRows
		where.Everywhere = !doubt && enoughHits && slices.ContainsFunc(columns, varies)
		where.Examples = examples(rows, false)
		return where
	}
	slices.SortStableFunc(causes, func(a, b []alert.Segment) int { return cmp.Compare(b[0].Share, a[0].Share) })
	where.Segments = slices.Concat(causes...)
	where.Segments = where.Segments[:min(len(where.Segments), maxSegments)]
	return where
}

// rowsOf returns and counts the entries from before the shift and then those since, each oldest first.
func (f *search) rowsOf(s *Sample, layouts *Layouts) (rows []row) {
	earlier, end := s, f.Left
	if f.Predecessor != nil {
		earlier, end = f.Predecessor, f.PredecessorEnd
	}
	rows = make([]row, 0, 2*levels*MaxDepth)
	rows = f.appendRows(rows, earlier, hitsBefore, 0, end)
	rows = f.appendRows(rows, s, hitsAfter, f.Start, math.MaxUint64)
	deferred := lister{layouts: layouts}
	for _, r := range rows {
		deferred.list(r.entry)
		f.all[r.group]++
	}
	f.left = f.all
	return rows
}

// appendRows appends a sample's entries from one index up to another, as a group of hits and the misses of the same time.
func (f *search) appendRows(rows []row, s *Sample, hits int, from, to uint64) []row {
	first := len(rows)
	for bit := range s.Rings {
		group := hits
		if uint64(bit) != f.bit {
			group += missesBefore
		}
		for _, r := range s.Rings[bit] {
			for i := range r.Entries {
				if e := &r.Entries[i]; from <= e.Index && e.Index < to {
					rows = append(rows, row{entry: e, group: group})
				}
			}
		}
	}
	slices.SortFunc(rows[first:], func(a, b row) int { return cmp.Compare(a.Index, b.Index) })
	return rows
}

// best returns the wanted candidate that stands out most among the new hits, and its margin.
func (f *search) best(columns []*column, wanted func(alert.Segment) bool) (best candidate, margin float64) {
	margin = math.Inf(-1)
	for _, column := range columns {
		for c := range column.candidates {
			if !wanted(c.Segment) || !f.matters(c.tally) {
				continue
			}
			if score := f.score(c.tally) - math.Log(c.rivals*float64(len(columns))); score > margin {
				best, margin = c, score
			}
		}
	}
	if (best.Above == nil) != (best.Below == nil) {
		best = f.middleOfLikely(best)
	}
	return best, margin
}

// middleOfLikely returns, of the ranges that are open on the same side as best, the
// median by likelihood. The very likeliest bound is often an outlier among many near ties.
func (f *search) middleOfLikely(best candidate) candidate {
	var alike []candidate
	var sums []float64
	var sum float64
	for c := range best.column.candidates { // they are in the order of their bounds
		isOpenAlike := (c.Above == nil) == (best.Above == nil) && (c.Below == nil) == (best.Below == nil)
		if isOpenAlike && f.matters(c.tally) {
			sum += math.Exp(f.score(c.tally) - f.score(best.tally))
			alike, sums = append(alike, c), append(sums, sum)
		}
	}
	middle, _ := slices.BinarySearch(sums, sum/2)
	return alike[middle]
}

// score is the evidence that a segment is commoner among the new hits than among the earlier ones.
func (f *search) score(t tally) float64 {
	earlier := hitsBefore
	if f.all[hitsBefore] < fewestRows { // hits were so rare that only the traffic is known
		earlier = missesBefore
	}
	return growthScore(t[hitsAfter], f.left[hitsAfter], t[earlier], f.left[earlier])
}

// growthScore is the log-likelihood ratio for k in n being a larger proportion than k0 in n0, or 0 if it is not.
func growthScore(k, n, k0, n0 float64) float64 {
	if k*n0 <= k0*n {
		return 0
	}
	pooled := (k + k0) / (n + n0)
	return surprise(k, n, pooled) + surprise(k0, n0, pooled)
}

// surprise is the log-likelihood ratio of k in n against a proportion p.
func surprise(k, n, p float64) (ratio float64) {
	if k > 0 {
		ratio += k * math.Log(k/n/p)
	}
	if k < n {
		ratio += (n - k) * math.Log((n-k)/n/(1-p))
	}
	return ratio
}

// matters reports whether a segment has clearly more of the shift than one that is everywhere would give it.
func (f *search) matters(t tally) bool {
	if f.extra(t) < leastShare*f.extra(f.all) {
		return false
	}
	size := f.traffic(t, hitsBefore) / f.traffic(f.left, hitsBefore)
	isAll := f.all[missesAfter] > 0 && f.traffic(t, hitsAfter) > mostTraffic*f.traffic(f.left, hitsAfter)
	return !isAll && f.extra(t) >= (size+leastShare*(1-size))*f.extra(f.left)
}

// part returns which part of all observations before the shift, or after it, are a segment's in one group.
func (f *search) part(t tally, group int) float64 {
	counts, bit := f.Before, f.bit
	if group == hitsAfter || group == missesAfter {
		counts = f.After
	}
	if group >= missesBefore {
		bit = 1 - bit
	}
	return t[group] / max(f.all[group], 1) * countOf(counts, bit) / float64(counts.Total)
}

// traffic returns a segment's part of the observations at the time of some hits.
func (f *search) traffic(t tally, hits int) float64 {
	return f.part(t, hits) + f.part(t, hits+missesBefore)
}

// extra returns how much a segment adds to the shift.
func (f *search) extra(t tally) float64 { return f.part(t, hitsAfter) - f.part(t, hitsBefore) }

// take marks a candidate's rows as explained, and describes it.
func (f *search) take(c *candidate) alert.Segment {
	var whole tally
	for r := range c.rows {
		whole[r.group]++
		if !r.explained {
			f.left[r.group]--
			r.explained = true
		}
	}
	s := c.Segment
	s.Field, s.Value = keep(s.Field), keep(s.Value)
	s.Share = min(f.extra(c.tally)/f.extra(f.all), 1)
	before, after := f.traffic(whole, hitsBefore), f.trafficAfter(whole)
	s.Before = f.stretch(f.part(whole, hitsBefore), before, f.Before)
	s.After = f.stretch(f.part(whole, hitsAfter), after, f.After)
	// Its hits are its traffic times its rate, and the factor that rose more gets the blame.
	growth, hitsGrowth := after/before, f.part(whole, hitsAfter)/f.part(whole, hitsBefore)
	s.Grew = before > 0 && growth > hitsGrowth/growth
	return s
}

// keep returns a copy of an entry's text that is fit for an event.
func keep(text string) string { return strings.Clone(strings.ToValidUTF8(text, "\uFFFD")) }

// trafficAfter estimates a segment's part of the traffic since the shift. The new misses in the
// sample are few, so the earlier traffic has a say too, unless they contradict it.
func (f *search) trafficAfter(t tally) float64 {
	hits, misses := f.part(t, hitsAfter), 1-f.part(f.all, hitsAfter)
	steady := min(max(f.traffic(t, hitsBefore)-hits, 0)/misses, 1)
	k, n := t[missesAfter], f.all[missesAfter]
	if misses <= 0 || surprise(k, n, steady) > mixScore {
		return f.traffic(t, hitsAfter)
	}
	weight := f.all[missesBefore] / 4 // steady is a difference of two estimates, and so less sure than its rows suggest
	return hits + misses*(k+weight*steady)/(n+weight)
}

// stretch turns a segment's parts of some observations into counts.
func (f *search) stretch(hits, traffic float64, of detector.Counts) alert.Stretch {
	if traffic == 0 {
		return alert.Stretch{}
	}
	ones := hits
	if f.bit == 0 {
		ones = traffic - hits
	}
	count := func(part float64) uint64 { return uint64(math.Round(part * float64(of.Total))) }
	return alert.Stretch{Ones: count(ones), Total: count(traffic), Rate: ones / traffic}
}

// examples returns where to find the latest new hits that are explained, or are not.
func examples(rows []row, explained bool) (places []string) {
	for _, r := range slices.Backward(rows) {
		if r.group != hitsAfter || r.explained != explained {
			continue
		}
		if place := r.place(); place != "" && len(places) < maxExamples && !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	slices.Reverse(places)
	return places
}

func (e *entry) place() string {
	for name, value := range pairs(record.View(e.Fields)) {
		if name == Key {
			return "key " + strings.ToValidUTF8(value, "\uFFFD")
		}
	}
	if e.Origin == "" || e.Line == 0 {
		return ""
	}
	return fmt.Sprintf("%s:%d", strings.ToValidUTF8(e.Origin, "\uFFFD"), e.Line)
}
