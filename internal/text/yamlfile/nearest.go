package yamlfile

import (
	"cmp"
	"slices"
	"strings"
)

// Nearest returns the candidate that name is probably a slip for, or "".
func Nearest(name string, candidates []string) string {
	typed := []rune(name)
	best, fewest := "", min(3, len(typed)/2+1)
	for _, candidate := range slices.Sorted(slices.Values(candidates)) {
		if len(typed) > len(candidate)+fewest {
			continue
		}
		if n := edits(typed, []rune(candidate)); n < fewest {
			best, fewest = candidate, n
		}
	}
	return best
}

// byLikeness puts first the candidates that hold name or that it holds, and then those that differ least.
func byLikeness(name string, candidates []string) []string {
	const longest = 64
	typed := []rune(name)
	typed = typed[:min(len(typed), longest)]
	distance := func(candidate string) float64 {
		other := []rune(candidate)
		share := float64(edits(typed, other)) / float64(max(len(typed), len(other)))
		if strings.Contains(name, candidate) || strings.Contains(candidate, name) {
			return share - 1
		}
		return share
	}
	return slices.SortedStableFunc(slices.Values(candidates), func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
}

// edits is the Levenshtein distance.
func edits(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
