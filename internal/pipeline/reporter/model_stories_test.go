package reporter

import (
	"fmt"
	"maps"
	"slices"

	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

// step is an input record, and the final status that it must get if its story is on one input partition.
type step struct {
	event invoicetest.Event
	want  string
	// again marks a record that the producer did not mean anew: a redelivery, or a replay of the story's first record.
	again, replay bool
	// by, unless empty, is the person who acts on the event's number once the earlier records have ended.
	by person
	// waits says that the producer sends it once the earlier records have ended.
	waits bool
}

func (s step) later() step {
	s.waits = true
	return s
}

type person string

const (
	// portalUser annuls the number on NAV's portal, of which no record tells.
	portalUser person = "portal"
	// operator redrives the number's last dead letter by name.
	operator person = "operator"
)

func onPortal(n string) step { return step{event: annul(n), by: portalUser} }

func redriven(e invoicetest.Event) step { return step{event: e, want: results.Done, by: operator} }

func inherited(e invoicetest.Event) invoicetest.Event {
	e.Inherited = true
	return e
}

// moved returns a correction as one of another original.
func moved(e invoicetest.Event, original string) invoicetest.Event {
	e.Original = original
	return e
}

func ofBoth(e invoicetest.Event, second string) invoicetest.Event {
	e.AlsoOriginal = second
	return e
}

func storno(e invoicetest.Event) invoicetest.Event {
	e.Operation = "STORNO"
	return e
}

func create(n string) invoicetest.Event { return invoicetest.Event{Number: n} }
func mended(n string) invoicetest.Event { return invoicetest.Event{Number: n, Price: 7} }
func annul(n string) invoicetest.Event  { return invoicetest.Event{Number: n, Operation: "ANNUL"} }

func modify(n string, i int) invoicetest.Event {
	return invoicetest.Event{Number: fmt.Sprint(n, "-M", i), Operation: "MODIFY", Original: n}
}

func dated(e invoicetest.Event) invoicetest.Event {
	e.DeliveryDate = "2026-12-01"
	return e
}

func done(e invoicetest.Event) step      { return step{event: e, want: results.Done} }
func duplicate(e invoicetest.Event) step { return step{event: e, want: results.Duplicate} }
func rejected(e invoicetest.Event) step  { return step{event: e, want: results.Rejected} }
func aborted(e invoicetest.Event) step   { return step{event: e, want: results.Aborted} }

// anyStatus is for a record whose status depends on timing. What NAV holds in the end is checked all the same.
func anyStatus(e invoicetest.Event) step { return step{event: e} }

// withIDs gives each record an event id of its own.
func withIDs(steps ...step) []step {
	for i := range steps {
		steps[i].event.EventID = fmt.Sprint("e", i)
	}
	return steps
}

// redelivered has the whole story delivered once more.
func redelivered(steps []step) []step {
	for _, s := range steps {
		steps = append(steps, step{event: s.event, want: results.Duplicate, again: true})
	}
	return steps
}

// A story is a sequence of records about one invoice number n.
type story func(n string) []step

var stories = slices.Concat(plainStories, annulmentStories, crossingStories, personStories)

var plainStories = []story{
	func(n string) []step { return []step{done(create(n))} },
	func(n string) []step { return []step{done(create(n)), duplicate(create(n)), duplicate(create(n))} },
	func(n string) []step { return []step{done(create(n)), rejected(mended(n))} },
	func(n string) []step { return []step{aborted(create("BAD" + n)), aborted(create("BAD" + n))} },
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), done(modify(n, 2)), duplicate(modify(n, 1))}
	},
	func(n string) []step { return []step{done(modify(n, 1)), done(modify(n, 2)), done(create(n))} },
	func(n string) []step { return []step{rejected(modify(n, 1)), rejected(modify(n, 2))} },
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), rejected(storno(modify(n, 1)))}
	},
	// Faults that never end.
	func(n string) []step { return []step{rejected(create("BARRED" + n))} },
	func(n string) []step { return []step{aborted(create("INVALID" + n))} },
	func(n string) []step { return []step{rejected(create("CURSED" + n))} },
	func(n string) []step { return []step{rejected(modify("HANGS"+n, 1))} },
	func(n string) []step {
		return []step{done(create("STUCK" + n)), duplicate(create("STUCK" + n)), done(modify("STUCK"+n, 1))}
	},
	func(n string) []step {
		return []step{done(create("HIDDEN" + n)), done(dated(modify("HIDDEN"+n, 1))), rejected(modify("HIDDEN"+n, 2))}
	},
}

