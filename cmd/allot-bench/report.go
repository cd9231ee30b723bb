package main

import (
	"cmp"
	"fmt"
	"slices"
)

// figure prints a measurement.
func (b *bench) figure(what, format string, args ...any) {
	fmt.Printf("%-64s %s\n", what, fmt.Sprintf(format, args...))
}

// atLeast prints a measurement beside its target. A miss makes the run fail, once all benchmarks have run.
func (b *bench) atLeast(what string, got, least float64) {
	b.target(what, got, "at least", least, got >= least)
}

// atMost is atLeast for an upper limit.
func (b *bench) atMost(what string, got, most float64) {
	b.target(what, got, "at most", most, got <= most)
}

func (b *bench) target(what string, got float64, bound string, limit float64, met bool) {
	verdict := "met"
	if !met {
		verdict = "MISSED"
		b.missed = append(b.missed, what)
	}
	b.figure(what, "%.3g (%s %g: %s)", got, bound, limit, verdict)
}

// percentile returns the value that the given share of the samples do not exceed. It sorts them.
func percentile[T cmp.Ordered](samples []T, share float64) T {
	slices.Sort(samples)
	return samples[min(int(share*float64(len(samples))), len(samples)-1)]
}

func median[T cmp.Ordered](samples []T) T { return percentile(samples, 0.5) }
