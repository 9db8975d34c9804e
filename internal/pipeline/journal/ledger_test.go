package journal

import (
	"fmt"
	"testing"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

const oneDay = 24 * time.Hour

var goldenDay = DayOf(goldenTime)

// restored returns the ledger as the partition's next owner finds it.
func restored(t *testing.T, ledger *Ledger) *Ledger {
	t.Helper()
	snapshot, err := restore(asStored(append(ledger.TakeWrites(), new(Progress).Write(ledger, 0))...))
	if err != nil {
		t.Fatal(err)
	}
	return snapshot.Ledger
}

func vouches(l *Ledger, number string, day int32) bool {
	return l.Past(numbered(number, invoice.Create, day)).Vouched
}

func TestTheLedgerDropsItsOldestByAgeAndByCount(t *testing.T) {
	for _, c := range []struct {
		name              string
		cutoff, keep, len int
	}{
		{"nothing is due", 0, 100, 100},
		{"age", 3, 100, 70},
		{"count, within one second", 0, 65, 65},
		{"age takes more than count", 5, 65, 50},
		{"count takes more than age", 2, 15, 15},
	} {
		t.Run(c.name, func(t *testing.T) {
			ledger := NewSnapshot().Ledger
			for i := range 100 {
				accept(ledger, numbered(fmt.Sprint(i), invoice.Create, int32(1+i/10)), "T", goldenTime.Add(time.Duration(i/10)*time.Second))
			}
			ledger.Trim(goldenTime.Add(time.Hour), time.Hour-time.Duration(c.cutoff)*time.Second, c.keep)
			ledger = restored(t, ledger)
			same(t, "the size", ledger.Len(), c.len)
			for i := range 100 {
				_, kept := ledger.Report(key(fmt.Sprint(i)))
				if !kept && i >= 100-c.len/10*10 || vouches(ledger, fmt.Sprint(i), int32(1+i/10)) {
					t.Errorf("report %d is gone though it is among the newest, or its number counts as unused", i)
				}
			}
		})
	}
}

func TestTheLedgerNeverVouchesForANumberThatItDropped(t *testing.T) {
	for _, c := range []struct {
		name      string
		trimmed   time.Duration
		keep      int
		freshFrom int32
	}{
		{"traces stand in for today's reports", 0, 10, goldenDay},
		{"there are too many for traces", 0, 1, goldenDay + 1},
		{"the traces have aged", 2 * oneDay, 10, goldenDay + 1},
		{"the clock jumped and came back", 36 * oneDay, 200, goldenDay + 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			ledger := NewSnapshot().Ledger
			for i := range 100 {
				accept(ledger, numbered(fmt.Sprint(i), invoice.Create, goldenDay), "T", goldenTime)
			}
			ledger.Trim(goldenTime, 35*oneDay, c.keep)
			ledger.Trim(goldenTime.Add(c.trimmed), 35*oneDay, c.keep)
			ledger = restored(t, ledger)
			for i := range 100 {
				same(t, "vouching for a used number", vouches(ledger, fmt.Sprint(i), goldenDay), false)
			}
			same(t, "vouching for a fresh one", []bool{vouches(ledger, "NEW", c.freshFrom), vouches(ledger, "NEW", goldenDay)}, []bool{true, c.freshFrom == goldenDay})
		})
	}
}

func TestAnIssueDateFarAheadDoesNotCostEveryInvoiceALookup(t *testing.T) {
	ledger := NewSnapshot().Ledger
	accept(ledger, numbered("WRONG YEAR", invoice.Create, goldenDay+3650), "T", goldenTime)
	ledger.Trim(goldenTime.Add(36*oneDay), 35*oneDay, 10)
	same(t, "vouching", []bool{vouches(ledger, "WRONG YEAR", goldenDay+3650), vouches(ledger, "NEW", goldenDay+36)}, []bool{false, true})
}

