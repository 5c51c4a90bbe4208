package main

import "io"

// A conversion reads one document and writes another.
type conversion func(w io.Writer, r io.ReaderAt, size int64) error

// convert runs work from one document to one output, which may be the same file.
func (a *app) convert(verb, input, output string, work conversion) error {
	return a.writeOutput(output, func(w io.Writer) error {
		var p *progress
		if _, shown := w.(*screen); !shown {
			p = startProgress(a.stderr, verb, 1)
			defer p.stop()
		}
		return a.readInto(w, input, work, p)
	})
}

// readInto runs work on the input, which counts towards p.
func (a *app) readInto(w io.Writer, input string, work conversion, p *progress) error {
	src, err := a.open(input)
	if err != nil {
		return err
	}
	defer src.done() // before the output is renamed, which Windows refuses over an open file
	return inFile(input, work(w, p.watch(src), src.size))
}
