package main

import (
	"cmp"
	"fmt"
	"log"
	"slices"
	"strings"
)

// A contest is the contenders on one input.
type contest struct {
	title    string     // of the input; by default its size
	standard *contender // xmlcsr in standard mode
	xmlsec   *contender // nil if it does not take part
	others   []*contender
	spoil    func() error // changes what was last signed
}

// all returns the contenders in the order in which they run.
func (c *contest) all() []*contender {
	all := []*contender{c.standard}
	if c.xmlsec != nil {
		all = append(all, c.xmlsec)
	}
	return append(all, c.others...)
}

// rehearsalSize is enough for every shape to have some of its content.
const rehearsalSize = mb / 10

// compete runs the contest on a shape, and reports it in the page's block of that name.
func (b *bench) compete(name string, write shape, inputSize int64) (*report, error) {
	if err := b.prepareCommands(); err != nil {
		return nil, err
	}
	if err := b.needDisk(inputSize * 7 / 2); err != nil { // the input, the template and the output
		return nil, err
	}
	small, err := write(b, rehearsalSize)
	if err != nil {
		return nil, err
	}
	if err := b.rehearse(small); err != nil {
		return nil, err
	}
	c, err := write(b, inputSize)
	if err != nil {
		return nil, err
	}
	for round := range b.runs {
		log.Printf("%s: round %d of %d", name, round+1, b.runs)
		for _, each := range c.all() {
			if each.once && round > 0 {
				continue
			}
			if err := b.signAndVerify(each); err != nil {
				return nil, err
			}
		}
	}
	r := new(report)
	r.add(name, c.table(cmp.Or(c.title, size(inputSize))))
	return r, nil
}

// prepareCommands finds or builds the programs.
func (b *bench) prepareCommands() error {
	if err := b.findTimer(); err != nil {
		return err
	}
	if err := b.must("xmlsec1", "--version"); err != nil {
		return fmt.Errorf("install xmlsec1, or choose other sections with -only: %w", err)
	}
	if err := b.must("go", "build", "-C", root, "-o", b.program("xmlcsr"), "./cmd/xmlcsr"); err != nil {
		return err
	}
	return b.must("go", "build", "-o", b.program("peer"), "./internal/peer")
}

func (b *bench) signAndVerify(c *contender) error {
	if c.clear != nil {
		if err := c.clear(); err != nil {
			return err
		}
	}
	if err := b.measure(&c.sign); err != nil {
		return err
	}
	return b.measure(&c.verify)
}

// rehearse shows on a small input that the commands do the work: xmlcsr and
// xmlsec1 accept each other's standard signatures, and every verifier refuses an edit.
func (b *bench) rehearse(c *contest) error {
	if c.xmlsec != nil {
		for _, pair := range [][2]*contender{{c.standard, c.xmlsec}, {c.xmlsec, c.standard}} {
			if err := b.signAndVerify(pair[0]); err != nil {
				return err
			}
			if err := b.must(pair[1].verify.args...); err != nil {
				return err
			}
		}
	}
	for _, each := range c.all() {
		if err := b.refusesAnEdit(c, each); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) refusesAnEdit(c *contest, each *contender) error {
	// xmlcsr goes first, since in a batch xmlsec1 verifies its files.
	for _, signer := range []*contender{c.standard, each} {
		if err := b.signAndVerify(signer); err != nil {
			return err
		}
	}
	if err := c.spoil(); err != nil {
		return err
	}
	out, state, _ := b.exec(each.verify.args...)
	if state.ExitCode() != 1 {
		return fmt.Errorf("%s exits with %d on an edited input, not 1\n%s", each.name, state.ExitCode(), out)
	}
	return nil
}

func (c *contest) table(title string) string {
	head := []string{title, "Verify", "CPU", "Sign", "CPU", "Memory"}
	if c.xmlsec != nil {
		head = append(head, "Verify speed", "Sign speed")
	}
	t := newTable(head...)
	rows := c.all()
	slices.SortStableFunc(rows, func(a, b *contender) int { // xmlcsr first
		return cmp.Compare(rank(a), rank(b))
	})
	for _, each := range rows {
		verify, sign := each.verify, each.sign
		row := []string{
			each.name, verify.seconds.time(), duration(verify.cpu.median()),
			sign.seconds.time(), duration(sign.cpu.median()), size(max(verify.peak, sign.peak)),
		}
		if c.xmlsec != nil {
			row = append(row, ratio(c.xmlsec.verify.seconds, verify.seconds), ratio(c.xmlsec.sign.seconds, sign.seconds))
		}
		t.add(row...)
	}
	return t.String()
}

func rank(c *contender) int {
	if strings.HasPrefix(c.name, "xmlcsr") {
		return 0
	}
	return 1
}
