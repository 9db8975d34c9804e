// Package invoice is NAV's invoiceData and InvoiceAnnulment documents (Online
// Számla 3.0) as Go values, with a fast reader, writer and schema check.
//
// Types and fields carry the names of the XML elements. An optional element is
// absent when its field is nil, an empty string, an empty slice or the zero
// [Date]. An element that only wraps a list, such as orderNumbers, is the slice
// itself. Of the alternatives of a choice, exactly one must be set.
package invoice
