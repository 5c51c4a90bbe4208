package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// A command is a whole process, with its measurements.
type command struct {
	args []string

	seconds, cpu series
	peak         int64 // bytes resident, the most of any run
}

// must runs a program that must succeed.
func (b *bench) must(args ...string) error {
	_, _, err := b.exec(args...)
	return err
}

// exec runs a program that must succeed, and returns what it printed.
func (b *bench) exec(args ...string) (string, *os.ProcessState, error) {
	cmd := exec.CommandContext(b.ctx, args[0], args[1:]...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%.400s: %w\n%.2000s", strings.Join(args, " "), err, out)
	}
	return string(out), cmd.ProcessState, err
}

// findTimer finds GNU time. A child's peak memory starts from that of the process
// that forked it, so a small process has to stand in between.
func (b *bench) findTimer() error {
	for _, name := range []string{"time", "gtime"} {
		if out, _, err := b.exec(name, "--version"); err == nil && strings.Contains(out, "GNU") {
			b.timer = name
			return nil
		}
	}
	return errors.New("peak memory is measured with GNU time, which is missing; install the package time")
}

// measure runs c once under GNU time.
func (b *bench) measure(c *command) error {
	usage := b.path("usage")
	began := time.Now()
	_, state, err := b.exec(append([]string{b.timer, "-o", usage, "-f", "%M"}, c.args...)...)
	elapsed := time.Since(began)
	if err != nil {
		return err
	}
	text, err := os.ReadFile(usage)
	if err != nil {
		return err
	}
	kib, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	if err != nil {
		return fmt.Errorf("reading the peak memory of %s: %w", c.args[0], err)
	}
	c.seconds = append(c.seconds, elapsed.Seconds())
	c.cpu = append(c.cpu, (state.UserTime() + state.SystemTime()).Seconds())
	c.peak = max(c.peak, kib*1024)
	return nil
}

// needDisk fails unless the temporary folder has room for need bytes.
func (b *bench) needDisk(need int64) error {
	out, _, err := b.exec("df", "-Pk", b.dir)
	if err != nil {
		return err
	}
	_, row, _ := strings.Cut(out, "\n")
	var device string
	var total, used, free int64
	if _, err := fmt.Sscan(row, &device, &total, &used, &free); err != nil {
		return fmt.Errorf("reading df's output %q: %w", row, err)
	}
	if free*1024 < need {
		return fmt.Errorf("%s has %s free and %s are needed; set TMPDIR to a larger disk", b.dir, size(free*1024), size(need))
	}
	return nil
}
