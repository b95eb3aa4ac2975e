//go:build unix

package tail

import (
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/fstest"
)

func TestWhatIsNotAFileIsNamed(t *testing.T) {
	for cause, create := range map[string]func(*rig, string){
		"named pipe": func(r *rig, path string) { r.check(syscall.Mkfifo(path, 0o600)) },
		"device":     func(r *rig, path string) { r.check(os.Symlink(os.DevNull, path)) },
		"symbolic":   func(r *rig, path string) { r.check(os.Symlink(path, path)) },
		"socket": func(r *rig, path string) {
			l, err := net.Listen("unix", path)
			r.check(err)
			t.Cleanup(func() { _ = l.Close() })
		},
	} {
		r := newRig(t, "app.log")
		create(r, r.path("app.log"))
		if got := r.look().Status().Problem; !strings.Contains(got, cause) || !strings.Contains(r.logs.String(), got) || strings.Contains(r.logs.String(), "No file") {
			t.Errorf("got the problem %q and the log %q, want both to say %q", got, &r.logs, cause)
		}
		if got := r.remove("app.log").lines("app.log", 3).expect().Status().Problem; got != "" {
			t.Errorf("once a file had replaced the %s, got the problem %q, want none", cause, got)
		}
	}
}

func TestAFolderThatAWildcardFindsAloneIsNamed(t *testing.T) {
	r := newRig(t, "*").add("archive/app.log", "old\n")
	if got := r.expect().Status().Problem; !strings.Contains(got, "it is a folder") {
		t.Errorf("got the problem %q, want it to name the folder", got)
	}
}

func TestFoldersAmongFilesAndExcludedPipesAreNoProblem(t *testing.T) {
	r := newRig(t, "*", "*/deeper/*.log", "sub/**").lines("app.log", 3).add("sub/deeper", "")
	r.cfg.Exclude = []string{"pipe"}
	r.check(syscall.Mkfifo(r.path("pipe"), 0o600))
	if got := r.expect().Status().Problem; got != "" {
		t.Errorf("got the problem %q, want none", got)
	}
}

// Permissions do not stop root, so the refusal is injected.
type unlistable struct{ fstest.MapFS }

func (unlistable) ReadDir(string) ([]fs.DirEntry, error) { return nil, fs.ErrPermission }

func TestAFolderThatCannotBeListed(t *testing.T) {
	s := &globSearch{FS: unlistable{}, cfg: &Config{}, base: "/logs"}
	_, _ = fs.ReadDir(s, "pod")
	if want := "/logs/pod: the folder cannot be listed (permission denied); let"; len(s.problems) != 1 || !strings.HasPrefix(s.problems[0].Error(), want) {
		t.Errorf("got the problems %v, want one that begins %q", s.problems, want)
	}
}

func TestASecondProblemIsLoggedAtOnce(t *testing.T) {
	r := newRig(t, "app.log*").look()
	r.check(syscall.Mkfifo(r.path("app.log"), 0o600))
	r.look().add("app.log.1.lz4", "\x04\x22\x4d\x18\nabc\n").look().look()
	for _, problem := range []string{"No file matches", "named pipe", "with lz4"} {
		if n := strings.Count(r.logs.String(), problem); n != 1 {
			t.Errorf("%q was logged %d times, want once:\n%s", problem, n, &r.logs)
		}
	}
}
