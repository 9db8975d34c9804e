package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
)

var portableName = regexp.MustCompile(`^\d{8}/[\d-]{10}/\w[\w-]*\.xml$`)

// exports checks an export against its manifest, and returns that's numbers by status, and the files by name.
func (d *desk) exports(wantStatus int, name string) (numbers map[string][]string, files map[string]string) {
	d.t.Helper()
	path := filepath.Join(d.t.TempDir(), name)
	d.run(wantStatus, "export"+pastYear+" --output "+path)
	d.says(2, "export"+pastYear+" --output "+path, "nothing is overwritten")
	folder := os.DirFS(path)
	if archive, err := zip.OpenReader(path); err == nil {
		defer archive.Close()
		folder = archive
	}
	manifest, _ := fs.ReadFile(folder, "manifest.csv")
	sums, _ := fs.ReadFile(folder, "SHA256SUMS")
	rows, err := csv.NewReader(bytes.NewReader(manifest)).ReadAll()
	if err != nil || len(rows) == 0 {
		d.t.Fatalf("%v\n%s", err, manifest)
	}
	numbers, files = map[string][]string{}, map[string]string{}
	for _, row := range rows[1:] {
		status, number, file, hash := row[0], row[2], row[5], row[7]
		if numbers[status] = append(numbers[status], number); file == "" {
			continue
		}
		xml, _ := fs.ReadFile(folder, file)
		data, err := invoice.Parse(xml)
		if err != nil || data.InvoiceNumber != strings.TrimPrefix(strings.Trim(number, `="`), "'") || hash != fmt.Sprintf("%x", sha256.Sum256(xml)) ||
			!bytes.Contains(sums, []byte(hash+"  "+file+"\n")) || !portableName.MatchString(file) || files[strings.ToLower(file)] != "" {
			d.t.Errorf("%v: %v", row, err)
		}
		files[strings.ToLower(file)] = string(xml)
	}
	return numbers, files
}

func TestExportWritesTheSameFilesFromTheArchiveAndFromNAV(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, func(c *config.Config) { c.NAV.Gzip = true })
	d.Start()
	events := numberedEvents(30)
	for _, number := range []string{"a/1", "A/1", "A_1", "A:1", "../../x", "CON", "=1+2", "ő", "ű", "-rf", "x."} {
		events = append(events, plainEvent(number))
	}
	d.ends(events...)
	archived, fromArchive := d.exports(0, "folder")
	d.want("from the archive", []int{len(archived["archive"]), len(archived)}, "[41 1]")

	d.settings.Topics.Archive = ""
	lookups := d.Simulator.Stats().Calls["queryInvoiceData"]
	fetched, fromNAV := d.exports(0, "all.ZIP")
	d.want("from NAV, and lookups", []int{len(fetched["nav"]), d.Simulator.Stats().Calls["queryInvoiceData"] - lookups}, "[41 0]")
	d.want("the files", fromNAV, fmt.Sprint(fromArchive))
}

func TestAnExportsManifestNamesWhatIsMissing(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{NoDuplicateCheck: true})
	d.Start()
	d.ends(plainEvent("KEPT"), plainEvent("GONE"), plainEvent("TWICE"), unreadable(event{Number: "BAD"}), event{Number: "EARLIER", IssueDate: invoicetest.DaysAgo(400)}.JSON())
	d.reportElsewhere(plainEvent("TWICE"))
	d.adds(navsim.Invoices{Supplier: "12345676", Count: 2, Source: "OPG", Issued: invoicetest.Today})
	d.annulOnPortal("GONE")
	numbers, _ := d.exports(0, "both")
	d.want("with the archive", numbers, "map[archive:[GONE KEPT TWICE] nav:[TWICE] not_reported:[BAD] note:[ ]]")
	archive := d.settings.Topics.Archive
	d.settings.Topics.Archive = ""
	numbers, _ = d.exports(1, "nav")
	d.want("without it", numbers, "map[missing:[GONE] nav:[KEPT TWICE TWICE] not_reported:[BAD] note:[]]")

	d.settings.Taxpayers[0].Password = config.SecretValue("not-the-password")
	path := filepath.Join(t.TempDir(), "none.zip")
	d.says(1, "export"+pastYear+" --output "+path, "INVALID_SECURITY_USER")
	if _, err := os.Stat(path); err == nil {
		t.Error("a failed export has left its file")
	}
	d.settings.Topics.Archive = archive
	numbers, _ = d.exports(0, "archive")
	d.want("without NAV", numbers, "map[archive:[GONE KEPT TWICE] not_reported:[BAD] note:[]]")
}
