package books

import (
	"maps"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/nav"
)

// Survey is a reading of a part of one taxpayer's books, for records that may have been sent unknown to the journal.
//
// NAV's digest shows only what it holds now, and can lack rows. So the list of transactions is the second witness:
// each transaction must be explained by as many rows as it has invoices, and any other is looked into. That shows
// what NAV is still processing, what it aborted, and what it held until an annulment.
type Survey struct {
	// Began is on our clock. OnlyAnnulments leaves out the digests, and all other transactions.
	Began          time.Time
	OnlyAnnulments bool
	// Calls counts those that were answered. Trouble is the latest failure, until the next answer.
	Calls   int
	Trouble string

	// Gap, unless empty, says why the list is no witness. It may hide an annulment only if HidesAnnulments.
	Gap             string
	HidesAnnulments bool
	// Undecided is a transaction of ours that NAV does not show though it may yet, or "".
	Undecided string

	shelf *Shelf
	// The transactions are covered from firstDay on. listedAt is NAV's time before the first list.
	firstDay int32
	listedAt time.Time
	// own says of an unlisted transaction whether the taxpayer may have sent it.
	own map[string]bool
	// relistings counts how often the digests have contradicted the list.
	relistings int
	// listings has nil for a day whose digest could not be read.
	listings     map[int32]*listing
	transactions map[string]*surveyed
	sendings     map[string][]Sending
	// openCorrections are by their original.
	openCorrections map[string][]Sending
	tasks
}

type surveyed struct {
	nav.Transaction
	planned bool
}

// Sending is a document or an annulment in a transaction, other than one that the digest shows.
type Sending struct {
	TransactionID string
	Received      time.Time
	Annulment     bool
	// ByProgram is false for what a person did on NAV's portal.
	ByProgram bool
	// Supplier, Chain, Gist and Value are as in a document.Fingerprint.
	Supplier, Chain string
	Gist            [8]byte
	Value           journal.Hash
	Standing
}

// Standing is how far NAV has come with one index of a transaction.
type Standing struct {
	Result nav.Result
	// Verification is the state of a request of annulments.
	Verification string
}

// Open tells whether it could still take effect.
func (s Sending) Open() bool {
	awaitsApproval := s.Annulment && (s.Verification == "" || s.Verification == nav.VerificationPending)
	return s.Result.Status != nav.StatusAborted && (s.Result.Status != nav.StatusDone || awaitsApproval)
}

// TookEffect tells whether NAV stored the document, or carried out the annulment.
func (s Sending) TookEffect() bool {
	return s.Result.Status == nav.StatusDone && (!s.Annulment || s.Verification == nav.VerificationDone)
}

// NewSurvey returns a survey that covers nothing yet.
func NewSurvey(shelf *Shelf, now time.Time, onlyAnnulments bool) *Survey {
	return &Survey{
		Began: now, OnlyAnnulments: onlyAnnulments, shelf: shelf, firstDay: journal.DayOf(now) + 2,
		listings: map[int32]*listing{}, transactions: map[string]*surveyed{}, sendings: map[string][]Sending{},
		openCorrections: map[string][]Sending{}, own: map[string]bool{},
	}
}

// windowDays keeps a list's pages few, since a list that grows between two of them is read again.
const windowDays = 7

// Cover adds the transactions from a day on, with the digests of those days and of some others.
func (s *Survey) Cover(firstDay int32, issueDays []int32) {
	s.list(firstDay, s.firstDay)
	var days []int32
	for s.firstDay > firstDay {
		s.firstDay--
		days = append(days, s.firstDay)
	}
	for _, day := range append(days, issueDays...) {
		if _, planned := s.listings[day]; !planned && !s.OnlyAnnulments {
			s.listings[day] = s.shelf.newListing(day)
			s.add(&task{stage: digesting, from: day, page: 1})
		}
	}
}

// list has the transactions read from one day up to another.
func (s *Survey) list(from, until int32) {
	for ; until > from; until -= windowDays {
		s.add(&task{stage: listingTransactions, from: max(until-windowDays, from), to: until, page: 1})
	}
}

// Covers tells whether the survey is complete, and has the transactions from that day on.
func (s *Survey) Covers(firstDay int32) bool { return s.firstDay <= firstDay && s.Left() == 0 }

// Row returns the number's row as an answer, if its issue date was read.
func (s *Survey) Row(number string, issueDay int32) (Answer, bool) {
	if l := s.listings[issueDay]; l != nil {
		return l.answer(number), true
	}
	return Answer{}, false
}

