package trace

import (
	"regexp"
	"slices"
	"strings"

	"github.com/softcos/softcos/internal/text/value"
)

// Hidden stands in a trace for the value of a setting that is a key.
const Hidden = "(hidden)"

// holdsKey finds a key in a setting whose value is a list or mapping.
var holdsKey = regexp.MustCompile(`(?i)\b(keys?|masters?|value|pem|[pqd])["']?\s*:`)

// withoutKeys hides the values of those NAME=VALUE settings that are keys.
func withoutKeys(settings []string) []string {
	settings = slices.Clone(settings)
	for i, setting := range settings {
		if name, text, _ := strings.Cut(setting, "="); (namesKey(name) || holdsKey.MatchString(text)) && value.Name(text) != "none" {
			settings[i] = name + "=" + Hidden
		}
	}
	return settings
}

func namesKey(name string) bool {
	path := strings.Split(value.Name(name), ".")
	return path[0] == "keys" || path[0] == "card-keys" || path[0] == "more-keys" || slices.Contains(path, "masters") ||
		slices.Contains([]string{"value", "private-key", "ca-private-key", "pem", "p", "q", "d"}, path[len(path)-1])
}
