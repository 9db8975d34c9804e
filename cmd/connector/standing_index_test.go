package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"navstream/internal/commands/operator/index"
	"navstream/internal/config"
	"navstream/internal/pipeline/journal"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

// questions cover the lists, the totals, the rows and the searches.
var questions = []string{reportYear + " --json", reportYear + " --json --by delivery", "dlq list --json", "inspect A --offline --json", "replay --partition all --not-done --dry-run"}

// answers runs the questions with that folder for the index.
func (d *desk) answers(dir, configFile string, lines ...string) (all []string) {
	d.t.Helper()
	for _, line := range lines {
		stdout, stderr, err := d.inFolder(dir, configFile, line)
		if err != nil && stdout == "" {
			d.t.Fatalf("connector %s: %v\n%s", line, err, stderr)
		}
		all = append(all, stdout)
	}
	return all
}

func (d *desk) wantSame(what string, got, want []string) {
	d.t.Helper()
	for i := range want {
		if got[i] != want[i] {
			d.t.Errorf("%s, these lines are too many:\n%s\nand these are missing:\n%s\nfrom:\n%s", what, onlyIn(got[i], want[i]), onlyIn(want[i], got[i]), want[i])
		}
	}
}

func onlyIn(text, other string) string {
	return strings.Join(slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return strings.Contains(other, line) }), "\n")
}

func indexFile(t *testing.T, dir string) string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	if err != nil || len(files) != 1 {
		t.Fatalf("the folder has %q, and error %v", files, err)
	}
	return files[0]
}

func (d *desk) smallHistory() {
	d.t.Helper()
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "REFUSED", Code: "INVALID_VAT_DATA"})
	d.ends(append(numberedEvents(30), plainEvent("A"), plainEvent("GONE"), plainEvent("REFUSED"), undatedEvent("BAD"), undatedEvent("MENDED"))...)
	d.ends(correctionOf("A", "M"), correctionOf("GONE", "FALLS"), plainEvent("MENDED"))
	d.decides(navsim.Approve, annulmentOf("GONE"))
}

func TestAnIndexForgetsWhatKafkaHasLost(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	connector := d.Start()
	d.smallHistory()
	connector.Stop()
	kept, file, names := t.TempDir(), d.configFile(), d.Config.Topics
	for _, step := range []struct {
		what string
		do   func()
	}{
		{"at first", func() {}},
		{"without the queue and the submissions", func() { d.expire(names.Queue, names.Submitted) }},
		{"without the statuses and the ledger", func() { d.expire(names.Status); d.forgetLedger() }},
		{"with the dead letters made anew", func() { d.remake(names.DLQ) }},
	} {
		step.do()
		d.wantSame(step.what, d.answers(kept, file, questions...), d.answers(t.TempDir(), file, questions...))
	}
	// The index of the old dead-letter topic is gone too.
	indexFile(t, kept)
}

func TestTheIndexIsItsOwnersAloneAndHasNoFreeText(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.smallHistory()
	dir := filepath.Join(t.TempDir(), "new")
	d.answers(dir, d.configFile(), "index")
	for path, want := range map[string]string{dir: "drwx------", indexFile(t, dir): "-rw-------"} {
		if info, err := os.Stat(path); err != nil || info.Mode().String() != want {
			t.Errorf("%s: %v, %v", path, info.Mode(), err)
		}
	}
	// The compression leaves the first copy of any text as it is.
	content, err := os.ReadFile(indexFile(t, dir))
	if err != nil || !bytes.Contains(content, []byte("INVALID_VAT_DATA")) {
		t.Fatalf("the file cannot be searched: %v", err)
	}
	for _, text := range []string{"Példa Vevő", "Király", "Csavar", "<invoice", "is required"} {
		if bytes.Contains(content, []byte(text)) {
			t.Errorf("the index has %q", text)
		}
	}
}

