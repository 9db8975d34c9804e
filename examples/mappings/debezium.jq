# Debezium's changes to a table of invoices. debezium.jsonl has a row's whole life, as
# Kafka Connect's JsonConverter writes it. Only the change that issues a row is an invoice.

# Name every status. One that is new makes a dead letter, and not an invoice or a gap.
def issued: {DRAFT: false, DISCARDED: false, ISSUED: true, PAID: true}[.status // ""]
  | if . == null then error("the status is none that the mapping knows") end;

# A column that may be null must still be there: a renamed one would look like no fee.
def fee: if has("delivery_fee") then .delivery_fee // 0 else error("the row has no delivery_fee") end;

def invoice: {
  invoiceNumber: .number,
  issueDate: .issued_at,
  supplier: {taxNumber: "12345676-2-42", name: "Próba Bolt Kft.",
    address: {countryCode: "HU", postalCode: "6720", city: "Szeged", detail: "Kitalált utca 3."}},
  customer: {vatStatus: "DOMESTIC", taxNumber: .buyer_tax_number, name: .buyer_name,
    address: {countryCode: "HU", postalCode: .buyer_zip, city: .buyer_city, detail: .buyer_street}},
  lines: [
    (.items | fromjson[]
      | {description: .name, quantity: .count, unit: "PIECE", unitPrice: .net_price, vat: {rate: (.vat_percent / 100)}}),
    (select(fee != 0)
      | {description: "Szállítás", quantity: 1, unit: "PIECE", unitPrice: fee, vat: {rate: 0.27}})
  ]
};

# A snapshot (r) holds the invoices from before the stream began. Deleting a row (d, t) cancels nothing.
if .op | IN("r", "d", "t") then empty
elif .op == "c" then .after | select(issued) | invoice
elif .op != "u" then error("not a change event")
elif (.before.status // "") == "" then
  error("the update lacks the row as it was: turn on full before images, as with REPLICA IDENTITY FULL in PostgreSQL")
elif .before | issued | not then .after | select(issued) | invoice
elif (.after | issued) and (.after | invoice) == (.before | invoice) then empty
else error("an issued invoice was changed or withdrawn: that takes a correction of its own")
end
