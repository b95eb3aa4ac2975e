package detector

// Up to fewBorders/Epsilon borders on a hull, testing them all is cheaper than
// choosing among them. This is the hybrid that the paper's conclusion suggests.
const fewBorders = 64

// A split is the best border that a search has found.
type split struct {
	border
	score float64
	// merit is the score plus the discount for the split's length, so the split
	// with the most has the best margin over its own threshold.
	merit float64
}

// A search looks for the best split of one window.
type search struct {
	best     split
	discount discount
	values   *values
	borders  int     // how many there were
	tested   int     // how many were scored
	topScore float64 // the highest among those

	// ceiling is a merit that no border exceeds, even with the discount that it
	// will have once horizon more observations have lengthened its right side.
	ceiling float64
	horizon uint64

	hull    hull
	end     Counts // the window, flipped if the hull is
	flipped bool
}

func (d *Detector) search() search {
	s := search{discount: d.discount(), values: d.values, horizon: d.horizon()}
	if d.cfg.Direction != Down {
		s.end = d.window
		s.hull = d.rise.live(s.end)
		s.run(&d.cfg)
	}
	if d.cfg.Direction != Up {
		s.flipped = true
		s.end = d.window.flip()
		s.hull = d.fall.live(s.end)
		s.run(&d.cfg)
	}
	return s
}

func (s *search) run(cfg *Config) {
	s.borders += len(s.hull)
	many := float64(len(s.hull))*cfg.Epsilon > fewBorders
	if cfg.Epsilon > 0 && (cfg.Plain || many) {
		s.findChange(cfg.Epsilon)
		s.ceiling = max(s.ceiling, s.topScore/(1-cfg.Epsilon)+s.discount.atMost(s.end.Total/2+s.horizon))
		return
	}
	for i := range s.hull {
		s.test(i)
	}
}

// futureDiscount bounds the discount of a border from now until the horizon.
func (s *search) futureDiscount(b border) float64 {
	return s.discount.atMost(min(b.left.Total, s.end.Total-b.left.Total+s.horizon))
}

// test scores border i. Of equal merits, the earliest split wins.
func (s *search) test(i int) {
	b := s.hull[i]
	right := s.end.Minus(b.left)
	q := score(s.values.doubted(b.left, right))
	bound := q + s.futureDiscount(b)
	s.tested++
	s.topScore = max(s.topScore, q)
	s.ceiling = max(s.ceiling, bound)
	if bound < s.best.merit {
		return
	}
	merit := q + s.discount.score(min(b.left.Total, right.Total))
	winsTie := merit == s.best.merit && b.left.Total < s.best.left.Total
	if merit > s.best.merit || winsTie {
		if s.flipped {
			b.left = b.left.flip()
		}
		s.best = split{b, q, merit}
	}
}
