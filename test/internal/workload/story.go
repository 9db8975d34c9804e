package workload

import (
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/test/internal/audit"
)

// Story is what a producer says about one invoice and its correction.
type Story struct {
	Name  string
	steps []step
	// Certain says that every step ends DONE, if they are taken in order.
	Certain bool
}

// step is an event about the invoice, its correction, or a second invoice.
type step struct {
	// suffix follows the story's number, and original and alsoOriginal are the same for what a correction corrects.
	suffix, original, alsoOriginal string
	// price is 0 for an annulment.
	price             int
	storno, inherited bool
	// again has the event id of the step before.
	again bool
	// waits says that NAV must hold the document of the step before, and onPortal that a person then annuls that.
	waits, onPortal bool
}

const (
	first      = "-A"
	second     = "-B"
	correction = "-M"
)

var (
	wrong            = step{suffix: first, price: 100}
	mended           = step{suffix: first, price: 200}
	annul            = step{suffix: first}
	other            = step{suffix: second, price: 500}
	wrongCorrection  = step{suffix: correction, price: 30, original: first}
	mendedCorrection = step{suffix: correction, price: 40, original: first}
	annulCorrection  = step{suffix: correction, original: first}
	// annulByNumber leaves it to the connector to find the correction's chain.
	annulByNumber   = step{suffix: correction}
	movedCorrection = step{suffix: correction, price: 30, original: second}
	batch           = step{suffix: correction, price: 30, original: first, alsoOriginal: second}
)

func (s step) later() step       { s.waits = true; return s }
func (s step) afterPortal() step { s.waits, s.onPortal = true, true; return s }
func (s step) repeated() step    { s.again = true; return s }
func (s step) asStorno() step    { s.storno = true; return s }
func (s step) inherit() step     { s.inherited = true; return s }

// Stories are the ways in which producers mend a report.
var Stories = []Story{
	{"annulled", []step{wrong, annul}, true},
	{"mended", []step{wrong, annul, mended}, true},
	{"issued again", []step{wrong, annul, wrong}, true},
	{"mended twice", []step{wrong, annul, mended, annul, {suffix: first, price: 300}}, true},
	{"mended with its correction", []step{wrong, wrongCorrection, annul, mended, mendedCorrection}, true},
	{"mended, and its correction issued again", []step{wrong, wrongCorrection, annul, mended, wrongCorrection}, true},
	{"correction mended", []step{mended, wrongCorrection, annulCorrection, mendedCorrection}, true},
	{"correction annulled by number and mended", []step{mended, wrongCorrection, annulByNumber, mendedCorrection}, true},
	{"correction annulled by number and issued again", []step{mended, wrongCorrection, annulByNumber, wrongCorrection}, true},
	{"a predecessor's of the same number mended", []step{wrong, mended.inherit(), annul.inherit(), wrong.inherit()}, true},
	{"correction moved to another original", []step{mended, other, wrongCorrection, annulByNumber.later(), movedCorrection}, false},
	{"correction sent for another original too", []step{mended, other, wrongCorrection, movedCorrection.later()}, false},
	{"correction sent again as a storno", []step{mended, wrongCorrection, wrongCorrection.asStorno().later()}, false},
	{"batch modification voided and sent again", []step{mended, other, batch, step{suffix: second}.later(), other, batch}, false},
	{"annulled on the portal and issued again", []step{wrong, wrong.afterPortal()}, false},
	{"annulled on the portal and delivered again", []step{wrong, wrong.repeated().afterPortal()}, false},
}

// CanOrphan tells whether the story, taken out of order, can leave a correction with no original at NAV.
func (s Story) CanOrphan() bool {
	return slices.ContainsFunc(s.steps, func(s step) bool { return s.price == 0 && s.suffix != correction }) &&
		slices.ContainsFunc(s.steps, func(s step) bool { return s.suffix == correction })
}

// Scene is a record of a story, with what must happen before it is written.
type Scene struct {
	*kgo.Record
	// Taxpayer reports the story. Awaited, unless empty, is the number that NAV must hold first.
	Taxpayer, Awaited string
	// OnPortal says that a person then annuls that.
	OnPortal bool
}

// Scenes returns a delivery of the story, counted from 0, each record expecting the given status.
// The deliveries have the same event ids.
func (s Story) Scenes(supplier int, number string, delivery int, expect string) (scenes []Scene) {
	if slices.ContainsFunc(s.steps, func(s step) bool { return s.inherited }) {
		supplier = max(supplier, 1)
	}
	for i, step := range s.steps {
		event := step.event(supplier, number)
		event.EventID = fmt.Sprint(number, "#", i)
		if step.again {
			event.EventID = fmt.Sprint(number, "#", i-1)
		}
		scene := Scene{Record: Record(event.JSON(), expect), Taxpayer: invoicetest.Suppliers[supplier][:8], OnPortal: step.onPortal}
		scene.addHeader(audit.StoryHeader, fmt.Sprintf("%s (%s)", number, s.Name))
		scene.addHeader(audit.PlaceHeader, fmt.Sprint(delivery*len(s.steps)+i))
		if step.waits {
			scene.Awaited = number + s.steps[i-1].suffix
		}
		if step.onPortal {
			scenes[i-1].addHeader(audit.PortalHeader, "true")
		}
		scenes = append(scenes, scene)
	}
	return scenes
}

func (s Scene) addHeader(key, value string) {
	s.Headers = append(s.Headers, kgo.RecordHeader{Key: key, Value: []byte(value)})
}

func (s step) event(supplier int, number string) invoicetest.Event {
	event := invoicetest.Event{Supplier: supplier, Number: number + s.suffix, Price: s.price, Inherited: s.inherited}
	if s.original != "" {
		event.Operation, event.Original = "MODIFY", number+s.original
	}
	if s.alsoOriginal != "" {
		event.AlsoOriginal = number + s.alsoOriginal
	}
	switch {
	case s.price == 0:
		event.Operation = "ANNUL"
	case s.storno:
		event.Operation = "STORNO"
	}
	return event
}
