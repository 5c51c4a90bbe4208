package main

import (
	"bytes"
	"context"
	"path/filepath"
	"runtime"
	"strconv"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func (a *app) verifyCommand() *cobra.Command {
	var t trustFlags
	cmd := &cobra.Command{
		Use:   "verify FILE... (--cert PEM | --ca PEM | --policy FILE)",
		Short: "Check every signature in one or more documents",
		Long: `Verify checks every signature in each FILE, trusting only the keys that you name.

A valid signature says nothing of the parts that it does not cover. To read a
document, use xmlcsr open, which gives only what was signed. Add --require-csr if
you rely on location, context or creation time.

Exit status, the worst among the files: 0 if there is a signature and all
signatures and requirements hold; 1 if not; 2 for wrong usage, or a file that is
unreadable, not well-formed or past a limit.`,
		Example: `  xmlcsr verify signed.xml --cert lab.crt
  xmlcsr verify signed.xml --cert lab.crt --require-csr --require /Certificate/Results
  xmlcsr verify signed.xml --policy policy.yaml
  xmlcsr verify inbox/*.xml --ca root.crt --at 2026-03-01 --json`,
		RunE: func(cmd *cobra.Command, files []string) error { return a.verify(cmd.Context(), files, &t) },
	}
	t.register(cmd.Flags())
	return cmd
}

func (a *app) verify(ctx context.Context, files []string, t *trustFlags) error {
	if len(files) == 0 {
		return usage("verify takes at least one FILE").try("name a file, or - for standard input")
	}
	if !t.trustsAnyone() {
		return errNobodyTrusted()
	}
	if err := a.claimStdin(files...); err != nil {
		return err
	}
	v, err := a.verifier(t)
	if err != nil {
		return err
	}
	p := startProgress(a.stderr, "verifying", len(files))
	defer p.stop()
	out := &namedWriter{name: "standard output", w: a.stdout}
	var counts [exitTrouble + 1]int
	inOrder(len(files), func(i int) *report {
		defer p.fileDone()
		dump := t.dump
		if dump != "" && len(files) > 1 {
			dump = filepath.Join(dump, strconv.Itoa(i+1))
		}
		return a.verifyFile(ctx, v, files[i], t.decode, dump, p)
	}, func(r *report) {
		counts[r.status]++
		a.status = max(a.status, r.status)
		var text bytes.Buffer
		if t.json {
			r.printJSON(&text)
		} else if r.status == exitTrouble {
			p.aside(func() { printProblems(a.stderr, "", r.Errors) })
			return
		} else {
			r.printText(&text)
		}
		p.aside(func() { _, _ = text.WriteTo(out) }) // out keeps the error
	})
	p.stop()
	if len(files) > 1 && !t.json {
		printLine(out, "%d files: %d valid, %d failed, %d not checked",
			len(files), counts[exitOK], counts[exitRefused], counts[exitTrouble])
	}
	return out.err
}

func errNobodyTrusted() error {
	return usage("nobody is trusted: anyone can sign with a key that the document itself carries").
		try("name the signer's certificate with --cert, its CA with --ca, or a --policy; " +
			"xmlcsr inspect shows who claims to have signed")
}

func (a *app) verifyFile(
	ctx context.Context, v *dsig.Verifier, file string, decode bool, dump string, p *progress,
) *report {
	src, err := a.openDocument(file, decode, v.Limits, p)
	if err != nil {
		return newReport(file, nil, err)
	}
	defer src.done()
	v, dumped := dumping(v, dump)
	result, err := v.VerifyStream(ctx, p.watch(src), src.size)
	if err := dumped(); err != nil {
		return newReport(file, nil, err)
	}
	return newReport(file, result, explainEncoded(src, err))
}

// backlog is how many reports may wait behind a slow file.
const backlog = 256

// batchHeadroom is allocated and never touched. Each file leaves garbage and little else, so
// without it the collector would run every few dozen files, and take a fifth of the time.
const batchHeadroom = 8 << 20

// inOrder calls work(0) to work(n-1) on all cores, and show with each outcome in that order.
func inOrder[T any](n int, work func(int) T, show func(T)) {
	if n > 1 {
		defer runtime.KeepAlive(make([]byte, batchHeadroom))
	}
	slots := make([]chan T, min(n, backlog))
	room := make(chan struct{}, len(slots))
	for i := range slots {
		slots[i] = make(chan T, 1)
		room <- struct{}{}
	}
	var next atomic.Int64
	for range min(n, runtime.GOMAXPROCS(0)) {
		go func() {
			for range room {
				i := int(next.Add(1)) - 1
				if i >= n {
					return
				}
				slots[i%len(slots)] <- work(i)
			}
		}()
	}
	defer close(room)
	for i := range n {
		show(<-slots[i%len(slots)])
		room <- struct{}{}
	}
}
