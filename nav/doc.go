// Package nav is a client for the ten operations of NAV Online Számla 3.0,
// the invoice reporting service of the Hungarian tax authority.
//
// A report takes three calls: [Client.TokenExchange], [Client.ManageInvoice],
// and [Client.QueryTransactionStatus] until each invoice is DONE or ABORTED.
//
// The client never repeats a request. Every failure is an [*Error], whose
// [Outcome] says whether repeating it is safe. After [Unknown], look for the
// invoices with [Client.QueryTransactionList] before sending them again: NAV
// can take five minutes to store a request that it did not answer.
package nav
