package adapter

import (
	"context"
	"time"

	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/telemetry"
	"navstream/nav"
)

// authority is NAV's client, with each call counted.
type authority struct {
	client  *nav.Client
	login   string
	metrics *telemetry.Metrics
	ended   func(operation string, err error)
}

// NewNAV returns a taxpayer's Authority. The reporter keeps the rate limit and the breakers itself.
// ended is told of every call.
func NewNAV(client *nav.Client, login string, metrics *telemetry.Metrics, ended func(operation string, err error)) port.Authority {
	return &authority{client: client, login: login, metrics: metrics, ended: ended}
}

func counted[T any](a *authority, operation string, call func() (T, error)) (T, error) {
	began := time.Now()
	answer, err := call()
	result := "ok"
	if err != nil {
		result = port.Failure(err).Cause.String()
	}
	a.metrics.NAVCall(operation, result, time.Since(began))
	a.ended(operation, err)
	return answer, err
}

func (a *authority) Under(predecessor string) port.Authority {
	if predecessor == "" {
		return a
	}
	// A refusal in a predecessor's name says nothing of the taxpayer's own login.
	return NewNAV(a.client.ForPredecessor(predecessor), a.login, a.metrics, func(string, error) {})
}

func (a *authority) Login() string          { return a.login }
func (a *authority) Now() (time.Time, bool) { return a.client.Now() }

func (a *authority) Token(ctx context.Context) (port.Ticket, error) {
	return counted(a, "tokenExchange", func() (port.Ticket, error) {
		asked := time.Now()
		token, err := a.client.TokenExchange(ctx)
		if err == nil && token.ValidFrom.IsZero() {
			// Without NAV's time the attempt could not be searched for.
			err = &nav.Error{Operation: "tokenExchange", Outcome: nav.NotSent, Cause: nav.Unavailable, Message: "the answer has no tokenValidityFrom"}
		}
		return port.Ticket{Token: token, Asked: asked}, err
	})
}

func (a *authority) Submit(ctx context.Context, annulment bool, s nav.Submission) (string, error) {
	if annulment {
		return counted(a, "manageAnnulment", func() (string, error) { return a.client.ManageAnnulment(ctx, s) })
	}
	return counted(a, "manageInvoice", func() (string, error) { return a.client.ManageInvoice(ctx, s) })
}

func (a *authority) Status(ctx context.Context, id string, withOriginal bool) (nav.TransactionStatus, error) {
	return counted(a, "queryTransactionStatus", func() (nav.TransactionStatus, error) {
		return a.client.QueryTransactionStatus(ctx, id, withOriginal)
	})
}

func (a *authority) Transactions(ctx context.Context, from, to time.Time, page int) (nav.Page[nav.Transaction], error) {
	return counted(a, "queryTransactionList", func() (nav.Page[nav.Transaction], error) {
		return a.client.QueryTransactionList(ctx, from, to, page)
	})
}

func (a *authority) Invoice(ctx context.Context, number string) (*nav.StoredInvoice, error) {
	return counted(a, "queryInvoiceData", func() (*nav.StoredInvoice, error) {
		return a.client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: number})
	})
}

func (a *authority) Incoming(ctx context.Context, q nav.InvoiceQuery) (*nav.StoredInvoice, error) {
	return counted(a, "queryInvoiceData", func() (*nav.StoredInvoice, error) { return a.client.QueryInvoiceData(ctx, q) })
}

func (a *authority) IncomingExists(ctx context.Context, q nav.InvoiceQuery) (bool, error) {
	return counted(a, "queryInvoiceCheck", func() (bool, error) { return a.client.QueryInvoiceCheck(ctx, q) })
}

func (a *authority) Digest(ctx context.Context, q nav.DigestQuery, page int) (nav.Page[nav.Digest], error) {
	return counted(a, "queryInvoiceDigest", func() (nav.Page[nav.Digest], error) {
		return a.client.QueryInvoiceDigest(ctx, q, page)
	})
}

func (a *authority) Exists(ctx context.Context, number string) (bool, error) {
	return counted(a, "queryInvoiceCheck", func() (bool, error) {
		return a.client.QueryInvoiceCheck(ctx, nav.InvoiceQuery{Number: number})
	})
}

func (a *authority) Chain(ctx context.Context, original string, page int) (nav.Page[nav.ChainElement], error) {
	return counted(a, "queryInvoiceChainDigest", func() (nav.Page[nav.ChainElement], error) {
		return a.client.QueryInvoiceChainDigest(ctx, nav.InvoiceQuery{Number: original}, page)
	})
}
