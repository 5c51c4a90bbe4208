package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"
)

// A series holds one figure from each run.
type series []float64

func (s series) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// time writes the median of times, and half the distance from the fastest run to the slowest.
func (s series) time() string {
	if len(s) == 1 {
		return duration(s[0])
	}
	return fmt.Sprintf("%s ±%.0f%%", duration(s.median()), 100*(slices.Max(s)-slices.Min(s))/2/s.median())
}

// A call is a contender inside this process.
type call struct {
	name    string
	do      func() error
	seconds series // for one call
}

// race times the calls in turn, rounds times over, so that a slow spell of the
// machine falls on all of them. Each turn lasts about batch, or is one call.
// Any failure ends the race.
func race(ctx context.Context, rounds int, batch time.Duration, calls ...*call) error {
	repeats := make([]int, len(calls))
	for i, c := range calls { // this also warms the caches
		for began := time.Now(); repeats[i] == 0 || time.Since(began) < batch; repeats[i]++ {
			if err := c.repeat(1); err != nil {
				return err
			}
		}
	}
	for range rounds {
		for i, c := range calls {
			if err := ctx.Err(); err != nil {
				return err
			}
			began := time.Now()
			if err := c.repeat(repeats[i]); err != nil {
				return err
			}
			c.seconds = append(c.seconds, time.Since(began).Seconds()/float64(repeats[i]))
		}
	}
	return nil
}

func (c *call) repeat(n int) error {
	for range n {
		if err := c.do(); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

// allocations returns the mean number and bytes of a call's allocations.
func (c *call) allocations() (count, bytes int64, err error) {
	const n = 200
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err = c.repeat(n)
	runtime.ReadMemStats(&after)
	return int64(after.Mallocs-before.Mallocs) / n, int64(after.TotalAlloc-before.TotalAlloc) / n, err
}
