package intake

import (
	"fmt"
	"strings"
)

// doubt marks the records whose events may have been published before the group's offset was lost. The
// journal knows the last record that was queued, but nothing of later ones that intake rejected or skipped.
// So such records count as replays, up to the next one that is queued.
type doubt struct {
	below int64
	// all extends the doubt to every record below the offset.
	all bool
}

const doubtFormat = "doubt=%d,%t"

// note returns what to add to the note of an offset, so that the partition's next owner has the doubt too.
func (d doubt) note(next int64) string {
	if next >= d.below {
		return ""
	}
	return " " + fmt.Sprintf(doubtFormat, d.below, d.all)
}

// splitNote returns an offset's note without the doubt, and the doubt.
func splitNote(metadata string) (string, doubt) {
	note, rest, _ := strings.Cut(metadata, " ")
	var d doubt
	if _, err := fmt.Sscanf(rest, doubtFormat, &d.below, &d.all); err != nil {
		return note, doubt{}
	}
	return note, d
}
