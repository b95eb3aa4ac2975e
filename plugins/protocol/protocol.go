// Package protocol is the wire format between driftcar and its plugins. Plugins
// in Go need only the package plugins.
package protocol

import (
	"context"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
)

//go:generate ./generate.sh

// Version is the protocol's, as a plugin states it in its handshake.
const Version = 1

// Name is what the extractor is called in go-plugin's set of plugins.
const Name = "extractor"

// Handshake returns what both sides must agree on. The cookie only lets a
// plugin tell that it was not started by hand.
func Handshake() plugin.HandshakeConfig {
	return plugin.HandshakeConfig{ProtocolVersion: Version, MagicCookieKey: "DRIFTCAR_PLUGIN", MagicCookieValue: Name}
}

// Plugins returns go-plugin's view of an extractor. The host has no server.
func Plugins(server ExtractorServer) plugin.PluginSet {
	return plugin.PluginSet{Name: &adapter{server: server}}
}

type adapter struct {
	plugin.NetRPCUnsupportedPlugin
	server ExtractorServer
}

func (a *adapter) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	RegisterExtractorServer(s, a.server)
	return nil
}

func (*adapter) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return NewExtractorClient(conn), nil
}
