package ubl

import (
	"cmp"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
)

// The codes of UNTDID 2005 that say when VAT falls due.
const (
	taxPointAtIssue    = "3"
	taxPointAtDelivery = "35"
	taxPointAtPayment  = "432"
)

func (r *reader) taxPointCode() string { return r.one(r.root, "InvoicePeriod/DescriptionCode").text }

// deliveryDate is the day on which VAT falls due. With none, NAV asks for the issue date,
// and a correction takes its chain's.
func (r *reader) deliveryDate() {
	taxPoint := withText(r.one(r.root, "TaxPointDate"))
	switch r.taxPointCode() {
	case taxPointAtIssue:
		taxPoint = cmp.Or(taxPoint, withText(r.one(r.root, "IssueDate")))
	case "", taxPointAtDelivery, taxPointAtPayment:
	default:
		r.fail(findingcode.InvalidValue, r.one(r.root, "InvoicePeriod/DescriptionCode"), "is none of 3, 35 and 432")
	}
	delivered, lines := r.deliveries(r.root), r.root.all("{line}")
	// Each line has the most binding of its own days and the head's, and they must all be one.
	var days []*element
	someLackOne := false
	for _, line := range lines {
		own := r.deliveries(line)
		if code := r.one(line, "InvoicePeriod/DescriptionCode"); code.text != "" && code.text != r.taxPointCode() {
			r.fail(findingcode.ConflictingFields, code, "says when VAT falls due for one line, and NAV takes that for the whole invoice: give it in the head (BT-8)")
		}
		switch point := cmp.Or(withText(r.one(line, "TaxPointDate")), taxPoint); {
		case point != nil:
			days = append(days, point)
		case len(own)+len(delivered) == 0:
			someLackOne = true
		default:
			days = append(days, own...)
		}
	}
	if taxPoint != nil {
		days = append([]*element{taxPoint}, days...)
	} else if len(delivered) > 0 && !r.linesHaveTaxPoints(lines) {
		days = append(delivered, days...)
	}
	r.chooseDay(days, someLackOne)
}

func (r *reader) linesHaveTaxPoints(lines []*element) bool {
	for _, line := range lines {
		if r.one(line, "TaxPointDate").text == "" {
			return false
		}
	}
	return true
}

func (r *reader) chooseDay(days []*element, someLackOne bool) {
	if len(days) == 0 {
		return
	}
	first := r.date(days[0])
	r.Event.DeliveryDate, r.origins["deliveryDate"] = first, days[0]
	const advice = ", and NAV takes one day for an invoice: give the day that counts as the head's TaxPointDate (BT-7), or send an event of the category AGGREGATE"
	if someLackOne && first != r.Event.IssueDate {
		r.fail(findingcode.ConflictingFields, days[0], "is not the issue date, which counts for the lines that have no day"+advice)
		return
	}
	for _, day := range days {
		if day.text != days[0].text && r.date(day) != first {
			r.fail(findingcode.ConflictingFields, day, "is another day than "+days[0].path()+advice)
			return
		}
	}
}

func (r *reader) deliveries(holder *element) (days []*element) {
	for _, delivery := range holder.all("Delivery") {
		if day := r.one(delivery, "ActualDeliveryDate"); day.text != "" {
			days = append(days, day)
		}
	}
	return days
}

func withText(e *element) *element {
	if e.text == "" {
		return nil
	}
	return e
}

// checkPeriods warns where the issue date stands in for a day of supply that a period puts in doubt.
func (r *reader) checkPeriods() {
	if r.Event.Original != nil || r.origins["deliveryDate"] != nil {
		return
	}
	for _, holder := range append([]*element{r.root}, r.root.all("{line}")...) {
		if end := r.date(r.one(holder, "InvoicePeriod/EndDate")); !end.IsZero() && end != r.Event.IssueDate {
			r.report(invoice.Warn, findingcode.DeliveryDateAssumed, r.one(r.root, "TaxPointDate"), "and ActualDeliveryDate (BT-72) are left out, so the issue date was reported, "+
				"though an InvoicePeriod ends on "+end.String()+": give the day of supply")
			return
		}
	}
}

// destination returns the country that the goods go to, or "" if the head does not say.
func (r *reader) destination() (country string) {
	for _, delivery := range r.root.all("Delivery") {
		for _, address := range []string{"DeliveryLocation/Address", "DeliveryAddress"} {
			country = cmp.Or(country, r.one(delivery, address+"/Country/IdentificationCode").code())
		}
	}
	return country
}
