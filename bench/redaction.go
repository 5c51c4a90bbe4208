package main

import (
	"errors"
	"os"
	"slices"
)

// redaction sets the work on a statement whose every entry is redactable beside
// the same in CSR mode. A tenth of the size shows how time and memory grow.
func (b *bench) redaction() (*report, error) {
	if err := errors.Join(b.prepareCommands(), b.needDisk(5*b.large)); err != nil {
		return nil, err
	}
	full, err := b.measureRedaction(b.large)
	if err != nil {
		return nil, err
	}
	tenth, err := b.measureRedaction(b.large / 10)
	if err != nil {
		return nil, err
	}
	t := newTable(size(b.large), "Time", "CPU", "Memory", "Against CSR", "Time at a tenth", "Memory at a tenth")
	for i, row := range full {
		t.add(row.name, row.seconds.time(), duration(row.cpu.median()), size(row.peak),
			ratio(row.seconds, full[row.against].seconds), duration(tenth[i].seconds.median()), size(tenth[i].peak))
	}
	r := new(report)
	r.add("redaction", t.String())
	return r, nil
}

type redactionRow struct {
	name    string
	against int    // the row of its counterpart
	output  string // may be ""
	*command
}

func (b *bench) measureRedaction(inputSize int64) ([]redactionRow, error) {
	doc, err := statementOf(inputSize)
	if err != nil {
		return nil, err
	}
	plain, signed, redactable, redacted := b.path(plainFile), b.path(signedFile), b.path("redactable.xml"), b.path("redacted.xml")
	run := func(args []string, more ...string) *command { return &command{args: slices.Concat(args, more)} }
	sign, verify := b.xmlcsrSign(csrMode), b.xmlcsrVerify(csrMode)
	redact := []string{b.program("xmlcsr"), "redact", redactable, "-o", redacted}
	rows := []redactionRow{
		{"`sign`", 0, signed, run(sign, plain, "-o", signed)},
		{"`sign --redactable //Ntry`", 0, redactable, run(sign, plain, "--redactable", "//Ntry", "-o", redactable)},
		{"`verify`", 2, "", run(verify, signed)},
		{"`verify`, redactable", 2, "", run(verify, redactable)},
		{"`redact --show //Ntry[7]`", 2, redacted, run(redact, "--show", "//Ntry[7]")},
		{"`redact --hide //Ntry[7]`", 2, redacted, run(redact, "--hide", "//Ntry[7]")},
		{"`verify --allow-redacted` of that", 2, "", run(verify, "--allow-redacted", redacted)},
	}
	if err := doc.write(plain); err != nil {
		return nil, err
	}
	for range b.runs {
		for _, row := range rows {
			if err := errors.Join(os.RemoveAll(row.output), b.measure(row.command)); err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}
