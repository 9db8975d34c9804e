package export

import (
	"bufio"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"navstream/internal/commands/operator/view"
)

const (
	manifestName = "manifest.csv"
	// sumsName is in the format that sha256sum --check reads.
	sumsName = "SHA256SUMS"
)

var unsafeRun = regexp.MustCompile(`[^A-Za-z0-9-]+|^-`)

// fileName keeps of the number what every file system takes. The hash tells apart the numbers that differ only in the rest, or in
// letter case, and keeps a name from being one that Windows reserves. The same document has the same name in every export.
func (i *item) fileName() string {
	readable, hash := unsafeRun.ReplaceAllLiteralString(i.number, "_"), sha256.Sum256([]byte(i.number))
	name := fmt.Sprintf("%s/%s/%s_%x", cmp.Or(i.predecessor, i.taxpayer.Value()), i.issued, readable[:min(len(readable), 50)], hash[:8])
	if i.ordinal > 0 {
		name += fmt.Sprint("_copy", i.ordinal+1)
	}
	return name + ".xml"
}

func (i *item) isWritten() bool { return i.status == fromArchive || i.status == fromNAV }

func (e *export) writeManifest() error {
	slices.SortFunc(e.items, func(a, b *item) int {
		return cmp.Or(cmp.Compare(a.taxpayer.Value(), b.taxpayer.Value()), cmp.Compare(a.issued, b.issued), cmp.Compare(a.number, b.number), cmp.Compare(a.ordinal, b.ordinal))
	})
	unlisted := 0
	for _, i := range e.items {
		switch {
		case i.status == missing:
			e.Missing++
		case i.status == notReported:
			e.NotReported++
		case i.status == fromArchive && i.detail != "":
			unlisted++
		}
	}
	if unlisted > 0 {
		e.Notes = append(e.Notes, e.session.Shell.Complete(fmt.Sprintf("NAV's digest did not list %d of the archive's documents: see `connector reconcile --from %s --to %s`.", unlisted, e.days.From, e.days.To)))
	}
	if err := e.output.stream(sumsName, e.writeSums); err != nil {
		return err
	}
	return e.output.stream(manifestName, e.writeRows)
}

func (e *export) writeSums(w io.Writer) error {
	out := bufio.NewWriter(w)
	for _, i := range e.items {
		if i.isWritten() {
			fmt.Fprintf(out, "%x  %s\n", i.hash, i.fileName())
		}
	}
	return out.Flush()
}

func (e *export) writeRows(w io.Writer) error {
	sheet := view.NewSheet(w, false)
	sheet.Row("status", "taxpayer", "invoice_number", "issue_date", "transaction", "file", "bytes", "sha256", "detail", "group_member")
	for _, i := range e.items {
		var name, size, hash string
		if i.isWritten() {
			name, size, hash = i.fileName(), strconv.Itoa(i.size), hex.EncodeToString(i.hash[:])
		}
		sheet.Row(string(i.status), view.SheetText(i.taxpayer.Value()), view.SheetText(i.number), i.issued.String(), view.SheetText(i.transaction.Value()),
			name, size, hash, view.SheetText(i.detail), view.SheetText(i.member))
	}
	// What casts doubt on the export must stay with it.
	for _, note := range e.Notes {
		sheet.Row("note", "", "", "", "", "", "", "", view.SheetText(note), "")
	}
	return sheet.End()
}
