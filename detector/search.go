package detector

// Up to fewBorders/Epsilon borders on a hull, testing them all is cheaper than
// choosing among them. This is the hybrid that the paper's conclusion suggests.
const fewBorders = 64

// A split is the best border that a search has found.
type split struct {
	border
	score float64
	// ceiling is a score that no border exceeds. It is above score only
	// when some borders went untested.
	ceiling float64
}

// A search looks for the best split of one window.
type search struct {
	best    split
	borders int // how many there were
	tested  int // how many were scored

	hull    hull
	end     Counts // the window, flipped if the hull is
	flipped bool
}

func (d *Detector) search() search {
	var s search
	if d.cfg.Direction != Down {
		s.hull, s.end = d.rise.live(d.window), d.window
		s.run(&d.cfg)
	}
	if d.cfg.Direction != Up {
		s.hull, s.end, s.flipped = d.fall.live(d.window.flip()), d.window.flip(), true
		s.run(&d.cfg)
	}
	s.best.ceiling = max(s.best.ceiling, s.best.score)
	return s
}

func (s *search) run(cfg *Config) {
	s.borders += len(s.hull)
	if cfg.Epsilon > 0 && (cfg.Plain || float64(len(s.hull))*cfg.Epsilon > fewBorders) {
		s.findChange(cfg.Epsilon)
		s.best.ceiling = s.best.score / (1 - cfg.Epsilon)
		return
	}
	for i, b := range s.hull {
		if cfg.Plain || chiSquare(b.left, s.end.Minus(b.left))*(1+slack) >= s.best.score {
			s.test(i)
		}
	}
}

// test scores border i. Of equal scores, the earliest split wins.
func (s *search) test(i int) {
	s.tested++
	b := s.hull[i]
	q := score(b.left, s.end.Minus(b.left))
	if q > s.best.score || q == s.best.score && b.left.Total < s.best.left.Total {
		if s.flipped {
			b.left = b.left.flip()
		}
		s.best.border, s.best.score = b, q
	}
}