var annulmentStories = []story{
	func(n string) []step {
		return []step{
			done(create(n)), done(modify(n, 1)), done(annul(n)), {event: create(n), want: results.Duplicate, again: true, replay: true},
			duplicate(annul(n)), done(create(n)), done(modify(n, 1)),
		}
	},
	func(n string) []step {
		return []step{done(create("KEPT" + n)), aborted(annul("KEPT" + n)), duplicate(create("KEPT" + n))}
	},
	func(n string) []step { return []step{rejected(annul(n))} },
	func(n string) []step { return []step{done(create(n)), done(annul(n)), done(mended(n))} },
	func(n string) []step { return []step{done(create(n)), done(annul(n)), done(create(n))} },
	func(n string) []step {
		return []step{done(create(n)), done(annul(n)), done(create(n)), anyStatus(annul(n))}
	},
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), done(annul(n)), done(mended(n)), done(modify(n, 2))}
	},
	func(n string) []step { return redelivered(withIDs(done(create(n)), done(annul(n)))) },
	func(n string) []step {
		return redelivered(withIDs(done(create(n)), duplicate(create(n)), done(modify(n, 1)), done(annul(n)), done(mended(n))))
	},
	func(n string) []step { return redelivered(withIDs(done(create(n)), done(annul(n)), done(create(n)))) },
	// An annulment of a correction that names no original goes by way of another partition.
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), done(annul(modify(n, 1).Number)), done(modify(n, 1))}
	},
	func(n string) []step {
		return withIDs(done(create(n)), done(modify(n, 1)), done(annul(modify(n, 1).Number)), done(modify(n, 1)))
	},
}

// crossingStories have more than one chain, and so more than one partition of the queue.
var crossingStories = []story{
	func(n string) []step {
		m := modify(n, 1)
		return []step{done(create(n)), done(create(n + "B")), done(m), done(annul(m.Number)).later(), done(moved(m, n+"B"))}
	},
	func(n string) []step {
		m := modify(n, 1)
		return []step{done(create(n)), done(create(n + "B")), done(m), rejected(moved(m, n+"B")).later()}
	},
	func(n string) []step {
		m := ofBoth(modify(n, 1), n+"B")
		return []step{done(create(n)), done(create(n + "B")), done(m), done(annul(n + "B")).later(), done(mended(n + "B")), done(m).later()}
	},
	func(n string) []step {
		return []step{done(create(n)), done(inherited(mended(n))), done(inherited(annul(n))), duplicate(create(n)), done(inherited(create(n)))}
	},
}

var personStories = []story{
	func(n string) []step { return withIDs(done(create(n)), onPortal(n), done(create(n))) },
	func(n string) []step {
		return []step{done(create(n)), onPortal(n), anyStatus(create(n)), redriven(create(n))}
	},
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), onPortal(n), done(mended(n))}
	},
	func(n string) []step {
		return withIDs(done(create(n)), done(modify(n, 1)), onPortal(modify(n, 1).Number), done(modify(n, 1)))
	},
	func(n string) []step {
		return []step{done(create(n)), done(modify(n, 1)), done(annul(n)), done(mended(n)), redriven(modify(n, 1))}
	},
}

// documentName names what NAV can hold once.
type documentName struct {
	number    string
	inherited bool
}

// meant returns the documents that NAV is meant to hold at the story's end.
func meant(steps []step) map[documentName]invoicetest.Event {
	documents := map[documentName]invoicetest.Event{}
	for _, s := range steps {
		switch e := s.event; {
		case s.again:
		case e.Operation == "ANNUL":
			maps.DeleteFunc(documents, func(_ documentName, d invoicetest.Event) bool {
				return d.Inherited == e.Inherited && slices.Contains([]string{d.Number, d.Original, d.AlsoOriginal}, e.Number)
			})
		default:
			documents[documentName{e.Number, e.Inherited}] = e
		}
	}
	return documents
}
