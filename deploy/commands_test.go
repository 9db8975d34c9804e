package deploy

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// shownCommand finds a command line in a code block or between backticks.
var shownCommand = regexp.MustCompile("(?m)(?:^|`|-- |exec connector )connector ([a-z][^`#\n]*)")

func TestEveryCommandThatIsDeployedOrDocumentedExists(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "connector")
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s -w", "-o", binary, "../cmd/connector").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	var lines []string
	for _, file := range []string{"navstream.yaml", "console.yaml"} {
		lines = append(lines, strings.Join(manifests(t, file)["Deployment"].Spec.Template.Spec.Containers[0].Args, " "))
	}
	for _, s := range services(t) {
		if s.Build != "" {
			lines = append(lines, strings.Join(s.Command, " "))
		}
	}
	for _, page := range []string{"configuration", "deployment", "runbook", "../README"} {
		for _, match := range shownCommand.FindAllStringSubmatch(read(t, "../docs/"+page+".md"), -1) {
			lines = append(lines, strings.TrimSpace(match[1]))
		}
	}
	slices.Sort(lines)
	commandWords := regexp.MustCompile(`^[a-z]+( [a-z]+)*`)
	for _, line := range slices.Compact(lines) {
		// With --help the flags are parsed, and nothing is run.
		help, err := exec.CommandContext(t.Context(), binary, append(strings.Fields(line), "--help")...).CombinedOutput()
		if err != nil || !strings.Contains(string(help), "Usage:\n  connector "+commandWords.FindString(line)) {
			t.Errorf("connector %s: %v\n%.200s", line, err, help)
		}
	}
}
