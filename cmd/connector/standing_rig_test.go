package main

import (
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"

	"navstream/internal/clients"
	"navstream/internal/commands/console"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/view"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// pages is a console beside a desk, with the desk's settings as they were at its start.
type pages struct {
	*desk
	url string
}

func (d *desk) console() *pages {
	d.t.Helper()
	settings := d.settings
	kafka, err := clients.Kafka(&settings)
	if err != nil {
		d.t.Fatal(err)
	}
	c, err := console.Listen(&settings, kafka, console.Options{Listen: "127.0.0.1:0", Month: today[:len("2026-12")], Shell: view.Shell{Config: d.configFile()}})
	if err != nil {
		d.t.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- c.Serve(d.t.Context()) }()
	d.t.Cleanup(func() {
		if err := <-ended; err != nil {
			d.t.Error(err)
		}
		kafka.Close()
	})
	return &pages{d, strings.TrimSuffix(c.URL(), "/")}
}

func (p *pages) source(path string) string {
	p.t.Helper()
	response, err := http.Get(p.url + path)
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		p.t.Fatalf("%s: %s, %v\n%s", path, response.Status, err, body)
	}
	return string(body)
}

var tags = regexp.MustCompile(`<[^>]*>`)

func wordsOf(markup string) string {
	return strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(markup, " "))), " ")
}

var verdicts = regexp.MustCompile(`(?s)<section class="verdict (\w+)">(.*?)</section>`)

// headings returns each verdict of a page, after its tone.
func (p *pages) headings(path string) string {
	p.t.Helper()
	var all []string
	for _, match := range verdicts.FindAllStringSubmatch(p.source(path), -1) {
		all = append(all, match[1]+": "+wordsOf(match[2]))
	}
	return strings.Join(all, " | ")
}

func (d *desk) has(what, text string, parts ...string) {
	d.t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			d.t.Errorf("%s does not have %q: %s", what, part, text)
		}
	}
}

func (p *pages) heads(path string, parts ...string) {
	p.t.Helper()
	p.has("the heading of "+path, p.headings(path), parts...)
}

func (p *pages) shows(path string, parts ...string) {
	p.t.Helper()
	p.has(path, wordsOf(p.source(path)), parts...)
}

func (d *desk) story(number string) *inspect.Story {
	d.t.Helper()
	stories := reportOf[inspect.Report](d, 0, "inspect "+number).Stories
	if len(stories) != 1 {
		d.t.Fatalf("%s has %d stories", number, len(stories))
	}
	return stories[0]
}

// monthOf returns the month of a day, as the flags and the pages take it.
func monthOf(daysBack int32) string { return daysAgo(daysBack)[:len("2026-12")] }

// lists returns a month's answer, and the numbers in each of its lists that has any.
func (d *desk) lists(month, flags string) string {
	d.t.Helper()
	r := reportOf[report.Report](d, 0, "report --from "+month+" --to "+month+" "+flags)
	all := []string{string(r.Closing)}
	for _, section := range r.Sections() {
		if section.Count > 0 {
			all = append(all, section.ID+":")
		}
		for _, item := range section.Items {
			all = append(all, item.Number)
		}
	}
	return strings.Join(all, " ")
}

// decides sends annulments, and has a person decide on them.
func (d *desk) decides(decision navsim.Decision, annulments ...[]byte) {
	d.t.Helper()
	ended := len(d.Await(0)) + len(annulments)
	d.Send(annulments...)
	kafkatest.Eventually(d.t, "the annulments have ended", func() bool {
		_, err := d.Simulator.DecideAll(decision)
		return err == nil && len(d.Events(d.Config.Topics.Validation)) >= ended
	})
}

// inFolder runs a command line in a process of its own, with that folder for the index.
func (d *desk) inFolder(dir, configFile, line string) (stdout, stderr string, err error) {
	command := connectorProcess(d.t, append(strings.Fields(line), "--config", configFile)...)
	var out, errs strings.Builder
	command.Env, command.Stdout, command.Stderr = append(command.Env, index.DirVariable+"="+dir), &out, &errs
	err = command.Run()
	return out.String(), errs.String(), err
}

// noFolder cannot be made, even by root.
const noFolder = "/dev/null/index"

func unreadable(e invoicetest.Event) []byte {
	return edited(e.JSON(), `"quantity":"2"`, `"quantity":"two"`)
}

func simplified(e invoicetest.Event) []byte {
	return edited(edited(e.JSON(), "{", `{"category":"SIMPLIFIED",`), "unitPrice", "grossUnitPrice")
}

func ofMember(member string, e invoicetest.Event) []byte {
	return edited(e.JSON(), `"taxNumber":"12345676-2-42",`, `"taxNumber":"12345676-5-42","groupMemberTaxNumber":"`+member+`-4-42",`)
}
