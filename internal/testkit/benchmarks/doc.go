// Package benchmarks holds the benchmarks. Each measures its work beside a
// reference in the same run, in alternating rounds, and reports the ratio of
// the medians. scripts/bench runs them, and docs/performance.md has the figures.
package benchmarks