// Sendings returns those of a number, oldest first.
func (s *Survey) Sendings(number string) []Sending { return s.sendings[number] }

// OpenCorrections returns those of an original that NAV was still processing.
func (s *Survey) OpenCorrections(original string) []Sending { return s.openCorrections[original] }

// Traces returns, by issue date, those of the recent numbers of a queue partition that NAV has or is processing.
// unlisted is the latest of those days whose digest could not be read, or 0.
func (s *Survey) Traces(partition int, now time.Time) (byDay map[int32][]uint32, unlisted int32) {
	byDay = map[int32][]uint32{}
	for day, l := range s.listings {
		if l == nil {
			unlisted = max(unlisted, min(day, journal.DayOf(now)+1))
		}
		if l == nil || day < journal.FirstTracedDay(now) {
			continue
		}
		for key, r := range l.rows {
			if int(r.partition) == partition {
				byDay[day] = append(byDay[day], uint32(key>>32))
			}
		}
	}
	for number := range s.sendings {
		if taxpayer := s.shelf.taxpayer; s.shelf.partitionOf([]byte(journal.QueueKey(taxpayer, number))) == partition {
			byDay[journal.DayOf(now)] = append(byDay[journal.DayOf(now)], journal.TraceOf(journal.NumberKey(taxpayer, number)))
		}
	}
	return byDay, unlisted
}

// mostAttributed bounds the calls that ask whose an unlisted transaction is.
const mostAttributed = 32

// unlisted returns an even sample of the transactions that the digests show and the list lacks.
func (s *Survey) unlisted() (sample []string) {
	var ids []string
	for _, l := range s.listings {
		if l == nil {
			continue
		}
		for _, tx := range l.transactions {
			// A row can be a day later than its transaction.
			within := tx.received.After(journal.StartOf(s.firstDay+1)) && tx.received.Before(s.listedAt)
			if within && tx.byProgram && tx.id != "" && s.transactions[tx.id] == nil {
				ids = append(ids, tx.id)
			}
		}
	}
	slices.Sort(ids)
	for run := range slices.Chunk(ids, len(ids)/mostAttributed+1) {
		sample = append(sample, run[0])
	}
	return sample
}

// plan is called when all the calls before the inspections are made. The digests also show what a legal successor has
// reported for the taxpayer, which the list rightly lacks. If it lacks one of the taxpayer's own it is read again,
// since it may have been empty by mistake, or another instance's request may have been stored just after it.
func (s *Survey) plan() {
	unlisted := s.unlisted()
	for _, id := range unlisted {
		if _, asked := s.own[id]; !asked {
			s.own[id] = true
			s.add(&task{stage: attributing, transaction: nav.Transaction{ID: id}})
		}
	}
	if s.unplanned {
		return
	}
	if place := slices.IndexFunc(unlisted, func(id string) bool { return s.own[id] }); place >= 0 {
		if s.relistings++; s.relistings <= triesOfAnOptionalCall {
			s.list(s.firstDay, journal.DayOf(s.Began)+2)
			return
		}
		s.Gap, s.HidesAnnulments = "NAV's list lacks transaction "+unlisted[place], true
	}
	rows := map[string]int{}
	for day, l := range s.listings {
		if l == nil {
			continue
		}
		l.complete, s.shelf.days[day] = true, l
		for _, tx := range l.transactions {
			rows[tx.id] += tx.rows
		}
	}
	for _, id := range slices.Sorted(maps.Keys(s.transactions)) {
		tx := s.transactions[id]
		explained := s.OnlyAnnulments || !ByProgram(tx.Source) || rows[id] >= max(tx.Items, 1)
		if !tx.planned && (tx.Annulment || !explained) {
			s.add(&task{stage: inspecting, transaction: tx.Transaction})
		}
		tx.planned = true
	}
}

func (s *Survey) noteSending(number string, sending Sending) {
	for _, l := range s.listings {
		if l != nil && !sending.Annulment && l.answer(number).Holding.TransactionID == sending.TransactionID {
			return
		}
	}
	if sending.Chain != number && sending.Chain != "" && sending.Open() {
		s.openCorrections[sending.Chain] = append(s.openCorrections[sending.Chain], sending)
	}
	all := append(s.sendings[number], sending)
	slices.SortStableFunc(all, func(a, b Sending) int { return a.Received.Compare(b.Received) })
	s.sendings[number] = all
}
