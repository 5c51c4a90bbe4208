package limit

import "io"

// A Counter counts the bytes that it passes on to W.
type Counter struct {
	W     io.Writer
	Bytes int64
}

func (c *Counter) Write(p []byte) (int, error) {
	n, err := c.W.Write(p)
	c.Bytes += int64(n)
	return n, err
}
