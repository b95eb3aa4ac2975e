package series

import "github.com/driftcar/driftcar/sidecar/internal/alert"

// segments returns where the shift of a firing series is.
func (t *Table) segments(s *Series) []alert.Segment {
	if s.Alert.Firing == nil {
		return nil
	}
	return s.Alert.Firing.Segments
}
