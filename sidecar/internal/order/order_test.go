package order

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const second = int64(time.Second)

// chunkOf makes a record for each time, in seconds after the first. A time of -1 is none.
func chunkOf(label string, times ...int64) *Chunk {
	c := &Chunk{Origin: label}
	for _, at := range times {
		it := c.Add(&Strings{Labels: []string{label, strconv.FormatInt(at, 10)}}, 0)
		it.Time, it.Total, it.Flags = (at+1)*second, 1, Timed
		if at < 0 {
			it.Flags = 0
		}
	}
	return c
}

func words(runs []Run) (all []string) {
	for _, run := range runs {
		for i := run.From; i < run.To; i++ {
			var s Strings
			run.Strings(&run.Items[i], &s)
			all = append(all, strings.Join(s.Labels, ""))
		}
	}
	return all
}

// play reads streams in chunks of random sizes, as the merger wants them. With
// restarts, it saves and loads the merger between any two.
func play(t *testing.T, streams map[string][]int64, random *rand.Rand, restarts bool) (got []string) {
	t.Helper()
	m, space, taps := &Merger{}, state.Memory().Space("order"), []string{"tap"}
	unread := map[string][]int64{}
	var behind []string
	for name, times := range streams {
		unread[name], behind = times, append(behind, name)
	}
	slices.Sort(behind)
	for {
		m.Behind(behind)
		got = append(got, words(m.Next(nil))...)
		if len(behind) == 0 {
			return got
		}
		wanted := slices.DeleteFunc(slices.Clone(behind), func(name string) bool { return !m.Wants(name) })
		if len(wanted) == 0 {
			t.Fatalf("none of %v is wanted, so the source would wait for ever", behind)
		}
		name := wanted[random.IntN(len(wanted))]
		n := min(1+random.IntN(20), len(unread[name]))
		m.Push(name, chunkOf(name, unread[name][:n]...))
		got = append(got, words(m.Next(nil))...)
		unread[name] = unread[name][n:]
		behind = slices.DeleteFunc(behind, func(name string) bool { return len(unread[name]) == 0 })
		if restarts {
			m.Save(space, taps)
			var err error
			m, err = Load(space, taps)
			if err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestMerge(t *testing.T) {
	for name, c := range map[string]struct {
		streams map[string][]int64
		want    string
	}{
		"by time":               {map[string][]int64{"a": {1, 4, 5}, "b": {2, 3, 6}}, "a1 b2 b3 a4 a5 b6"},
		"a stream's own order":  {map[string][]int64{"a": {2, 1, 5}, "b": {3, 4}}, "a2 a1 b3 b4 a5"},
		"one far-future record": {map[string][]int64{"a": {1, 999, 3, 5}, "b": {2, 4, 6}}, "a1 b2 a999 a3 b4 a5 b6"},
		"a record with no time": {map[string][]int64{"a": {1, -1, 4}, "b": {2, 3}}, "a1 a-1 b2 b3 a4"},
		"ties take turns":       {map[string][]int64{"a": {1, 1, 1}, "b": {1, 1, 1}}, "a1 b1 a1 b1 a1 b1"},
	} {
		m := &Merger{}
		m.Behind([]string{"a", "b"})
		for stream, times := range c.streams {
			m.Push(stream, chunkOf(stream, times...))
		}
		m.Behind(nil)
		if got := strings.Join(words(m.Next(nil)), " "); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestOnlyAStreamThatIsBehindIsWaitedFor(t *testing.T) {
	m := &Merger{}
	expect := func(when, want string) {
		t.Helper()
		if got := strings.Join(words(m.Next(nil)), " "); got != want {
			t.Errorf("%s: got %q, want %q", when, got, want)
		}
	}
	m.Behind([]string{"a", "b", "untimed"})
	m.Push("a", chunkOf("a", 5, 6))
	expect("before the others have been read", "")
	m.Push("untimed", chunkOf("u", -1))
	expect("after an untimed chunk", "u-1")
	m.Behind([]string{"untimed"})
	expect("once only the untimed stream is behind", "a5 a6")
}

func TestOrderDependsOnNeitherChunksNorRestarts(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		streams := map[string][]int64{}
		for i := range 2 + random.IntN(4) {
			name, pace := fmt.Sprint("s", i, "@"), 1+random.IntN(5)
			for n := range 50 + random.IntN(200) {
				streams[name] = append(streams[name], int64(n/pace+random.IntN(2)))
			}
		}
		if plain, restarted := play(t, streams, random, false), play(t, streams, random, true); !slices.Equal(plain, restarted) {
			t.Fatalf("seed %d: with restarts %v, want %v", seed, restarted, plain)
		}
	}
}

func TestQueuedItemsFollowTheirMetric(t *testing.T) {
	m, space := &Merger{}, state.Memory().Space("order")
	m.Behind([]string{"a", "b"})
	c := chunkOf("a", 1, 2)
	c.Items[1].Tap = 1
	m.Push("a", c)
	m.Save(space, []string{"removed", "kept"})
	m, err := Load(space, []string{"kept"})
	if err != nil {
		t.Fatal(err)
	}
	m.Behind(nil)
	if items := m.Next(nil)[0].Items; items[0].Tap != NoTap || items[1].Tap != 0 {
		t.Errorf("got the items %+v, want the first for no metric and the second for metric 0", items)
	}
}

func TestSorterSpills(t *testing.T) {
	times := make([]int64, 20_000)
	for i := range times {
		times[i] = int64(i)
	}
	rand.New(rand.NewPCG(1, 0)).Shuffle(len(times), func(i, j int) { times[i], times[j] = times[j], times[i] })
	for memory, wantParts := range map[int]bool{0: false, 50_000: true} {
		s := Sorter{Memory: memory}
		defer s.Close()
		for part := range slices.Chunk(times, 100) {
			if err := s.Add(chunkOf("", part...), false); err != nil {
				t.Fatal(err)
			}
		}
		var got []int64
		err := s.Drain(func(c *Chunk) error {
			for _, word := range words([]Run{{c, 0, len(c.Items)}}) {
				n, _ := strconv.ParseInt(word, 10, 64)
				got = append(got, n)
			}
			return nil
		})
		if err != nil || !slices.Equal(got, slices.Sorted(slices.Values(times))) || len(s.parts) > 1 != wantParts {
			t.Errorf("memory %d: got %d records from %d parts and the error %v, want all in order", memory, len(got), len(s.parts), err)
		}
	}
}

func TestDisorder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for name, c := range map[string]struct {
		time func(i int64) int64
		want bool
	}{
		"in order":               {func(i int64) int64 { return i }, false},
		"an access log":          {func(i int64) int64 { return i + random.Int64N(60) }, false},
		"one from the future":    {func(i int64) int64 { return i + 1e9*int64(1-min(cmp.Compare(i, 100)&1, 1)) }, false},
		"newest first":           {func(i int64) int64 { return 5000 - i }, true},
		"shuffled":               {func(int64) int64 { return random.Int64N(5000) }, true},
		"a minute, newest first": {func(i int64) int64 { return 60 - i/100 }, true},
		"two logs end to end":    {func(i int64) int64 { return i % 2500 }, true},
	} {
		d := Disorders{}
		for i := range int64(5000) {
			d.Note("app.log", chunkOf("", c.time(i)))
		}
		if got := d.NeedSorting(true); got != c.want {
			t.Errorf("%s: needs sorting is %v, want %v", name, got, c.want)
		}
	}
}
