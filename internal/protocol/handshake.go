// Package protocol is the wire between a worker and a plugin: the code
// generated from sdk/simulator.proto, and the go-plugin handshake.
package protocol

import (
	"context"
	"math"
	"os"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
)

//go:generate protoc -I ../../sdk --go_out=. --go_opt=paths=source_relative --go-grpc_out=. --go-grpc_opt=paths=source_relative simulator.proto

const (
	// Name is the name under which go-plugin dispenses the simulator.
	Name = "simulator"
	// MaxMessageSize replaces gRPC's 4 MiB, which one field can exceed.
	MaxMessageSize = math.MaxInt32
)

// Handshake is what a worker and a plugin must agree on.
var Handshake = plugin.HandshakeConfig{MagicCookieKey: "CODRIVER_PLUGIN", MagicCookieValue: "simulator"}

// Versions maps each protocol version that this release speaks to its plugin.
// A worker passes no server.
func Versions(server SimulatorServer) map[int]plugin.PluginSet {
	return map[int]plugin.PluginSet{1: {Name: &grpcPlugin{server: server}}}
}

// Serve answers a worker's calls until it has no more.
func Serve(server SimulatorServer) {
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig:  Handshake,
		VersionedPlugins: Versions(server),
		Logger:           hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: os.Stderr}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(options, grpc.MaxRecvMsgSize(MaxMessageSize))...)
		},
	})
}

type grpcPlugin struct {
	plugin.NetRPCUnsupportedPlugin
	server SimulatorServer
}

func (p *grpcPlugin) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	RegisterSimulatorServer(server, p.server)
	return nil
}

func (*grpcPlugin) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return NewSimulatorClient(conn), nil
}
