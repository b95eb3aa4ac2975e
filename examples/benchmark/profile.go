package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime/pprof"

	driftcar "github.com/driftcar/driftcar/sidecar"
)

// writeProfile scans each kind of log in this process, and writes the CPU profile that guides a release's build.
func (b bench) writeProfile(path string) error {
	const rounds = 5 // about ten seconds of samples
	var scans []driftcar.ScanOptions
	for _, w := range []workload{jsonLog(8), jsonLog(1000), accessLog()} {
		dir, err := os.MkdirTemp(b.dir, "")
		if err == nil {
			_, err = w.write(dir, b.lines)
		}
		if err != nil {
			return err
		}
		scans = append(scans, driftcar.ScanOptions{ConfigFile: filepath.Join(dir, "config.hcl"), Output: io.Discard})
	}
	for _, e := range exports() {
		file := filepath.Join(b.dir, e.name)
		if err := e.write(file, b.lines); err != nil {
			return err
		}
		scans = append(scans, driftcar.ScanOptions{ConfigFile: scans[0].ConfigFile, Files: []string{file}, Output: io.Discard})
	}

	f, err := os.Create(path)
	if err != nil {
		return err
	}
	err = pprof.StartCPUProfile(f)
	for i := 0; i < rounds*len(scans) && err == nil; i++ {
		_, err = driftcar.Scan(context.Background(), scans[i%len(scans)])
	}
	pprof.StopCPUProfile()
	return errors.Join(err, f.Close())
}
