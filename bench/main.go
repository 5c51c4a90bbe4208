// Command bench measures xmlcsr beside xmlsec1 and goxmldsig, repeats the
// evaluation of the CSR paper, and rewrites the generated parts of
// docs/performance.md, and of docs/evaluation.md with its plots. Run it in its own folder:
//
//	go run . [-only SECTION,...] [-runs N] [-quick [-write]]
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	mb = 1_000_000

	// root is the main module's folder.
	root = ".."
)

// A scale sets the sizes and repetitions of a run.
type scale struct {
	large, huge int64   // bytes
	files       int64   // in a batch
	related     []int64 // sizes of the node that 1,000 references share
	runs        int     // of a contender that takes seconds
	batches     int     // of a contender that takes microseconds
}

var (
	fullScale = scale{
		large: 100 * mb, huge: 1000 * mb, files: 3000, related: []int64{100 * mb, 10 * mb, mb}, runs: 5, batches: 41,
	}
	quickScale = scale{large: 4 * mb, huge: 20 * mb, files: 100, related: []int64{4 * mb, mb}, runs: 3, batches: 7}
)

// A bench is one run.
type bench struct {
	scale
	ctx   context.Context
	dir   string // temporary; it holds the programs and the key
	work  string // the current section's folder in it
	id    *identity
	timer string // GNU time
}

// A section is a part of the run that can be repeated on its own.
type section struct {
	name string
	run  func(*bench) (*report, error)
}

// The short measurements come first, before large files have disturbed the heap and the disk.
var sections = []section{
	{"saml", (*bench).saml},
	{"paper", (*bench).paper},
	{"references", (*bench).references},
	{"binary", (*bench).binary},
	{"batch", (*bench).rsaBatch},
	{"ecdsa", (*bench).ecdsaBatch},
	{"safe", (*bench).safe},
	{"redaction", (*bench).redaction},
	contestOn("statement", (*bench).statement, large),
	contestOn("utf16", (*bench).statementInUTF16, large),
	contestOn("base64", (*bench).base64Payload, large),
	contestOn("outside", (*bench).outsideData, huge),
	contestOn("huge", (*bench).hugeStatement, huge),
}

func large(s scale) int64 { return s.large }
func huge(s scale) int64  { return s.huge }

func contestOn(name string, write shape, size func(scale) int64) section {
	return section{name, func(b *bench) (*report, error) { return b.compete(name, write, size(b.scale)) }}
}

// options are the command line.
type options struct {
	only         string
	runs         int
	quick, write bool
}

func main() {
	log.SetFlags(0)
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	var opts options
	flag.StringVar(&opts.only, "only", "", "run only these `sections`, of "+strings.Join(names, ","))
	flag.IntVar(&opts.runs, "runs", 0, "repeat each long measurement `N` times (default 5)")
	flag.BoolVar(&opts.quick, "quick", false, "use small sizes and few runs, and only print the results")
	flag.BoolVar(&opts.write, "write", false, "with -quick, rewrite the page and the plots all the same")
	flag.Parse()
	if flag.NArg() > 0 || opts.runs < 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, opts)
	stop()
	if err != nil {
		log.Fatal("error: ", err)
	}
}

var docs = filepath.Join(root, "docs")

func run(ctx context.Context, opts options) error {
	chosen, err := choose(opts.only)
	if err != nil {
		return err
	}
	if _, err := os.Stat(pageOf("saml")); err != nil {
		return fmt.Errorf("%w; run this in the bench folder", err)
	}
	b := &bench{scale: fullScale, ctx: ctx}
	if opts.quick {
		b.scale = quickScale
	}
	b.runs = cmp.Or(opts.runs, b.runs)
	b.dir, err = os.MkdirTemp("", "xmlcsr-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	b.id, err = newIdentity(b.dir, key)
	if err != nil {
		return err
	}

	var failures []error
	for _, s := range chosen {
		log.Printf("%s: measuring", s.name)
		began := time.Now()
		err := b.runSection(s, opts)
		switch {
		case ctx.Err() != nil:
			return errors.New("interrupted")
		case errors.Is(err, errNoCorpus):
			log.Printf("%s: skipped: %v", s.name, err)
		case err != nil:
			failures = append(failures, fmt.Errorf("section %s keeps its old figures: %w", s.name, err))
		}
		log.Printf("%s: took %v", s.name, time.Since(began).Round(time.Second))
	}
	return errors.Join(failures...)
}

func (b *bench) runSection(s section, opts options) error {
	b.work = filepath.Join(b.dir, s.name)
	if err := os.Mkdir(b.work, 0o700); err != nil {
		return err
	}
	defer os.RemoveAll(b.work)
	r, err := s.run(b)
	if err != nil {
		return err
	}
	r.stamp(opts.quick)
	fmt.Println(r)
	if opts.quick && !opts.write {
		return nil
	}
	return r.save(s.name)
}

func choose(only string) ([]section, error) {
	if only == "" {
		return sections, nil
	}
	names := strings.Split(only, ",")
	for _, name := range names {
		if !slices.ContainsFunc(sections, func(s section) bool { return s.name == name }) {
			return nil, fmt.Errorf("there is no section %q; -h lists them", name)
		}
	}
	unwanted := func(s section) bool { return !slices.Contains(names, s.name) }
	return slices.DeleteFunc(slices.Clone(sections), unwanted), nil
}

func (b *bench) path(name string) string { return filepath.Join(b.work, name) }
