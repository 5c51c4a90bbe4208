package c14n

// Background wraps a Digester so that, once it has had enough octets to be worth
// a goroutine, it hashes on another core. Its Sum must be called, to end that.
func Background(d Digester) Digester { return &background{d: d} }

const (
	backgroundAfter  = 128 << 10
	backgroundBlocks = 24
)

type background struct {
	d          Digester
	written    int
	made       int
	full, free chan *block
}

type block struct {
	data  []byte
	marks []Mark
}

func (b *background) Write(data []byte, marks []Mark) error {
	if b.full == nil {
		b.written += len(data)
		if b.written < backgroundAfter {
			return b.d.Write(data, marks)
		}
		b.full, b.free = make(chan *block, backgroundBlocks), make(chan *block, backgroundBlocks)
		go b.hash()
	}
	var next *block
	if len(b.free) == 0 && b.made < backgroundBlocks {
		b.made++
		next = new(block)
	} else {
		next = <-b.free
	}
	next.data = append(next.data[:0], data...)
	next.marks = append(next.marks[:0], marks...)
	b.full <- next
	return nil
}

func (b *background) hash() {
	defer close(b.free)
	for next := range b.full {
		_ = b.d.Write(next.data, next.marks) // a hash.Hash never fails
		b.free <- next
	}
}

func (b *background) Sum() []byte {
	if b.full != nil {
		close(b.full)
		for range b.free {
		}
	}
	return b.d.Sum()
}
