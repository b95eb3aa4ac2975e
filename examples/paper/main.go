// Command paper repeats the experiments in Nikolaj Tatti's "Fast
// likelihood-based change point detection". It prints a Markdown table for each
// and draws it as SVG. From the repository's root:
//
//	go run ./examples/paper -out docs/img
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
)

func main() {
	out := flag.String("out", "paper-plots", "folder for the plots")
	seeds := flag.Int("seeds", 20, "streams to average for counts and delays")
	flag.Parse()
	if *seeds < 1 {
		log.Fatal("-seeds must be at least 1")
	}
	if err := os.MkdirAll(*out, 0o750); err != nil {
		log.Fatal(err)
	}
	epsilons := []float64{0, 0.1, 0.3, 0.5, 0.7, 0.9}
	for _, experiment := range []func() []*figure{
		func() []*figure { return byTau([]float64{0.5, 2, 3, 4, 5, 6, 8, 10}, *seeds) },
		func() []*figure { return delayByEpsilon(epsilons, *seeds) },
		func() []*figure { return byEpsilon(epsilons) },
		func() []*figure { return byLength([]float64{1e5, 2e5, 4e5, 6e5, 8e5, 1e6}) },
		func() []*figure { return byCap([]float64{4, 8, 16, 32, 64}) },
	} {
		for _, f := range experiment() {
			fmt.Println(f.table())
			if err := os.WriteFile(filepath.Join(*out, "paper-"+f.name+".svg"), []byte(f.svg()), 0o600); err != nil {
				log.Fatal(err)
			}
		}
	}
}