func TestCopiesTakeNoRoom(t *testing.T) {
	ledger := NewSnapshot().Ledger
	for i := range int64(50) {
		outcome := map[bool]Outcome{true: Accepted, false: Repeated}[i == 0]
		ledger.End(&Entry{Invoice: event("A", invoice.Create, i, fmt.Sprint(i))}, outcome, "T", goldenTime)
	}
	same(t, "what is stored", restored(t, ledger).census(0), census{reports: 1})
}

func TestAnAnnulmentOutlivesTheReports(t *testing.T) {
	ledger := NewSnapshot().Ledger
	original, corrected := event("A", invoice.Create, 1, "e1"), correction("M", "A")
	accept(ledger, original, "T1", goldenTime)
	accept(ledger, corrected, "T2", goldenTime)
	accept(ledger, event("A", invoice.Annul, 3, "e3"), "T3", goldenTime)
	ledger.Trim(goldenTime.Add(400*oneDay), 35*oneDay, 1)
	ledger = restored(t, ledger)
	same(t, "the reports", ledger.Len(), 0)
	for _, i := range []*Invoice{original, corrected} {
		w := ledger.Past(i).History.Withdrawn
		same(t, "what is remembered of "+i.Number, len(w) == 1 && w[0].Says(i) && w[0].By.Known() && w[0].WithOriginal == i.IsCorrection(), true)
	}
}

func TestALedgerThatDropsHistoriesSaysSo(t *testing.T) {
	ledger := NewSnapshot().Ledger
	for i := range minHistories + 1 {
		accept(ledger, numbered(fmt.Sprint(i), invoice.Annul, 0), "T", goldenTime.Add(time.Duration(i)*time.Second))
	}
	ledger.Trim(goldenTime.Add(oneDay), 35*oneDay, 10)
	ledger = restored(t, ledger)
	oldest := ledger.Past(numbered("0", invoice.Create, goldenDay))
	same(t, "the oldest", fmt.Sprint(len(oldest.History.Withdrawn), oldest.HistoryForgotten), "0 true")
	same(t, "a later invoice", ledger.Past(numbered("NEW", invoice.Create, goldenDay+1)).HistoryForgotten, false)
}

func TestNotesTellOtherPartitionsOfACorrection(t *testing.T) {
	batch := correction("M", "A")
	batch.Originals = append(batch.Originals, document.Reference{Number: "B"}, document.Reference{Number: "B"})
	other := NewSnapshot().Ledger
	accept(other, numbered("B", invoice.Create, goldenDay), "T1", goldenTime)
	var told []string
	for _, note := range batch.Notes("T2") {
		told = append(told, note.To)
		other.Take(note, goldenTime)
	}
	same(t, "who is told", told, []string{"12345676/M", "12345676/B"})
	report, _ := restored(t, other).Report(key("B"))
	same(t, "vouching for its number, and knowing the whole chain", []bool{vouches(other, "M", goldenDay), report.WholeChain}, []bool{false, false})
}

func TestOrderHasThreeValues(t *testing.T) {
	at := func(partition int, offset int64, millis int) *Invoice {
		i := event("A", invoice.Create, offset, "")
		i.Source.Partition, i.Source.Time = partition, goldenTime.Add(time.Duration(millis)*time.Millisecond)
		return i
	}
	other := at(0, 10, 0).Position()
	for name, c := range map[string]struct {
		record *Invoice
		want   Precedence
	}{
		"a higher offset in the same millisecond": {at(0, 11, 0), After},
		"a higher offset with an earlier time":    {at(0, 11, -5), After},
		"a lower offset":                          {at(0, 9, 0), Before},
		"an input that was made anew":             {at(0, 0, 5), After},
		"another partition, later":                {at(1, 0, 1), After},
		"another partition, earlier":              {at(1, 99, -1), Before},
		"another partition, tied":                 {at(1, 99, 0), Unordered},
		"a time far ahead":                        {at(1, 99, 1e9), Unordered},
	} {
		same(t, name, c.record.Precedence(other), c.want)
	}
}
