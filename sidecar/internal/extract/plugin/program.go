package plugin

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// maxSocketDir leaves room for the socket's own name, since its whole path must fit in about 100 bytes.
const maxSocketDir = 60

// command returns the process to start, after checking the pin.
func (p *Program) command() (*exec.Cmd, error) {
	path := p.Command[0]
	if filepath.Base(path) != path && !filepath.IsAbs(path) {
		path = filepath.Join(p.Dir, path)
	}
	found, err := exec.LookPath(path)
	switch {
	case errors.Is(err, os.ErrPermission):
		return nil, fmt.Errorf("%s is not executable; chmod +x it, or put its interpreter first in command", path)
	case errors.Is(err, exec.ErrNotFound), errors.Is(err, exec.ErrDot):
		return nil, fmt.Errorf("there is no %[1]s on PATH; for a file beside the config, write ./%[1]s", path)
	case err != nil:
		return nil, fmt.Errorf("there is no program at %s; build it, or correct command", path)
	}
	if err := p.checkPin(found); err != nil {
		return nil, err
	}
	cmd := exec.Command(found, p.Command[1:]...)
	cmd.Dir = p.Dir
	cmd.Env = []string{"PYTHONUNBUFFERED=1"}
	// Pass on only these variables, since the others may hold secrets.
	for _, name := range []string{"PATH", "HOME", "TMPDIR", "TZ", "LANG", "SYSTEMROOT"} {
		if value, ok := os.LookupEnv(name); ok {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	for name, value := range p.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd, nil
}

func (p *Program) checkPin(path string) error {
	if p.SHA256 == "" {
		return nil
	}
	if p.Pinned != "" {
		path = p.Pinned
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return err
	}
	if sum := fmt.Sprintf("%x", hash.Sum(nil)); !strings.EqualFold(sum, p.SHA256) {
		return fmt.Errorf("%s has the SHA-256 %s, not the pinned one; update sha256 if you trust it, or name the pinned file with sha256_file", path, sum)
	}
	return nil
}

// socketParent returns a folder in which a private one can be made for the socket.
func (p *Program) socketParent() (string, error) {
	dirs := []string{os.TempDir(), os.Getenv("XDG_RUNTIME_DIR"), "/dev/shm", "/tmp"}
	if p.SocketDir != "" {
		dirs = []string{p.SocketDir}
	}
	for _, dir := range dirs {
		if !filepath.IsAbs(dir) || len(dir) > maxSocketDir {
			continue
		}
		if probe, err := os.MkdirTemp(dir, "driftcar"); err == nil {
			return dir, os.Remove(probe)
		}
	}
	return "", errors.New("there is nowhere to put its socket; set socket_dir to a writable folder whose path has at most 60 bytes")
}
