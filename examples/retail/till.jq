# A till's simplified invoice, with shelf prices. till.jsonl has samples.
INDEX($tables.vat[]; .code) as $vat
| (INDEX($tables.stores[]; .store | tonumber)[.store | tostring] // error("unknown store")) as $store
| {
  invoiceNumber: "\($store.series)/\(.serial)", issueDate: .closed_at, category: "SIMPLIFIED",
  supplier: {taxNumber: "12345676-2-42", name: "Próba Bolt Kft.",
    address: {countryCode: "HU", postalCode: "6720", city: "Szeged", detail: "Kitalált utca 3."}},
  customer: {vatStatus: "PRIVATE_PERSON"},
  lines: [.items[] | {
    description: .name, quantity: .count, unit: "PIECE", grossUnitPrice: .price,
    vat: ($vat[.vat_code] // error("unknown vat_code") | {rate: .rate, case: .case, reason: .reason})
  }],
  # The till's own total shows a line or a discount that this mapping misses.
  totals: {gross: .paid}
}
