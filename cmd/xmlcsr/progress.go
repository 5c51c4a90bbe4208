package main

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	progressDelay = 500 * time.Millisecond // shorter work shows nothing
	progressTick  = 100 * time.Millisecond
)

// A progress is one line on a terminal that says how far long work has come. A nil *progress shows nothing.
type progress struct {
	w     io.Writer
	verb  string
	files int

	finished   atomic.Int64 // files
	read, size atomic.Int64 // bytes

	lock    sync.Mutex
	width   int // of the line on show
	timer   *time.Timer
	stopped bool
}

// startProgress returns nil unless w is a terminal.
func startProgress(w io.Writer, verb string, files int) *progress {
	if !isTerminal(w) {
		return nil
	}
	p := &progress{w: w, verb: verb, files: files}
	p.lock.Lock()
	defer p.lock.Unlock()
	p.timer = time.AfterFunc(progressDelay, p.tick)
	return p
}

func (p *progress) tick() {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.stopped {
		return
	}
	if line := p.line(); line != "" {
		fmt.Fprintf(p.w, "\r%-*s", p.width, line)
		p.width = max(p.width, len(line))
	}
	p.timer.Reset(progressTick)
}

// line counts passes, since how many a document needs is not known beforehand.
func (p *progress) line() string {
	read := p.read.Load()
	size := p.size.Load()
	switch {
	case read == 0 || size == 0:
		return "" // still waiting for input, which may be typed on this terminal
	case p.files > 1:
		return fmt.Sprintf("%s: %d of %d files, %d MB read", p.verb, p.finished.Load(), p.files, read/1e6)
	}
	line := fmt.Sprintf("%s: %d%% of %d MB", p.verb, ((read-1)%size+1)*100/size, size/1e6)
	if pass := (read-1)/size + 1; pass > 1 {
		line += fmt.Sprintf(", pass %d", pass)
	}
	return line
}

// aside takes the line away while show prints something else.
func (p *progress) aside(show func()) {
	if p != nil {
		p.lock.Lock()
		defer p.lock.Unlock()
		if p.width > 0 {
			fmt.Fprint(p.w, "\r", strings.Repeat(" ", p.width), "\r")
			p.width = 0
		}
	}
	show()
}

func (p *progress) stop() {
	if p != nil {
		p.aside(func() { p.stopped = true })
	}
}

func (p *progress) fileDone() {
	if p != nil {
		p.finished.Add(1)
	}
}

// watch returns a reader of src whose reads count as progress.
func (p *progress) watch(src *source) io.ReaderAt {
	if p == nil {
		return src
	}
	p.size.Add(src.size)
	return countingReader{src, &p.read}
}

type countingReader struct {
	r     io.ReaderAt
	count *atomic.Int64
}

func (c countingReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.r.ReadAt(p, offset)
	c.count.Add(int64(n))
	return n, err
}
