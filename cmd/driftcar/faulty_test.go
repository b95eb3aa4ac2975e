package main_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/driftcar/driftcar/plugins"
	"github.com/driftcar/driftcar/plugins/protocol"
)

// The test binary is also the plugin, when this variable says which.
const pluginRole = "DRIFTCAR_TEST_PLUGIN"

// gradePair gives 1 if an answer is not the expected one, whatever their case.
func gradePair(r plugins.Record, out *plugins.Output) error {
	var record struct{ Answer string }
	var truth struct{ Expected string }
	if err := r.Pair(&record, &truth); err != nil {
		return err
	}
	if record.Answer == "crash" {
		os.Exit(3)
	}
	out.Bit(!strings.EqualFold(record.Answer, truth.Expected))
	return nil
}

func servePlugin(role string) {
	if role == "grader" {
		plugins.Serve(func(struct{}) (plugins.Extractor, error) { return plugins.Extractor{Extract: gradePair}, nil })
		return
	}
	if role == "trivial" {
		plugins.Serve(func(struct{}) (plugins.Extractor, error) {
			return plugins.Extractor{Extract: func(r plugins.Record, out *plugins.Output) error {
				out.Bit(r.Data[len(r.Data)-3] == 'g')
				return nil
			}}, nil
		})
		return
	}
	// It uses no kit, so it does not end by itself when its input closes.
	fmt.Println("a stray print before the handshake")
	fmt.Fprintln(os.Stderr, `{"@message": 1, "@level": {}}`)
	_ = os.WriteFile("env", []byte(strings.Join(os.Environ(), "\n")), 0o600)
	_ = os.WriteFile("pid", []byte(strconv.Itoa(os.Getpid())), 0o600)
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: protocol.Handshake(), Plugins: protocol.Plugins(&faulty{stdout: os.Stdout}),
		GRPCServer: plugin.DefaultGRPCServer, Logger: hclog.NewNullLogger(),
	})
}

// faulty gives 1 for each "dog", and misbehaves as a record tells it to.
type faulty struct {
	protocol.UnimplementedExtractorServer
	stdout *os.File
}

func (*faulty) Configure(context.Context, *protocol.ConfigureRequest) (*protocol.ConfigureResponse, error) {
	return &protocol.ConfigureResponse{LabelNames: strings.Fields(os.Getenv("LABELS"))}, nil
}

func (f *faulty) Extract(_ context.Context, req *protocol.ExtractRequest) (*protocol.ExtractResponse, error) {
	reply := &protocol.ExtractResponse{Records: uint32(len(req.Lengths)), LabelSets: []*protocol.LabelSet{{Values: strings.Fields(os.Getenv("LABELS"))}}}
	data := req.Data
	for i, n := range req.Lengths {
		text := data[:n]
		data = data[n:]
		reply.Record, reply.LabelSet = append(reply.Record, uint32(i)), append(reply.LabelSet, 0)
		reply.Ones, reply.Total = append(reply.Ones, uint64(bytes.Count(text, []byte("dog")))), append(reply.Total, 1)
		if _, err := os.Stat("broken"); err == nil {
			os.Exit(1)
		}
		if fault, when, ok := strings.Cut(string(text), " "); ok && (when == "always" || os.Mkdir(fault, 0o700) == nil) {
			if err := f.misbehave(fault, reply); err != nil {
				return nil, err
			}
		}
	}
	return reply, nil
}

func (f *faulty) misbehave(fault string, reply *protocol.ExtractResponse) error {
	switch fault {
	case "crash":
		panic("bad record")
	case "hang":
		time.Sleep(time.Hour)
	case "error":
		return os.ErrInvalid
	case "nonsense":
		reply.Ones[0] = 2
	case "short":
		reply.Records--
	case "huge":
		reply.Errors = append(reply.Errors, &protocol.RecordError{Message: strings.Repeat("x", 40<<20)})
	case "flood":
		for _, out := range []*os.File{f.stdout, os.Stderr} {
			fmt.Fprint(out, strings.Repeat("x", 2<<20), strings.Repeat("noise\n", 20_000))
		}
	case "orphan": // a grandchild keeps the pipes open
		cmd := exec.Command("sleep", "300")
		cmd.Stdout = f.stdout
		_ = cmd.Start()
		_ = os.WriteFile("grandchild", []byte(strconv.Itoa(cmd.Process.Pid)), 0o600)
		os.Exit(1)
	}
	return nil
}
