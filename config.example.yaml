# Every setting of the connector. Those marked REQUIRED have no default; all
# others show theirs, and can be left out. A key without a value keeps its default.
#
# The environment overrides this file: CONNECTOR_NAV_SETTLE_TIME=10m.
# A secret is {env: NAME} or {file: PATH}. Paths are relative to this file.
# Try your copy with: connector check --config config.yaml

kafka:
  brokers: [localhost:9092]     # REQUIRED
  group: navstream              # instances in one group share the work
  client_id:                    # navstream-<host name>
  session_timeout: 30s          # a dead instance's partitions move after this
  transaction_timeout: 60s      # at most the brokers' transaction.max.timeout.ms
  compression: snappy           # of what is written: none, gzip, snappy, lz4, zstd
  tls:
    enabled: false
    ca_file: ""                 # PEM; "" trusts the system's authorities
    cert_file: ""               # PEM certificate and key, for mutual TLS
    key_file: ""
    server_name: ""             # "" expects each broker's own host name
  sasl:
    mechanism: ""               # plain, scram-sha-256, scram-sha-512, oauthbearer; "" for none
    username: ""
    password:                   # a secret
    oauth:                      # for oauthbearer: token, or token_url with a client
      token:                    # a secret: {file: PATH} of a token that something else renews
      token_url: ""
      client_id: ""
      client_secret:            # a secret
      scopes:
      parameters:               # more for the token request, as {audience: kafka}
      ca_file: ""               # PEM, for token_url; "" trusts the system's authorities
    extensions:                 # for oauthbearer, as {logicalCluster: lkc-abc123, identityPoolId: pool-abcd}

topics:
  input: [invoice.issued]       # one name or a list
  queue: invoice.queue          # the connector's own: the backlog
  journal: invoice.journal      # the connector's own: what was sent. Never delete it.
  submitted: invoice.submitted
  status: invoice.status
  validation: invoice.validation
  dlq: invoice.dlq
  archive: ""                   # gets the exact XML sent; required where the XML is the legal invoice
  reported: ""                  # gets the figures of what NAV holds, for accounting and `connector report`
  inbound: ""                   # gets the invoices that suppliers report to the taxpayers
  partitions: 12                # of queue and journal; chosen once, for good
  # For `connector topics create`:
  replication_factor: 0         # 0 is 3, or the number of brokers if fewer
  queue_retention: 30d          # the longest outage that can be sat out
  dlq_retention: 0s             # of dead letters, which can hold private persons' data; 0s is for ever
  settings:                     # Kafka's topic settings, over ours, as {segment.bytes: 104857600}; "" sets none
    all:
    input:
    queue:
    journal:
    submitted:
    status:
    validation:
    dlq:
    archive:
    reported:
    inbound:

input:
  start: earliest               # where a new group begins: earliest or latest
  pass_headers: [traceparent, tracestate]   # copied to the result events
  mapping: ""                   # a jq file that turns your own records into events
  ignore_fields: []             # unknown fields that change no figure, as in [loyaltyPoints, lines.weight]
  tables:                       # CSV or JSON files that a mapping reads as $tables.NAME
    # vat: vat-codes.csv
  topics:                       # what single topics of topics.input have of their own
    # till.receipts: {mapping: till.jq}
    # erp.invoices: {headers: {nav-vat-case: E=TAM}}

output:
  format: avro                  # of the result events: avro or json

registry:                       # Confluent Schema Registry
  url: ""                       # "" for none: Avro is then single-object encoded
  username: ""
  password:                     # a secret
  oauth:                        # as kafka.sasl.oauth, in place of a username
    token:
    token_url: ""
    client_id: ""
    client_secret:
    scopes: []
    parameters:
    ca_file: ""
  headers:                      # sent with each request, as in {target-sr-cluster: lsrc-123}
  register: false               # register the connector's schemas where they are missing
  tls:                          # as kafka.tls; an https:// URL turns it on
    enabled: false
    ca_file: ""
    cert_file: ""
    key_file: ""
    server_name: ""

nav:
  url: test                     # REQUIRED: test, production, or a URL ending in /invoiceService/v3
  timeout: 65s                  # of one call; NAV itself gives up after 60s
  settle_time: 6m               # before an unanswered request that NAV does not list is sent again
  requests_per_second: 10       # per technical user, over all instances; 0 for no limit
  poll_interval: 1s             # first wait for a result or a retry; later waits grow
  gzip: false                   # compress every invoice, not only the large ones
  proxy: ""                     # http://proxy:3128; one with a login goes in CONNECTOR_NAV_PROXY
  ca_file: ""                   # PEM authorities to trust besides the system's
  breaker_failures: 5           # failures in a row that stop a taxpayer's calls
  breaker_open_for: 15s         # until one call is let through as a probe
  watch_interval: 30s           # with no other call for so long, a token is asked for, to notice an outage
  software:                     # NAV contacts you by these: give your own in production
    id: NAVSTREAM-00000001      # 18 of A-Z, 0-9 and dash
    name: navstream
    operation: LOCAL_SOFTWARE   # or ONLINE_SERVICE
    version:                    # this build's
    dev_name: navstream
    dev_contact: not given      # an e-mail address that is read
    dev_country_code: ""
    dev_tax_number: ""

taxpayers:                      # REQUIRED: each supplier, with its technical user
  - tax_number: 12345676-2-41   # 8 or 11 digits, with or without dashes
    login: technicaluser01
    password: {env: NAV_PASSWORD}
    signing_key: {env: NAV_SIGNING_KEY}
    exchange_key: {env: NAV_EXCHANGE_KEY}
    predecessor_tax_number: ""  # a legal predecessor, for NAV queries with --predecessor
    report_from: ""             # a day, such as 2026-03-01: invoices issued before it were another program's to report

batch:
  size: 100                     # invoices in a request; NAV takes at most 100
  linger: 200ms                 # how long an invoice waits for others to join it
  in_flight: 16                 # requests under way, per taxpayer

reporter:
  memory_bytes: 48MiB           # for invoice XML; the rest stays in the queue
  max_open: 100000              # unfinished invoices tracked, per taxpayer
  correction_wait: 24h          # for a correction's original; then it is REJECTED

ledger:                         # finished invoices remembered, to know their duplicates
  max_age: 35d
  max_entries: 1000000          # over all partitions

audit:
  every: 24h                    # how often the ledger is compared with NAV's digest; 0s is never

inbound:                        # for topics.inbound
  every: 1m                     # how often NAV is asked for new invoices
  from: ""                      # load what NAV has received since this day; by default, since the day of the first start

recovery:                       # read docs/runbook.md first
  skip_expired: false           # go on past records that retention has removed; turn off afterwards
  ignore_extra_partitions: false  # go on although queue or journal gained partitions
  rebuild_journal: false        # recover from a lost journal or queue: see docs/recovery.md

amounts:                        # rounding of computed amounts; given ones are never changed
  forint_decimals: 0
  foreign_decimals: 2           # at most: a currency with fewer in ISO 4217 has those
  whole_currencies: []          # others that you round to whole units, as in [CZK]

rules: {}                       # a code of NAV's or ours: block, warn or off

http:
  listen: 127.0.0.1:9464        # /metrics, /healthz, /readyz; "" for none
  pprof: false                  # also serve /debug/pprof/

log:
  level: info                   # debug, info, warn, error
  format: text                  # text or json
