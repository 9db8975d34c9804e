package audit

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// story is all that concerns one invoice and its corrections.
type story struct {
	name string
	// records are in the order in which they were produced.
	records []*history
	copies  []Copy
	falls   map[Fall]int
}

// version is one content of a document. NAV may get it once for each event that asks for it.
type version struct {
	Document
	Content
}

func (h *history) version() version {
	if h.Annulment {
		return version{Document: h.Document}
	}
	return version{h.Document, h.Step.Content}
}

func (c Copy) version() version { return version{c.document(), c.Content} }

func collectStories(e *Evidence, histories map[Source]*history, files map[Document]*file) (stories []*story) {
	byName := map[string]*story{}
	collected, falls := map[Document]bool{}, map[Fall]int{}
	for _, fall := range e.Falls {
		falls[fall]++
	}
	for _, input := range e.Inputs {
		title := input.Step.Story
		if title == "" {
			continue
		}
		if byName[title] == nil {
			byName[title] = &story{name: title, falls: falls}
			stories = append(stories, byName[title])
		}
		s := byName[title]
		s.records = append(s.records, histories[input.Source])
		if !collected[input.Document] {
			collected[input.Document] = true
			s.copies = append(s.copies, files[input.Document].copies...)
		}
	}
	for _, s := range stories {
		slices.SortStableFunc(s.records, func(a, b *history) int { return a.Step.Place - b.Step.Place })
	}
	return stories
}

func (v *Verdict) judgeStory(s *story) {
	v.Stories++
	v.judgeCopies(s)
	if !v.afterDisaster {
		v.judgeFalls(s)
	}
	green := true
	for _, h := range s.records {
		if len(h.finals) != 1 {
			green = false
			continue
		}
		if h.Expect != AnyEnd && !v.afterDisaster && h.finals[0].Status != h.Expect {
			v.add(WrongStatus, "%v ended %s in the story %s", h.Input, h.finals[0].Status, s.name)
		}
		ends := h.ends()
		green = green && slices.Contains([]string{Done, Duplicate}, ends[len(ends)-1].Status)
		for _, end := range ends {
			if end.Status == Done && !s.accepted(h.version(), end.TransactionID) {
				v.add(Lost, "%v ended DONE in %q, where NAV did not accept it", h.Input, end.TransactionID)
			}
		}
	}
	held, meant := s.held(), s.meant()
	// A correction that is meant and fell has its letter open.
	if !green || slices.ContainsFunc(s.copies, func(c Copy) bool {
		return s.falls[c.fall()] > 0 && held[c.name()] == nil && slices.Contains(meant[c.name()], c.Content)
	}) {
		return
	}
	v.GreenStories++
	if !maps.EqualFunc(held, meant, slices.Equal) {
		v.add(GreenAndWrong, "%s: NAV holds %v, and the producer meant %v: %s", s.name, held, meant, s.ends())
	}
}

// ends says how each record ended, in the producer's order.
func (s *story) ends() string {
	var ends []string
	for _, h := range s.records {
		text := fmt.Sprintf("%s at %d@%d", h.Step.EventID, h.Partition, h.Offset)
		for _, end := range h.ends() {
			text += " " + end.Status
		}
		ends = append(ends, text)
	}
	return strings.Join(ends, ", ")
}

// judgeCopies finds what NAV received more often than the producer or an operator asked for it.
func (v *Verdict) judgeCopies(s *story) {
	allowed := map[version]int{}
	for _, h := range s.events() {
		allowed[h.version()] += 1 + oneIf(h.Step.Portal)
	}
	for _, h := range s.records {
		if len(h.redrives) > 0 {
			allowed[h.version()] += h.count(Aborted)
		}
	}
	for _, c := range s.copies {
		allowed[c.version()]--
		if allowed[c.version()] < 0 {
			v.add(Twice, "%s: %v", s.name, c)
		}
	}
	// With its duplicate check off, NAV also stores another version beside the first.
	for name, contents := range s.held() {
		if len(contents) > 1 {
			v.add(Twice, "%s: NAV holds %v as %v", s.name, name, contents)
		}
	}
}

func (c Copy) fall() Fall { return Fall{c.Number, c.TransactionID} }

// judgeFalls checks that a correction has a letter for its fall if it fell, and only then.
func (v *Verdict) judgeFalls(s *story) {
	for _, c := range s.copies {
		// Otherwise the copy alone does not show whether it was annulled for its own sake.
		onlyFalls := !slices.ContainsFunc(s.records, func(h *history) bool { return h.Number == c.Number && (h.Annulment || h.Step.Portal) })
		voided, letters := c.Annulled && c.Content.Originals != "", s.falls[c.fall()]
		if letters > oneIf(voided) || voided && onlyFalls && letters == 0 {
			v.add(DeadLetterCount, "%s: %v has %d letters for its fall", s.name, c.fall(), letters)
		}
	}
}

// events returns the records that are no redelivery.
func (s *story) events() (first []*history) {
	seen := map[string]bool{}
	for _, h := range s.records {
		if !seen[h.Step.EventID] {
			seen[h.Step.EventID] = true
			first = append(first, h)
		}
	}
	return first
}

func (s *story) accepted(wanted version, transactionID string) bool {
	return slices.ContainsFunc(s.copies, func(c Copy) bool {
		return c.version() == wanted && c.TransactionID == transactionID && c.accepted()
	})
}

// name is a number in a taxpayer's books.
type name struct{ supplier, number string }

func (c Copy) name() name { return name{c.Content.Supplier, c.Number} }

// held returns the documents in NAV's books.
func (s *story) held() map[name][]Content {
	contents := map[name][]Content{}
	for _, c := range s.copies {
		if c.Stored && !c.document().Annulment {
			contents[c.name()] = append(contents[c.name()], c.Content)
		}
	}
	return contents
}

// meant returns what NAV would hold had it carried out each event once, in the producer's order.
func (s *story) meant() map[name][]Content {
	contents := map[name][]Content{}
	for _, h := range s.events() {
		own := name{h.Step.Content.Supplier, h.Number}
		if !h.Annulment {
			contents[own] = []Content{h.Step.Content}
			continue
		}
		// The corrections fall with their original.
		maps.DeleteFunc(contents, func(other name, content []Content) bool {
			return other == own || other.supplier == own.supplier && slices.Contains(strings.Fields(content[0].Originals), own.number)
		})
	}
	return contents
}
