package nav

import (
	"cmp"
	"context"
	"encoding/base64"
	"slices"

	"navstream/nav/invoice"
)

// NAV's limits. It says "10 MB" and "15 MB": a request stays within the
// narrower reading, and an invoice is refused only past the wider one.
const (
	// MaxItems is the most items in a Submission.
	MaxItems = 100
	// MaxRequestBytes bounds a whole request, in which items are base64.
	MaxRequestBytes = 10_000_000
	// MaxInvoiceBytes bounds one invoice, unzipped.
	MaxInvoiceBytes = 15 << 20
)

// maxUnzippedBytes bounds what one status answer is unzipped to. No larger
// request is sent, so whatever this client sent, it can read back.
const maxUnzippedBytes = 128 << 20

// Item is one document of a Submission.
type Item struct {
	Operation invoice.Operation
	// Data is the XML, or its gzip if the Submission is Compressed. It is not base64.
	Data []byte
	// Hash is the hash of an electronic invoice. Optional.
	Hash string
	// HashType is SHA3-512, the default, or SHA-256.
	HashType string
}

// Submission is one request with up to MaxItems documents. NAV numbers them from 1.
type Submission struct {
	// RequestID must be new to NAV. Default: NewRequestID().
	RequestID string
	Token     Token
	// Compressed says that every item is from Compress. Annulments cannot be.
	Compressed bool
	Items      []Item
	// BeforeWrite, if set, runs after signing, just before the HTTP call. Its
	// error stops the request, with the outcome NotSent.
	BeforeWrite func() error
}

// ManageInvoice reports invoices and corrections. The transaction id only
// means that NAV has the request: QueryTransactionStatus gives the verdicts.
func (c *Client) ManageInvoice(ctx context.Context, s Submission) (transactionID string, err error) {
	return c.submit(ctx, "manageInvoice", s, s.writeInvoices, invoice.Create, invoice.Modify, invoice.Storno)
}

// ManageAnnulment asks for reports to be voided. A person then has to approve
// that on NAV's web site. Each item is an InvoiceAnnulment with the operation Annul.
func (c *Client) ManageAnnulment(ctx context.Context, s Submission) (transactionID string, err error) {
	const operation = "manageAnnulment"
	if s.Compressed {
		return "", badContent(operation, "annulments cannot be compressed")
	}
	return c.submit(ctx, operation, s, s.writeAnnulments, invoice.Annul)
}

func (c *Client) submit(ctx context.Context, operation string, s Submission, write func(*request), allowed ...invoice.Operation) (string, error) {
	if len(s.Items) == 0 || len(s.Items) > MaxItems {
		return "", badContent(operation, "the request has %d items, and NAV takes 1 to %d", len(s.Items), MaxItems)
	}
	encoded, unzipped := 0, int64(0)
	for i, item := range s.Items {
		if !slices.Contains(allowed, item.Operation) {
			return "", badContent(operation, "item %d has the operation %q, not one of %v", i+1, item.Operation, allowed)
		}
		encoded += base64.StdEncoding.EncodedLen(len(item.Data))
		if s.Compressed {
			unzipped += int64(unzippedSize(item.Data))
		}
	}
	switch {
	case encoded > MaxRequestBytes:
		return "", badContent(operation, "the items have %d bytes in base64, and NAV takes %d", encoded, MaxRequestBytes)
	case unzipped > maxUnzippedBytes:
		return "", badContent(operation, "the items have %d bytes unzipped, and the limit is %d", unzipped, maxUnzippedBytes)
	case s.Token.Value == "":
		return "", &Error{Operation: operation, Outcome: NotSent, Cause: Transient, Message: "the submission has no token"}
	}
	var id string
	err := c.do(ctx, call{
		operation: operation, requestID: s.RequestID, beforeWrite: s.BeforeWrite, large: true,
		write: func(r *request) {
			const markupPerItem = 384
			r.Buf = slices.Grow(r.Buf, encoded+markupPerItem*len(s.Items))
			r.Text("exchangeToken", s.Token.Value)
			write(r)
		},
		read: func(a *answer) { id = a.token(a.root, "transactionId") },
	})
	return id, err
}

func (s Submission) writeInvoices(r *request) {
	r.Open("invoiceOperations")
	r.Bool("compressedContent", s.Compressed)
	for i, item := range s.Items {
		r.Open("invoiceOperation")
		r.Int("index", i+1)
		r.Text("invoiceOperation", string(item.Operation))
		r.signer.add(item.Operation, r.Base64("invoiceData", item.Data))
		if item.Hash != "" {
			r.Crypto("electronicInvoiceHash", cmp.Or(item.HashType, "SHA3-512"), item.Hash)
		}
		r.Close("invoiceOperation")
	}
	r.Close("invoiceOperations")
}

func (s Submission) writeAnnulments(r *request) {
	r.Open("annulmentOperations")
	for i, item := range s.Items {
		r.Open("annulmentOperation")
		r.Int("index", i+1)
		r.Text("annulmentOperation", string(item.Operation))
		r.signer.add(item.Operation, r.Base64("invoiceAnnulment", item.Data))
		r.Close("annulmentOperation")
	}
	r.Close("annulmentOperations")
}
