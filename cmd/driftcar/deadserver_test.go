package main_test

import (
	"net"
	"testing"
)

// deadServer returns the address of a listener that closes each connection at
// once. Unlike a port that is assumed to be closed, it belongs to the test.
func deadServer(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			_ = conn.Close()
		}
	}()
	return listener.Addr().String()
}
