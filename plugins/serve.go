package plugins

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"runtime/debug"
	"strings"
	"unicode/utf8"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/driftcar/driftcar/plugins/protocol"
)

// Serve runs a plugin until driftcar stops it, or dies.
//
// The extractor block's body is decoded into C as by encoding/json, and a
// setting that C lacks is an error. An error from setup rejects the config.
// Whatever the plugin prints appears in driftcar's log.
func Serve[C any](setup func(C) (Extractor, error)) {
	handshake := protocol.Handshake()
	if os.Getenv(handshake.MagicCookieKey) != handshake.MagicCookieValue {
		fmt.Fprintf(os.Stderr, "This is a driftcar plugin. Try it with: driftcar plugin test %s SAMPLE\n", os.Args[0])
		os.Exit(1)
	}
	go func() {
		// driftcar holds the other end, so this ends even if it is killed.
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: handshake,
		Plugins:         protocol.Plugins(&server[C]{setup: setup}),
		Logger:          hclog.NewNullLogger(),
		GRPCServer:      plugin.DefaultGRPCServer,
	})
}

type server[C any] struct {
	protocol.UnimplementedExtractorServer
	setup     func(C) (Extractor, error)
	extractor Extractor
	out       Output
	shared    []byte // where records come, if not in the request
}

func (s *server[C]) Configure(_ context.Context, req *protocol.ConfigureRequest) (*protocol.ConfigureResponse, error) {
	var config C
	decoder := json.NewDecoder(strings.NewReader(req.GetConfigJson()))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&config); err != nil {
		return nil, errors.New(strings.TrimPrefix(strings.Replace(err.Error(), "unknown field", "there is no setting", 1), "json: "))
	}
	var err error
	s.extractor, err = s.setup(config)
	s.shared = mapShared(req.GetDataFd())
	s.out.refusesValues = !req.GetReadsValues()
	return &protocol.ConfigureResponse{LabelNames: s.extractor.Labels, ReadsDataFd: s.shared != nil}, err
}

func (s *server[C]) Extract(_ context.Context, req *protocol.ExtractRequest) (*protocol.ExtractResponse, error) {
	out := &s.out
	out.reset(&s.extractor)
	record := Record{Source: req.GetSource(), Header: req.GetHeader()}
	if req.GetSeparator() != "" {
		record.Separator, _ = utf8.DecodeRuneInString(req.GetSeparator())
	}
	data := req.GetData()
	if s.shared != nil {
		data = s.shared
	}
	for _, n := range req.GetLengths() {
		record.Data, data = data[:n:n], data[n:]
		s.extractor.run(&record, out)
	}
	return &out.reply, nil
}

// reset empties o, and keeps its space. Calls come one at a time, so the last reply has been sent.
func (o *Output) reset(x *Extractor) {
	r := &o.reply
	o.labels, o.sets = len(x.Labels), map[string]uint32{}
	*r = protocol.ExtractResponse{Record: r.Record[:0], LabelSet: r.LabelSet[:0], Time: r.Time[:0], Ones: r.Ones[:0], Total: r.Total[:0], Value: r.Value[:0]}
}

// run adds one record's result to out. After an error, none of its observations count.
func (x *Extractor) run(record *Record, out *Output) {
	r := &out.reply
	out.record, out.time, out.err = r.Records, 0, nil
	r.Records++
	n := len(r.Record)
	if err := x.safely(record, out); err != nil || out.err != nil {
		r.Record, r.LabelSet, r.Ones, r.Total = r.Record[:n], r.LabelSet[:n], r.Ones[:n], r.Total[:n]
		r.Time, r.Value = r.Time[:min(n, len(r.Time))], r.Value[:min(n, len(r.Value))]
		message := errors.Join(err, out.err).Error()
		r.Errors = append(r.Errors, &protocol.RecordError{Record: out.record, Message: strings.ToValidUTF8(message[:min(len(message), 1000)], "")})
	}
}

func (x *Extractor) safely(record *Record, out *Output) (err error) {
	defer func() {
		if p := recover(); p != nil {
			if err = fmt.Errorf("panic: %v", p); len(out.reply.Errors) == 0 {
				log.Printf("%v\n%s", err, debug.Stack())
			}
		}
	}()
	return x.Extract(*record, out)
}
