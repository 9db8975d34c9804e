package buildinfo

import (
	"runtime/debug"
	"testing"
)

func TestVersionComesFromTheBestSource(t *testing.T) {
	recorded := func(v string) *debug.BuildInfo { return &debug.BuildInfo{Main: debug.Module{Version: v}} }
	for name, c := range map[string]struct {
		linked string
		info   *debug.BuildInfo
		want   string
	}{
		"the linker's value wins":          {"v2.0.0", recorded("v1.0.0"), "v2.0.0"},
		"the module's version is next":     {"", recorded("v1.0.0"), "v1.0.0"},
		"an unversioned build is dev":      {"", recorded("(devel)"), "dev"},
		"a binary without the info is dev": {"", nil, "dev"},
	} {
		if got := choose(c.linked, c.info); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
