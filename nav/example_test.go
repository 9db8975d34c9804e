package nav_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
	"navstream/retry"
)

var today = time.Now().Format(time.DateOnly)

var invoiceXML = `<InvoiceData xmlns="http://schemas.nav.gov.hu/OSA/3.0/data" xmlns:b="http://schemas.nav.gov.hu/OSA/3.0/base">
<invoiceNumber>2026/1</invoiceNumber><invoiceIssueDate>` + today + `</invoiceIssueDate><completenessIndicator>false</completenessIndicator>
<invoiceMain><invoice><invoiceHead>
  <supplierInfo><supplierTaxNumber><b:taxpayerId>12345676</b:taxpayerId></supplierTaxNumber><supplierName>Minta Kft.</supplierName>
    <supplierAddress><b:simpleAddress><b:countryCode>HU</b:countryCode><b:postalCode>1011</b:postalCode><b:city>Budapest</b:city>
    <b:additionalAddressDetail>Minta utca 1.</b:additionalAddressDetail></b:simpleAddress></supplierAddress></supplierInfo>
  <customerInfo><customerVatStatus>PRIVATE_PERSON</customerVatStatus></customerInfo>
  <invoiceDetail><invoiceCategory>SIMPLIFIED</invoiceCategory><invoiceDeliveryDate>` + today + `</invoiceDeliveryDate>
    <currencyCode>HUF</currencyCode><exchangeRate>1</exchangeRate><invoiceAppearance>PAPER</invoiceAppearance></invoiceDetail>
</invoiceHead><invoiceLines><mergedItemIndicator>false</mergedItemIndicator><line>
  <lineNumber>1</lineNumber><lineExpressionIndicator>false</lineExpressionIndicator><lineDescription>Repair</lineDescription>
  <lineAmountsSimplified><lineVatRate><vatContent>0.2126</vatContent></lineVatRate>
    <lineGrossAmountSimplified>1270</lineGrossAmountSimplified><lineGrossAmountSimplifiedHUF>1270</lineGrossAmountSimplifiedHUF></lineAmountsSimplified>
</line></invoiceLines><invoiceSummary><summarySimplified><vatRate><vatContent>0.2126</vatContent></vatRate>
  <vatContentGrossAmount>1270</vatContentGrossAmount><vatContentGrossAmountHUF>1270</vatContentGrossAmountHUF>
</summarySimplified></invoiceSummary></invoice></invoiceMain></InvoiceData>`

// exampleClient talks to a simulator. For NAV itself, give nav.TestURL and
// your technical user, and leave HTTPClient out.
func exampleClient(config navsim.Config) *nav.Client {
	client, err := nav.NewClient(nav.Config{
		URL:         "http://localhost" + navsim.BasePath,
		HTTPClient:  navsim.New(config).HTTPClient(),
		Credentials: func() (nav.Credentials, error) { return navsim.User("12345676"), nil },
		Software: nav.Software{
			ID: "HU12345676-EXAMPLE", Name: "Example", Operation: "LOCAL_SOFTWARE", Version: "1.0",
			DevName: "Minta Kft.", DevContact: "dev@example.com",
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	return client
}

// Report an invoice, and poll until NAV has its verdict.
func Example() {
	ctx := context.Background()
	client := exampleClient(navsim.Config{ProcessingTime: 20 * time.Millisecond})

	token, err := client.TokenExchange(ctx)
	if err != nil {
		log.Fatal(err)
	}
	id, err := client.ManageInvoice(ctx, nav.Submission{
		Token: token,
		Items: []nav.Item{{Operation: invoice.Create, Data: []byte(invoiceXML)}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for polls := 1; retry.Sleep(ctx, retry.Backoff{}.Delay(polls)) == nil; polls++ {
		status, err := client.QueryTransactionStatus(ctx, id, false)
		if err != nil || len(status.Results) == 0 {
			continue // a query is always safe to repeat
		}
		if result := status.Results[0]; result.Status == nav.StatusDone || result.Status == nav.StatusAborted {
			fmt.Println(result.Index, result.Status)
			break
		}
	}
	// Output: 1 DONE
}

// After an unknown outcome, look for the invoice before sending it again.
func ExampleError() {
	ctx := context.Background()
	client := exampleClient(navsim.Config{Faults: []navsim.Fault{{Kind: navsim.StoredFailed}}})
	token, err := client.TokenExchange(ctx)
	if err != nil {
		log.Fatal(err)
	}
	sent, _ := client.Now()
	_, err = client.ManageInvoice(ctx, nav.Submission{Token: token, Items: []nav.Item{{Operation: invoice.Create, Data: []byte(invoiceXML)}}})
	if failure, failed := errors.AsType[*nav.Error](err); !failed || failure.Outcome != nav.Unknown {
		return // taken, or safe to send again
	}

	// Finding nothing proves something only in a search begun over five minutes after sent.
	transactions, err := nav.AllPages(ctx, func(ctx context.Context, page int) (nav.Page[nav.Transaction], error) {
		return client.QueryTransactionList(ctx, sent.Add(-time.Minute), sent.Add(10*time.Minute), page)
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, transaction := range transactions {
		status, err := client.QueryTransactionStatus(ctx, transaction.ID, true)
		if err != nil {
			log.Fatal(err)
		}
		for _, result := range status.Results {
			if string(result.Original) == invoiceXML {
				fmt.Println("NAV has it:", result.Status)
			}
		}
	}
	// Output: NAV has it: DONE
}
