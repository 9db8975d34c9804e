package audit

import "slices"

// After a loss of topics, subscribers may see a record end twice, and otherwise than it would have. NAV may notice nothing.

// judgeRecovered checks that a record has ended at all. A recovery marks its events as replayed.
func (v *Verdict) judgeRecovered(h *history, f *file) {
	if len(h.finals) == 0 && len(h.redrives) > 0 {
		h.finals, h.redrives = h.redrives[:1], h.redrives[1:]
		v.Finals[h.finals[0].Status]++
		v.Redrives--
	}
	if len(h.finals) == 0 {
		v.add(FinalCount, "%v has none", h.Input)
	}
	v.EndedTwice += oneIf(h.count(Done, Duplicate) > 1)
	for _, redrive := range h.redrives {
		f.retried += oneIf(redrive.Status == Aborted)
	}
}

// excuseAnnulled lets a recovery send neither an invoice nor its annulment, which leaves NAV's books as they were meant.
func excuseAnnulled(files map[Document]*file) {
	for document, annulment := range files {
		if !document.Annulment {
			continue
		}
		document.Annulment = false
		if invoice := files[document]; invoice != nil && !slices.ContainsFunc(invoice.copies, Copy.accepted) {
			invoice.needless, annulment.needless = true, true
		}
	}
}
