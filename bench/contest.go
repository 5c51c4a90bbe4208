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
	version, err := b.prepareCommands()
	if err != nil {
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
	if c.xmlsec != nil {
		r.versions = []string{version}
	}
	if slices.ContainsFunc(c.others, func(each *contender) bool { return each.name == "goxmldsig" }) {
		r.versions = append(r.versions, goxmldsigVersion())
	}
	title := cmp.Or(c.title, size(inputSize))
	r.add(name, c.table("Verify "+title, func(each *contender) *command { return &each.verify }))
	r.add(name, c.table("Sign "+title, func(each *contender) *command { return &each.sign }))
	return r, nil
}

// prepareCommands finds or builds the programs, and returns xmlsec1's version.
func (b *bench) prepareCommands() (string, error) {
	if err := b.findTimer(); err != nil {
		return "", err
	}
	version, _, err := b.exec("xmlsec1", "--version")
	if err != nil {
		return "", fmt.Errorf("install xmlsec1, or choose other sections with -only: %w", err)
	}
	if _, _, err := b.exec("go", "build", "-C", root, "-o", b.program("xmlcsr"), "./cmd/xmlcsr"); err != nil {
		return "", err
	}
	_, _, err = b.exec("go", "build", "-o", b.program("peer"), "./internal/peer")
	return strings.TrimSpace(version), err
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
			if _, _, err := b.exec(pair[1].verify.args...); err != nil {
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

// table reports one of the two commands of each contender.
func (c *contest) table(title string, of func(*contender) *command) string {
	head := []string{title, "Time", "Range", "CPU time", "Peak memory"}
	if c.xmlsec != nil {
		head = append(head, "Speed")
	}
	t := newTable(head...)
	rows := c.all()
	slices.SortStableFunc(rows, func(a, b *contender) int { // xmlcsr first
		return cmp.Compare(rank(a), rank(b))
	})
	for _, each := range rows {
		m := of(each)
		row := []string{
			each.name, duration(m.seconds.median()), m.seconds.spread(), duration(m.cpu.median()), size(m.peak),
		}
		if c.xmlsec != nil {
			row = append(row, ratio(of(c.xmlsec).seconds, m.seconds))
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
