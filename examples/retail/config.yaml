# A retailer's three sources. This is all that the offline commands need.
topics:
  input: [till.invoices, shop.invoices, erp.invoices]
input:
  tables:
    vat: vat-codes.csv
    stores: stores.csv
  topics:
    till.invoices:
      mapping: till.jq
    shop.invoices:
      mapping: ../mappings/shop.jq
    erp.invoices:                 # UBL, which needs no mapping
      headers:
        nav-buyer-status: PRIVATE_PERSON
        nav-vat-case: E=TAM
