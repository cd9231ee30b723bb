package config

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

const namePrefix = "ALLOT_"

// sourceSecret is read by `allot tenant import`, from the environment alone.
const sourceSecret = "ALLOT_SOURCE_SECRET"

// serviceLink matches the NAME=value that Kubernetes gives every pod for a Service called allot, or allot-something.
var serviceLink = regexp.MustCompile(`^\w+_(SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://)`)

func settingNames() (names []string) {
	for field := range reflect.TypeFor[Config]().Fields() {
		if name := field.Tag.Get("env"); len(name) > 1 {
			names = append(names, name)
		}
	}
	return names
}

// strangers returns a warning for each variable that looks like a setting and is none.
func strangers(vars map[string]string, file dotEnv) (warnings []string) {
	known := append(settingNames(), sourceSecret)
	if s, ok := file.last[sourceSecret]; ok {
		warnings = append(warnings, fmt.Sprintf("%s line %d: %s is read only from the environment", dotEnvName, s.line, sourceSecret))
	}
	for _, name := range slices.Sorted(maps.Keys(vars)) {
		typed, ours := strings.CutPrefix(strings.ToUpper(name), namePrefix)
		if slices.Contains(known, name) || serviceLink.MatchString(name+"="+vars[name]) {
			continue
		}
		// Any other name may be another program's, unless it is a slip away from a setting that is not set.
		const slip = 0.88
		if i := slices.IndexFunc(known, func(k string) bool { return vars[k] == "" && likeness(typed, k) >= slip }); !ours && i < 0 {
			continue
		} else if !ours {
			typed = strings.TrimPrefix(known[i], namePrefix)
		}
		typed = cmp.Or(map[string]string{"PORT": "ADDR", "HOST": "ADDR", "URL": "PUBLIC_URL"}[typed], typed)
		nearest := slices.MaxFunc(known, func(a, b string) int {
			return cmp.Compare(likeness(typed, strings.TrimPrefix(a, namePrefix)), likeness(typed, strings.TrimPrefix(b, namePrefix)))
		})
		if s, ok := file.last[name]; ok {
			name = fmt.Sprintf("%s line %d: %s", dotEnvName, s.line, name)
		}
		warnings = append(warnings, name+" is not a setting, and is ignored: the nearest name is "+nearest)
	}
	return warnings
}

// likeness is the share of two names' letters that they have in common, in order. Unlike an edit distance, it keeps a
// name that lacks a word near the whole name.
func likeness(a, b string) float64 {
	common := make([]int, len(b)+1)
	for i := range len(a) {
		above := slices.Clone(common)
		for j := range len(b) {
			if common[j+1] = max(common[j], above[j+1]); a[i] == b[j] {
				common[j+1] = above[j] + 1
			}
		}
	}
	return float64(2*common[len(b)]) / float64(len(a)+len(b))
}