func TestADamagedIndexNeverGivesAWrongAnswer(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	connector := d.Start()
	d.smallHistory()
	connector.Stop()
	dir, file := t.TempDir(), d.configFile()
	want := d.answers(dir, file, questions...)
	path := indexFile(t, dir)
	sound, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	random, noticed := rand.New(rand.NewPCG(1, 2)), 0
	damages := [][]byte{sound[:len(sound)/2], []byte("not a database"), bytes.ReplaceAll(sound, []byte("DONE"), []byte("GONE"))}
	// Bits are changed on each page, near its end, where SQLite puts the rows.
	for end := 4096; end <= len(sound); end += 4096 {
		damaged := slices.Clone(sound)
		for range 6 {
			damaged[end-1-random.IntN(600)] ^= 1 << random.IntN(8)
		}
		damages = append(damages, damaged)
	}
	// With its key changed in SQLite's own index alone, a number is simply not found.
	key := journal.NumberKey("12345676", "A")
	for at := range sound {
		if bytes.HasPrefix(sound[at:], key[:]) {
			damages = append(damages, slices.Concat(sound[:at], []byte{^key[0]}, sound[at+1:]))
		}
	}
	for n, damaged := range damages {
		for i, line := range questions {
			if err := os.WriteFile(path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			stdout, stderr, err := d.inFolder(dir, file, line)
			if strings.Contains(stderr, "built anew") || strings.Contains(stderr, "is damaged") {
				noticed++
			}
			if err != nil && strings.Contains(stderr, "is damaged") {
				stdout, _, err = d.inFolder(dir, file, line)
			}
			if err != nil || stdout != want[i] {
				t.Errorf("damage %d, connector %s: %v\n%s%s\nwant\n%s", n, line, err, stderr, stdout, want[i])
			}
		}
	}
	if noticed < len(damages) {
		t.Errorf("%d damages were noticed only %d times", len(damages), noticed)
	}
}

func TestAFullDiskIsAClearErrorAndLeavesASoundIndex(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(append(numberedEvents(500), plainEvent("A"))...)
	dir, file := t.TempDir(), d.configFile()
	// A limit on the size of files fails a write as a full disk does.
	command := exec.Command("sh", "-c", `ulimit -f 200 && exec "$0" dlq list --config "$1"`, os.Args[0], file)
	command.Env = append(os.Environ(), asConnector+"=1", index.DirVariable+"="+dir)
	if output, err := command.CombinedOutput(); err == nil || !strings.Contains(string(output), "Make room on its disk") {
		t.Errorf("%v: %s", err, output)
	}
	d.wantSame("with room again", d.answers(dir, file, questions...), d.answers(noFolder, file, questions...))
}

func TestALongHistoryIsReadOnlyInPartWithNoIndexAndProcessesShareOne(t *testing.T) {
	d := newDesk(t, navsim.Config{SkipRules: true}, func(c *config.Config) { c.Topics.Partitions = 2 })
	connector := d.Start()
	for back := int32(8); back > 0; back-- {
		var day [][]byte
		for i := range 1000 {
			day = append(day, event{Number: fmt.Sprint(back, "/", i), IssueDate: invoicetest.DaysAgo(back)}.JSON())
		}
		d.Send(day...)
		d.awaitRecords(d.Config.Topics.Reported, int(9-back)*1000)
	}
	d.ends(unreadable(event{Number: "BAD", IssueDate: invoicetest.DaysAgo(6)}), unreadable(event{Number: "MENDED", IssueDate: invoicetest.DaysAgo(6)}))
	d.decides(navsim.Reject, annulmentOf("6/1"))
	d.decides(navsim.Approve, annulmentOf("6/2"))
	d.ends(event{Number: "MENDED"}.JSON())
	d.Send(event{Number: "WAITS", Operation: "MODIFY", Original: "NEVER", IssueDate: invoicetest.DaysAgo(6)}.JSON())
	d.awaitStatus("WAITS", "WAITING")
	connector.Stop()
	d.Send(event{Number: "UNREAD", IssueDate: invoicetest.DaysAgo(6)}.JSON())

	dir, file, day := t.TempDir(), d.configFile(), " --json --from "+daysAgo(6)+" --to "+daysAgo(6)
	since := d.Read(d.Config.Topics.DLQ)[0].Timestamp.UTC().Format("2006-01-02T15:04:05.000Z")
	narrow := []string{"report" + day, "report --by delivery" + day, "reconcile" + day, "inspect MENDED --json --from " + since}
	apart := d.answers(dir, file, narrow...)
	d.has("the report", apart[0], `"BAD"`, "ANNULMENT_REFUSED", "annulled on", `"WAITS"`, `"UNREAD"`)
	d.has("the status", d.answers(dir, file, "status --offline")[0], "2 open dead letters")
	if info, err := os.Stat(indexFile(t, dir)); err != nil || info.Size() > 100<<10 {
		t.Errorf("the index was built: %v", err)
	}

	var building sync.WaitGroup
	for range 3 {
		building.Go(func() {
			if _, stderr, err := d.inFolder(dir, file, "index"); err != nil {
				t.Errorf("%v: %s", err, stderr)
			}
		})
	}
	building.Wait()
	d.wantSame("with the index", d.answers(dir, file, narrow...), apart)
}
