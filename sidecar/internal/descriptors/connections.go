package descriptors

import (
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"
)

// leastIdle is how long a connection is given to bring a request, before it may have to give way.
const leastIdle = 100 * time.Millisecond

// Connections bounds the connections of some HTTP servers. When they are full, a new one takes
// the place of the one that has been idle longest. If all are in mid-request, it waits.
type Connections struct {
	size int

	mu sync.Mutex
	// idleSince has an entry for each connection. It is zero during a request.
	idleSince map[net.Conn]time.Time
}

// NewConnections returns room for so many connections.
func NewConnections(size int) *Connections {
	return &Connections{size: size, idleSince: map[net.Conn]time.Time{}}
}

// Limit returns a listener whose connections count. Its server's ConnState must be [Connections.Track].
func (c *Connections) Limit(l net.Listener) net.Listener {
	return &listener{Listener: l, connections: c, closed: make(chan struct{})}
}

// Track notes what a connection is doing.
func (c *Connections) Track(conn net.Conn, state http.ConnState) {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, counts := c.idleSince[conn]; !counts { // it has given way
		return
	}
	switch state {
	case http.StateActive:
		c.idleSince[conn] = time.Time{}
	case http.StateNew, http.StateIdle:
		c.idleSince[conn] = time.Now()
	case http.StateClosed, http.StateHijacked:
		delete(c.idleSince, conn)
	}
}

// admit counts a connection, if there is room or room can be made.
func (c *Connections) admit(conn net.Conn) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.idleSince) >= c.size {
		idlest := c.idlest()
		if idlest == nil {
			return false
		}
		_ = idlest.Close() // its server sees that, and lets go of it
		delete(c.idleSince, idlest)
	}
	c.idleSince[conn] = time.Now()
	return true
}

// idlest returns the connection that should give way, or nil if none may.
func (c *Connections) idlest() (found net.Conn) {
	earliest := time.Now().Add(-leastIdle)
	for conn, since := range c.idleSince {
		if !since.IsZero() && since.Before(earliest) {
			found, earliest = conn, since
		}
	}
	return found
}

type listener struct {
	net.Listener
	connections *Connections
	closed      chan struct{}
	closing     sync.Once
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	for !l.connections.admit(conn) {
		select {
		case <-time.After(leastIdle / 10):
		case <-l.closed:
			_ = conn.Close()
			return nil, net.ErrClosed
		}
	}
	return conn, nil
}

func (l *listener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.Listener.Close()
}
