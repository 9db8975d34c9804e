// Package reporter takes queued invoices to NAV and follows each to its end.
//
// # Terms
//
// An item is one queue record that has not ended: an invoice, a correction or an annulment. Its
// entry in the journal is what the partition's next owner will know of it.
//
// A chain is an original invoice with its corrections. All its records are in one partition.
//
// The turn of a number or a chain is the right to act on it at NAV. One item has it at a time, and
// the others wait in line, in queue order.
//
// The ledger is the journal's memory of ended items. It is only a cache of NAV's books, and
// [decide.Relate] says from both what a record is: a repeat, a re-issue, a clash, or in doubt.
//
// An attempt is the record that a request is about to be written. If no definite answer comes, the
// search looks for it among NAV's transactions. NAV may file a request until the settle time has passed.
//
// # Parts
//
// Package phase is the table of an item's phases and allowed moves. Package decide says, in pure
// functions, which move is next. Package books finds out what NAV holds, and package calls says when
// each call may start. Packages port and adapter lead to Kafka and NAV. This package makes the moves
// (move.go) and schedules the work: reading (read.go), turns (turn.go), lookups (lookup.go), batches
// (batch.go) and transactions (commit.go).
//
// One goroutine, the machine, owns all state and never waits. Whatever needs Kafka or NAV runs as a
// job, whose result comes back to the machine as a function. So the same code runs in virtual time,
// under the scripts in testdata and under random fault schedules.
//
// # Invariants
//
// Never twice:
//
//  1. A request is written only after its attempt is committed in every partition that it draws from.
//  2. An item is sent again only if its last request was certainly not stored: it was never written,
//     NAV refused it, or a complete search after the settle time did not find it and a lookup
//     agrees. The one exception is an operator's resend.
//  3. Memory runs ahead of the journal. After a failed commit the partition's memory is thrown away,
//     and restored from the journal.
//
// Always ends:
//
//  4. An item is in exactly one phase, and only move changes it. Every phase has a way out that does
//     not depend on a fault going away: see [phase.Rule].
//  5. The final events, the ledger's record and the removal of the entry share one transaction.
//
// Blocks nothing:
//
//  6. An item delays only items of its own number or chain. While it is parked it takes no room from
//     others, and once a request with it has failed it shares none with fresh items.
//  7. Each kind of call has its own share of the rate limit, so no kind can starve another.
//
// Never green and wrong:
//
//  8. An item ends DUPLICATE only on what NAV said after it was queued, or if an annulment on record
//     has settled it. It is first sent only if the ledger vouches for its number, or NAV lacks that.
//  9. An annulment hits only what was certainly produced before it, and after it only what was
//     certainly produced later is sent. Any other gets a dead letter, whose redrive can say otherwise.
//  10. What NAV is found to have lost leaves the ledger and topics.reported in the same transaction.
package reporter
