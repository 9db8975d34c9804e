// Package phase is the table of an invoice's phases in the reporter: what each one occupies, which
// moves are allowed, and how it is left when a failure never goes away. The reporter's one function
// that moves an invoice goes by this table, and the architecture page is generated from it.
package phase

import "slices"

// Phase is where an invoice stands between the queue and its final status.
type Phase uint8

// The phases. Table explains each.
const (
	Unread Phase = iota
	Queued
	Orphaned
	Deferred
	LookingUp
	Ready
	Resting
	Preparing
	Sending
	Unknown
	Submitted
	Verifying
	Collecting
	ReadingBack
	Closing
	Unconfigured
	Ended
)

// Stored is what a phase tells the next owner of the partition, through the journal's state.
type Stored uint8

// The values of Stored.
const (
	// Unchanged leaves the state of the phase before.
	Unchanged Stored = iota
	// NotAtNAV says that NAV certainly does not have the invoice from this record.
	NotAtNAV
	// Attempted says that an attempt is on record, and its request may be under way.
	Attempted
	// Unanswered says that the request got no definite answer.
	Unanswered
	// AtNAV says that NAV gave a transaction id.
	AtNAV
)

// Turn says whether a phase keeps other records of the invoice's number and chain waiting.
type Turn uint8

// The values of Turn.
const (
	Free Turn = iota
	Taken
	// Kept has the turn if the phase before had it.
	Kept
)

// Rule describes a phase.
type Rule struct {
	// Name is stored in the journal, and shown to operators.
	Name    string
	Meaning string
	Stored  Stored
	Turn    Turn
	// Parked invoices do not count against reporter.max_open, so they keep no other invoice out.
	Parked bool
	// XML says that the invoice's XML may stay in memory.
	XML bool
	// Calls names the calls to NAV that the phase makes.
	Calls string
	// Next lists the phases that may follow.
	Next []Phase
	// WayOut says how the phase is left if the same failure repeats for ever.
	WayOut string
}

