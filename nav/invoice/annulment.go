package invoice

import "time"

// Annulment is the InvoiceAnnulment element: a request to void a wrong report.
type Annulment struct {
	AnnulmentReference string    // the number of the invoice or modifying document
	AnnulmentTimestamp time.Time // written in UTC, to the millisecond
	// AnnulmentCode is ERRATIC_DATA, ERRATIC_INVOICE_NUMBER,
	// ERRATIC_INVOICE_ISSUE_DATE or ERRATIC_ELECTRONIC_HASH_VALUE.
	AnnulmentCode   string
	AnnulmentReason string
}

func (a *Annulment) walk(w *walker) {
	w.str("annulmentReference", &a.AnnulmentReference, text50)
	w.timestamp("annulmentTimestamp", &a.AnnulmentTimestamp)
	w.str("annulmentCode", &a.AnnulmentCode, annulmentCode)
	w.str("annulmentReason", &a.AnnulmentReason, text1024)
}
