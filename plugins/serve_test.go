package plugins

import (
	"strings"
	"testing"

	"github.com/driftcar/driftcar/plugins/protocol"
)

func TestAnOlderDriftcarGetsAnErrorInPlaceOfAValue(t *testing.T) {
	s := &server[struct{}]{setup: func(struct{}) (Extractor, error) {
		return Extractor{Extract: func(_ Record, out *Output) error {
			out.Value(0)
			return nil
		}}, nil
	}}
	if _, err := s.Configure(t.Context(), &protocol.ConfigureRequest{ConfigJson: "{}"}); err != nil {
		t.Fatal(err)
	}
	reply, err := s.Extract(t.Context(), &protocol.ExtractRequest{Lengths: []uint32{0}})
	if err != nil || len(reply.Record) > 0 || !strings.Contains(reply.String(), "upgrade driftcar") {
		t.Errorf("without reads_values the reply is %v, with the error %v; want only advice to upgrade", reply, err)
	}
}