// Table has the rule of each phase.
var Table = [...]Rule{
	Unread: {
		Name: "unread", Meaning: "In the queue, or in the journal before a restore",
		Next:   []Phase{Queued, Unknown, Submitted, Unconfigured, Ended},
		WayOut: "It waits while its taxpayer is paused or not configured. `abandon` ends it.",
	},
	Queued: {
		Name: "queued", Meaning: "In line behind a document of its number or chain", Stored: NotAtNAV, Parked: true,
		Next:   []Phase{Queued, Orphaned, Deferred, LookingUp, Ready, Resting, Collecting, ReadingBack, Closing, Unconfigured, Ended},
		WayOut: "It follows when that document ends. `abandon` ends it.",
	},
	Orphaned: {
		Name: "orphaned", Meaning: "NAV lacks the document that it corrects or annuls", Stored: NotAtNAV, Parked: true,
		Next:   []Phase{Queued, Closing},
		WayOut: "`REJECTED` after `reporter.correction_wait`; an annulment after 30 s.",
	},
	Deferred: {
		Name: "deferred", Meaning: "It waits until earlier input has been queued, or NAV's books have been read, because either could change the outcome", Stored: NotAtNAV, Turn: Taken, Parked: true,
		Next:   []Phase{Queued, Collecting, ReadingBack, Closing},
		WayOut: "It goes on when the connector has caught up with its input, or has given that up: after an hour at most for each topic. It waits for an annulment of its number for as long as that awaits approval, and in a recovery for as long as NAV lists no transactions.",
	},
	LookingUp: {
		Name: "looking_up", Meaning: "NAV is asked about its number or its originals", Stored: NotAtNAV, Turn: Taken, Parked: true, Calls: "lookups",
		Next:   []Phase{Queued, Orphaned, Deferred, Ready, Resting, Collecting, ReadingBack, Closing, Ended},
		WayOut: "A copy that NAV refuses is done without, or it ends `REJECTED` with that cause. Other failures are retried until `abandon`.",
	},
	Ready: {
		Name: "ready", Meaning: "It goes with one of the next requests", Stored: NotAtNAV, Turn: Taken, XML: true, Calls: "token",
		Next:   []Phase{Preparing, Collecting, ReadingBack, Closing},
		WayOut: "It waits out an outage or a pause. `abandon` ends it.",
	},
	Resting: {
		Name: "resting", Meaning: "Its requests keep failing, so it waits ever longer between them", Stored: NotAtNAV, Turn: Taken, Parked: true,
		Next:   []Phase{Ready, Collecting, ReadingBack, Closing},
		WayOut: "`ABORTED` within the hour if NAV keeps calling it invalid, unless the breaker is open. `resend` tries it now, and `abandon` ends it.",
	},
	Preparing: {
		Name: "preparing", Meaning: "Picked for a request, whose XML is being read and completed", Stored: NotAtNAV, Turn: Taken, XML: true,
		Next:   []Phase{Sending, Ready, Resting, Collecting, ReadingBack, Closing},
		WayOut: "It rests if the queue cannot be read, and ends `REJECTED` if retention took its XML.",
	},
	Sending: {
		Name: "sending", Meaning: "Its attempt is being committed, or its request is under way", Stored: Attempted, Turn: Taken, XML: true, Calls: "submission",
		Next:   []Phase{Submitted, Unknown, Ready, Resting, Collecting, ReadingBack, Closing},
		WayOut: "`nav.timeout` ends the call.",
	},
	Unknown: {
		Name: "unknown", Meaning: "No definite answer came, so NAV's transactions are searched", Stored: Unanswered, Turn: Taken, Calls: "search",
		Next:   []Phase{Submitted, Ready, Verifying},
		WayOut: "Lost again, it goes in a smaller request. If the search cannot decide, `resend`.",
	},
	Submitted: {
		Name: "submitted", Meaning: "NAV gave a transaction id, which is polled. An annulment takes a parking place meanwhile", Stored: AtNAV, Turn: Taken, Calls: "polls",
		Next:   []Phase{Verifying, Ready, Collecting, ReadingBack, Closing, Ended},
		WayOut: "Polled every 5 minutes while NAV works on it. If NAV gives no result at all, `resend`.",
	},
	Verifying: {
		Name: "verifying", Meaning: "Its number is looked up, after a doubtful abort or before a second send", Turn: Taken, Calls: "lookups",
		Next:   []Phase{Ready, Resting, Unknown, Submitted, Collecting, ReadingBack, Closing, Ended},
		WayOut: "An abort stands if NAV refuses its copy, or fails for a day. A `resend` is refused after five failures. After a search it waits for an answer: nothing else could rule a second copy out.",
	},
	Collecting: {
		Name: "collecting", Meaning: "Its end is decided, and the corrections that fell with its number are read for their dead letters", Turn: Kept, Calls: "lookups",
		Next:   []Phase{Collecting, ReadingBack, Closing, Ended},
		WayOut: "It waits for a batch modification's result until a day after that was sent, and for Kafka. A letter goes without its value if neither the queue nor NAV shows the correction: after a day at most.",
	},
	ReadingBack: {
		Name: "reading_back", Meaning: "Its end is decided, and `topics.reported` is read for the figures that this takes back", Turn: Kept,
		Next:   []Phase{Closing},
		WayOut: "It waits until the topic can be read. Other endings pass it.",
	},
	Closing: {
		Name: "closing", Meaning: "Its XML is read for a dead letter, the archive, the figures or another partition", Turn: Kept,
		Next:   []Phase{Ended},
		WayOut: "It waits for Kafka, and ends without the XML if retention took that.",
	},
	Unconfigured: {
		Name: "unconfigured", Meaning: "This instance lacks its taxpayer, or the archive topic that it needs", Turn: Taken, Parked: true,
		Next:   []Phase{Collecting, ReadingBack, Closing},
		WayOut: "An instance with the setting takes over. `abandon` ends it if NAV does not have it.",
	},
	Ended: {
		Name: "ended", Meaning: "Its final events, the ledger's record and the entry's removal go in one transaction",
	},
}

func (p Phase) String() string { return Table[p].Name }

// Rule returns the phase's row of the table.
func (p Phase) Rule() *Rule { return &Table[p] }

// Allows tells whether an invoice may move from p to next.
func (p Phase) Allows(next Phase) bool { return slices.Contains(Table[p].Next, next) }

// Named returns the phase of that name.
func Named(name string) (Phase, bool) {
	i := slices.IndexFunc(Table[:], func(r Rule) bool { return r.Name == name })
	return Phase(max(i, 0)), i >= 0
}
