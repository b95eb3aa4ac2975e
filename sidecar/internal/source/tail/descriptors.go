package tail

import (
	"errors"
	"io/fs"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/descriptors"
)

// processPool is shared by all tailers, since the descriptor limit is the process's.
var processPool = sync.OnceValue(func() *pool { return newPool(descriptors.OfProcess().Files) })

// maxCompared is among how many files the idlest is sought. In a large pool, that one is idle enough.
const maxCompared = 64

// errMoved says that a file gave up its descriptor, and its path no longer leads to it.
var errMoved = errors.New("the file was renamed or deleted while it had no descriptor")

// A pool bounds the descriptors that tailers hold. When it is full, the file that
// has been idle longest gives up its own.
type pool struct {
	mu       sync.Mutex
	released sync.Cond
	size     int
	watchers int
	holders  map[*pooledFile]bool // the files that have a descriptor, or are getting one
}

func newPool(size int) *pool {
	p := &pool{size: max(size, 1), holders: map[*pooledFile]bool{}}
	p.released.L = &p.mu
	return p
}

// makeRoom returns once a descriptor is free. The caller holds the lock. A tailer
// uses one file at a time, so the wait lasts no longer than another's system call.
func (p *pool) makeRoom() {
	for len(p.holders)+p.watchers >= p.size {
		var idlest *pooledFile
		compared := 0
		for f := range p.holders {
			if f.inUse {
				continue
			}
			if idlest == nil || f.yieldsBefore(idlest) {
				idlest = f
			}
			compared++
			if compared >= maxCompared && !idlest.pathless {
				break
			}
		}
		if idlest == nil {
			p.released.Wait()
		} else {
			idlest.dropDescriptor()
		}
	}
}

// addWatcher reserves a descriptor for file system events, and reports whether it
// could. Watchers get at most half of the pool, since polling can do without them.
func (p *pool) addWatcher() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.makeRoom()
	if p.watchers >= p.size/2 {
		return false
	}
	p.watchers++
	return true
}

func (p *pool) removeWatcher() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.watchers--
	p.released.Broadcast()
}

// A fileSystem is how a tailer reaches files. Tests replace its calls.
type fileSystem struct {
	open func(path string) (handle, error)
	stat func(path string) (fs.FileInfo, error)
	pool *pool
}

// A pooledFile is a handle whose descriptor the pool may take away between calls.
// It is then measured by its path, and opened again when it is read.
type pooledFile struct {
	system *fileSystem
	path   string
	key    fileKey
	// generation shows that a new file has been given both the path and the inode.
	generation uint32

	// The pool's lock guards these.
	descriptor handle // nil while it has none
	inUse      bool
	modified   time.Time
	pathless   bool // no path leads to it, so it could not be opened again
}

// openPooled opens a file, and measures it.
func (s *fileSystem) openPooled(path string) (*pooledFile, fs.FileInfo, error) {
	f := &pooledFile{system: s, path: path}
	defer f.release()
	info, err := f.open()
	if err != nil {
		return nil, nil, err
	}
	f.key = keyOf(path, info)
	f.generation = generationOf(f.descriptor)
	return f, info, nil
}

// open gets a descriptor for whatever the path leads to, and leaves it in use.
func (f *pooledFile) open() (info fs.FileInfo, err error) {
	p := f.system.pool
	p.mu.Lock()
	p.makeRoom()
	p.holders[f] = true
	f.inUse = true
	p.mu.Unlock()

	// The lock is not held here, so that a slow disk holds up no other tailer.
	h, err := f.system.open(f.path)
	if err == nil {
		f.descriptor = h
		info, err = h.Stat()
	}
	if err != nil {
		f.close()
		return nil, err
	}
	f.modified = info.ModTime()
	return info, nil
}

// acquire keeps the pool from taking the descriptor, and reports whether there is one.
func (f *pooledFile) acquire() bool {
	f.system.pool.mu.Lock()
	defer f.system.pool.mu.Unlock()
	f.inUse = true
	return f.descriptor != nil
}

func (f *pooledFile) release() {
	f.system.pool.mu.Lock()
	defer f.system.pool.mu.Unlock()
	f.inUse = false
	f.system.pool.released.Broadcast()
}

// verify turns the result of using the path into errMoved if it led elsewhere or nowhere.
func (f *pooledFile) verify(info fs.FileInfo, err error) error {
	switch {
	case isAbsent(err):
		return errMoved
	case err != nil:
		return err
	case keyOf(f.path, info) != f.key, !info.Mode().IsRegular():
		return errMoved
	}
	return nil
}

func (f *pooledFile) ReadAt(p []byte, offset int64) (int, error) {
	defer f.release()
	if !f.acquire() {
		err := f.verify(f.open())
		if err == nil && generationOf(f.descriptor) != f.generation {
			err = errMoved
		}
		if err != nil {
			f.close()
			return 0, err
		}
	}
	return f.descriptor.ReadAt(p, offset)
}

func (f *pooledFile) stat() (fs.FileInfo, error) {
	defer f.release()
	if !f.acquire() {
		info, err := f.system.stat(f.path)
		return info, f.verify(info, err)
	}
	info, err := f.descriptor.Stat()
	if err == nil {
		f.modified = info.ModTime()
	}
	return info, err
}

// moved reports whether the file has no descriptor, and is not at its path either.
func (f *pooledFile) moved() bool {
	defer f.release()
	return !f.acquire() && errors.Is(f.verify(f.system.stat(f.path)), errMoved)
}

func (f *pooledFile) setPathless(pathless bool) {
	f.system.pool.mu.Lock()
	defer f.system.pool.mu.Unlock()
	f.pathless = pathless
}

// yieldsBefore reports whether f should give up its descriptor sooner than g.
func (f *pooledFile) yieldsBefore(g *pooledFile) bool {
	if f.pathless != g.pathless {
		return g.pathless
	}
	return f.modified.Before(g.modified)
}

func (f *pooledFile) close() {
	f.system.pool.mu.Lock()
	defer f.system.pool.mu.Unlock()
	f.dropDescriptor()
	f.system.pool.released.Broadcast()
}

// dropDescriptor is called with the pool's lock held.
func (f *pooledFile) dropDescriptor() {
	if f.descriptor != nil {
		_ = f.descriptor.Close() // only read from
		f.descriptor = nil
	}
	delete(f.system.pool.holders, f)
}
