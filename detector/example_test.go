package detector_test

import (
	"fmt"
	"log"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// One answer in twenty is wrong, and from the 1,001st on, every other one.
func Example() {
	d, err := detector.New(detector.Config{Tau: 6})
	if err != nil {
		log.Fatal(err)
	}
	for i := 1; i <= 2000; i++ {
		wrong := i%20 == 10 || i > 1000 && i%2 == 1
		if c, ok := d.Add(wrong); ok {
			fmt.Printf("%v from %.2f to %.2f at %d, seen at %d\n", c.Direction, c.Before.Rate(), c.After.Rate(), c.Start, c.Detected)
		}
	}
	// Output: up from 0.05 to 0.64 at 1001, seen at 1011
}

// Each poll gives the errors and the requests since the one before. The mark
// tells at which poll the change began.
func ExampleDetector_AddCounts() {
	d, err := detector.New(detector.Config{Tau: 6, Adaptive: true})
	if err != nil {
		log.Fatal(err)
	}
	noon := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for minute, errors := range []uint64{11, 9, 12, 8, 10, 11, 27, 31, 29} {
		d.Mark(noon.Add(time.Duration(minute) * time.Minute).Unix())
		c, ok, err := d.AddCounts(errors, 1000)
		if err != nil {
			log.Fatal(err)
		}
		if ok {
			fmt.Println("since", time.Unix(c.StartMark, 0).UTC().Format(time.Kitchen))
		}
	}
	// Output: since 12:06PM
}

func ExampleDetector_MarshalBinary() {
	d, err := detector.New(detector.Config{Tau: 6})
	if err != nil {
		log.Fatal(err)
	}
	d.Add(true)
	d.Add(false)
	saved, err := d.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}

	var restored detector.Detector
	if err := restored.UnmarshalBinary(saved); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", restored.Lifetime())
	// Output: {Ones:1 Total:2}
}
