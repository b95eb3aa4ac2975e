package alert

import "strings"

// A Confusion is two different values that a bit compared, and that have become commoner in a shift.
type Confusion struct {
	Actual    string `json:"actual"`
	Predicted string `json:"predicted"`
	// Before and After count the pair among all observations. They are estimated from a sample.
	Before Stretch `json:"before"`
	After  Stretch `json:"after"`
	// Share is the pair's part of the shift, from 0 to 1.
	Share float64 `json:"share"`
	// SidesGuessed says that nothing told which side is the true one, so that Actual is merely the right one.
	SidesGuessed bool `json:"sides_guessed,omitempty"`
}

// String names the pair, as in "9 read as 4".
func (c Confusion) String() string {
	if c.SidesGuessed {
		return c.Predicted + " against " + c.Actual
	}
	return c.Actual + " read as " + c.Predicted
}

// confusionSentence says what a firing event's shift confuses, after a space. It is empty if no pair stands out.
func (e *Event) confusionSentence() string {
	if e.Type != Firing || len(e.Confusions) == 0 {
		return ""
	}
	var share float64
	var pairs []string
	for _, c := range e.Confusions {
		share += c.Share
		pairs = append(pairs, c.String())
	}
	amount := "partly"
	if share > 0.5 {
		amount = "mostly"
	}
	return " The new mismatches are " + amount + " " + strings.Join(pairs, ", and ") + "."
}
