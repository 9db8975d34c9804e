// Package binding keeps a journal to the NAV that it was made against. With any other, the ledger would call invoices
// reported that are not, and one instance of a group would send its share of them to the wrong place.
package binding

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
)

// ErrOtherNAV is in every refusal. Trying again does not help.
var ErrOtherNAV = errors.New("belongs to another NAV")

// errUnproven is in the refusal of a URL that may well be right, but that the journal has no transaction to prove.
var errUnproven = errors.New("has no transaction yet")

// ErrUndecided says that NAV gave no answer, at a URL that the journal does not know.
var ErrUndecided = errors.New("does not show yet whether it is the journal's NAV")

// Checker compares the journal with the NAV that the configuration names.
type Checker struct {
	Config  *config.Config
	Cluster *cluster.Cluster
	// NAV has each taxpayer's client.
	NAV map[string]*nav.Client
}

// Standing is the outcome of a check that passed.
type Standing struct {
	// Binding is the journal's. It is empty before a first start.
	journal.Binding
	// Proof is a transaction of the journal that this NAV knows, or "".
	Proof string
}

// Knows tells whether the journal has been used with the URL.
func (s Standing) Knows(url string) bool { return slices.Contains(s.URLs, url) }

// Read returns the journal's binding, from the first partition that has a transaction.
func (c Checker) Read(ctx context.Context) (Standing, error) {
	var s Standing
	topic := c.Config.Topics.Journal
	described, err := c.Cluster.Describe(ctx, topic)
	if err != nil {
		return s, err
	}
	for partition := 0; partition < min(described[topic].Partitions, c.Config.Topics.Partitions) && len(s.Marks) == 0; partition++ {
		snapshot, err := journal.ReadTail(ctx, consumer.Fetcher{Client: c.Cluster.Client}, topic, partition, func(tail *journal.Snapshot) bool {
			b := tail.Binding()
			return len(b.URLs)+len(b.Marks) > 0
		})
		if err != nil {
			return s, err
		}
		if b := snapshot.Binding(); len(b.Marks) > 0 || len(s.URLs) == 0 {
			s.Binding = b
		}
	}
	return s, nil
}

// Check asks NAV for the journal's latest transactions, which as a rule takes one call. At a URL that the journal
// knows, only a clear answer that NAV lacks them all is an error: an outage must not stop a start.
func (c Checker) Check(ctx context.Context) (Standing, error) {
	s, err := c.Read(ctx)
	if err != nil {
		return s, err
	}
	return c.Judge(ctx, s)
}

// Judge is Check for a binding that has been read.
func (c Checker) Judge(ctx context.Context, s Standing) (Standing, error) {
	url := c.Config.NAV.Endpoint()
	if len(s.Marks) == 0 {
		if len(s.URLs) == 0 || s.Knows(url) {
			return s, nil
		}
		return s, c.mayMove(ctx, s)
	}
	var err error
	s.Proof, err = c.prove(ctx, s.Marks)
	failure, fromNAV := errors.AsType[*nav.Error](err)
	switch {
	case s.Proof != "", err != nil && s.Knows(url):
		return s, nil
	case err == nil:
		return s, c.refusal(s, "which does not know its latest transactions, such as "+s.Marks[len(s.Marks)-1].TransactionID)
	case len(s.URLs) > 0 && (errors.Is(err, errNoLogin) || fromNAV && failure.Cause == nav.Unauthorized):
		return s, c.refusal(s, "which cannot be asked for its transactions ("+err.Error()+")")
	}
	return s, fmt.Errorf("%s %w: %w", url, ErrUndecided, err)
}

// mayMove lets a mistyped URL be mended while nothing has been reported, but lets no instance into a group that uses another.
func (c Checker) mayMove(ctx context.Context, s Standing) error {
	if empty, err := consumer.Empty(ctx, c.Cluster.Client, c.Config.Kafka.Group); empty || err != nil {
		return err
	}
	return fmt.Errorf("%s %w, at %s, and %w to show that %s leads there too. "+
		"To change nav.url, stop the connectors of group %s first. Another system needs topics and a group of its own",
		c.Config.Topics.Journal, ErrOtherNAV, strings.Join(s.URLs, " and "), errUnproven, c.Config.NAV.Endpoint(), c.Config.Kafka.Group)
}

func (c Checker) refusal(s Standing, because string) error {
	url, used := c.Config.NAV.Endpoint(), ""
	if len(s.URLs) > 0 {
		used = " It was last used with " + s.URLs[len(s.URLs)-1] + "."
	}
	return fmt.Errorf("%s %w than %s, %s.%s Correct nav.url, or give this system topics and a group of its own: see docs/recovery.md",
		c.Config.Topics.Journal, ErrOtherNAV, url, because, used)
}

var errNoLogin = errors.New("their taxpayer is not configured")

// callTimeout bounds how long a NAV that hangs delays a start.
const callTimeout = 5 * time.Second

// prove returns a transaction that NAV knows. If there is none, and no error, two kinds of call have denied them all:
// NAV now and then gives no results for a transaction that it has.
func (c Checker) prove(ctx context.Context, marks []journal.Mark) (proof string, failure error) {
	everyone, asked := slices.Sorted(maps.Keys(c.NAV)), false
	for _, knows := range [...]func(context.Context, *nav.Client, journal.Mark) (bool, error){hasResults, hasRows} {
		for _, mark := range slices.Backward(marks) {
			for _, taxpayer := range everyone {
				if mark.Taxpayer != "" && mark.Taxpayer != taxpayer {
					continue
				}
				asked = true
				limited, cancel := context.WithTimeout(ctx, callTimeout)
				known, err := knows(limited, c.NAV[taxpayer], mark)
				cancel()
				e, fromNAV := errors.AsType[*nav.Error](err)
				switch {
				case known:
					return mark.TransactionID, nil
				case fromNAV && e.Cause == nav.Unauthorized:
					// Another taxpayer's keys may be right.
					failure = err
				case err != nil:
					return "", err
				}
			}
		}
	}
	if !asked {
		return "", errNoLogin
	}
	return "", failure
}

func hasResults(ctx context.Context, client *nav.Client, mark journal.Mark) (bool, error) {
	status, err := client.QueryTransactionStatus(ctx, mark.TransactionID, false)
	return len(status.Results) > 0, err
}

func hasRows(ctx context.Context, client *nav.Client, mark journal.Mark) (bool, error) {
	if mark.IssueDay == 0 {
		return false, nil
	}
	day := invoice.DateFromDays(mark.IssueDay)
	page, err := client.QueryInvoiceDigest(ctx, nav.DigestQuery{IssuedFrom: day, IssuedTo: day, TransactionID: mark.TransactionID}, 1)
	return len(page.Items) > 0, err
}

// ForWriting is the check of a command that writes to the queue or the journal. It asks NAV only at a new URL.
func (c Checker) ForWriting(ctx context.Context) error {
	s, err := c.Read(ctx)
	if err != nil || s.Knows(c.Config.NAV.Endpoint()) {
		return err
	}
	if _, err = c.Judge(ctx, s); errors.Is(err, ErrUndecided) && len(s.URLs) == 0 {
		// Nothing speaks against this URL, and an operator must be able to pause during an outage.
		return nil
	}
	return err
}
