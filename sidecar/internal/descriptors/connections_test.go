package descriptors

import (
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestBudgetLeavesAReserve(t *testing.T) {
	for _, limit := range []int{40, 64, 256, 1024, 1 << 20} {
		b := budgetOf(limit)
		left := limit - b.Files - b.Senders - b.Visitors
		if min(b.Files, b.Senders, b.Visitors) < 1 || left < max(leastReserve, limit/8) {
			t.Errorf("a limit of %d gave %+v and left %d, want a share for each and the reserve", limit, b, left)
		}
	}
}

func TestIdleConnectionGivesWayAndBusyOneDoesNot(t *testing.T) {
	entered, finish := make(chan struct{}), make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/slow" {
			close(entered)
			<-finish
		}
	}))
	connections := NewConnections(2)
	server.Listener, server.Config.ConnState = connections.Limit(server.Listener), connections.Track
	server.StartTLS()
	defer server.Close()
	get := func(path string) error {
		resp, err := server.Client().Get(server.URL + path)
		if err != nil {
			return err
		}
		return resp.Body.Close()
	}
	slow := make(chan error)
	go func() { slow <- get("/slow") }()
	<-entered
	idle, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer idle.Close()

	if err := get("/"); err != nil {
		t.Errorf("a request beside a busy and an idle connection gave %v, want an answer", err)
	}
	if _, err := idle.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("reading the idle connection gave %v, want it closed", err)
	}
	close(finish)
	if err := <-slow; err != nil {
		t.Errorf("the older, busy connection gave %v, want an answer", err)
	}
}
