# Alerts for connectors scraped under the job name "navstream", and a console under "navstream-console".
# Tested by: promtool test rules alerts_test.yml
groups:
  - name: navstream
    rules:
      # While an instance is not ready or has just gone, or there is none, a gauge
      # that is missing proves nothing. Alerts that were firing are then held, with
      # the value 0. This rule must come first.
      - record: navstream:held_alerts
        expr: |
          0 * ALERTS{alertname=~"Navstream.+", alertstate="firing"} and on () (
            navstream_ready == 0
            or up{job="navstream"} == 0 and max_over_time(up{job="navstream"}[5m]) == 1
            or absent(navstream_build_info)
          )
          or 0 * ALERTS{alertname="NavstreamDeadLettersOpen", alertstate="firing"} and on () (
            up{job="navstream-console"} == 0 or navstream_dead_letters_counted_timestamp_seconds == 0
            or absent(navstream_dead_letters_counted_timestamp_seconds)
          )

      - alert: NavstreamInstanceDown
        expr: up{job="navstream"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."
          runbook: docs/runbook.md#navstreaminstancedown

      - alert: NavstreamNoInstance
        expr: absent(navstream_build_info)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No connector is running, so no invoice is being reported."
          runbook: docs/runbook.md#navstreamnoinstance

      # An average, so that a moment of readiness between two failures does not restart the wait.
      - alert: NavstreamNotReady
        expr: |
          max by (job, instance) (avg_over_time(navstream_ready[1m])) < 0.5
          or max by (job, instance) (navstream:held_alerts{alertname="NavstreamNotReady"}) and on () absent(navstream_build_info)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot do its work; its /readyz says why."
          runbook: docs/runbook.md#navstreamnotready

      - alert: NavstreamReportingWindowAtRisk
        expr: |
          max by (job) (navstream_oldest_unreported_age_seconds) > 180
          or max by (job) (navstream:held_alerts{alertname="NavstreamReportingWindowAtRisk"})
        labels: {severity: warning}
        annotations:
          summary: "An invoice has waited {{ with $value }}{{ . | humanizeDuration }}{{ else }}most{{ end }} of our target of 5 minutes to reach NAV."
          runbook: docs/runbook.md#navstreamreportingwindowatrisk

      - alert: NavstreamReportingWindowMissed
        expr: |
          max by (job) (navstream_oldest_unreported_age_seconds) > 300
          or max by (job) (navstream:held_alerts{alertname="NavstreamReportingWindowMissed"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "An invoice has not reached NAV{{ with $value }} after {{ . | humanizeDuration }}{{ end }}."
          runbook: docs/runbook.md#navstreamreportingwindowmissed

      # Prometheus 3 stores the bound as 300.0.
      - alert: NavstreamReportedLate
        expr: |
          sum by (job) (increase(navstream_event_to_submission_seconds_count[15m]))
          - sum by (job) (increase(navstream_event_to_submission_seconds_bucket{le=~"300|300.0"}[15m])) > 0.5
        labels: {severity: warning}
        annotations:
          summary: "Invoices reached NAV more than 5 minutes after their event."
          runbook: docs/runbook.md#navstreamreportedlate

      - alert: NavstreamQueueNearRetention
        expr: |
          max by (job) (navstream_oldest_unfinished_age_seconds)
          / min by (job) (navstream_queue_retention_seconds) > 0.5
          or max by (job) (navstream:held_alerts{alertname="NavstreamQueueNearRetention"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "An unfinished invoice has used {{ with $value }}{{ . | humanizePercentage }}{{ else }}over half{{ end }} of the queue's retention."
          runbook: docs/runbook.md#navstreamqueuenearretention

      - alert: NavstreamTaxpayerUnauthorized
        expr: |
          max by (job, taxpayer) (max_over_time(navstream_taxpayer_paused{reason="unauthorized"}[30s]))
          or max by (job, taxpayer) (navstream:held_alerts{alertname="NavstreamTaxpayerUnauthorized"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Taxpayer {{ $labels.taxpayer }} is paused: its credentials do not work."
          runbook: docs/runbook.md#navstreamtaxpayerunauthorized

      - alert: NavstreamTaxpayerHeld
        expr: |
          max by (job, taxpayer, reason) (max_over_time(navstream_taxpayer_paused{reason=~"operator|not_configured"}[30s]))
          or max by (job, taxpayer, reason) (navstream:held_alerts{alertname="NavstreamTaxpayerHeld"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The invoices of taxpayer {{ $labels.taxpayer }} wait for a person: {{ $labels.reason }}."
          runbook: docs/runbook.md#navstreamtaxpayerheld

      # Not closed, rather than open: each trial call makes it half-open for a moment.
      - alert: NavstreamBreakerOpen
        expr: |
          min by (job, taxpayer, calls) (navstream_breaker_state{state="closed"}) == 0
          or max by (job, taxpayer, calls) (navstream:held_alerts{alertname="NavstreamBreakerOpen"})
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "NAV fails the {{ $labels.calls }} calls of taxpayer {{ $labels.taxpayer }}."
          runbook: docs/runbook.md#navstreambreakeropen

      - alert: NavstreamThrottled
        expr: sum by (job) (rate(navstream_nav_calls_total{result="throttled"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "NAV keeps answering that there are too many requests."
          runbook: docs/runbook.md#navstreamthrottled

      - alert: NavstreamPartitionHalted
        expr: |
          max by (job, topic, partition, reason) (navstream_partition_halted)
          or max by (job, topic, partition, reason) (navstream:held_alerts{alertname="NavstreamPartitionHalted"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.topic }} partition {{ $labels.partition }} has halted: {{ $labels.reason }}."
          runbook: docs/runbook.md#navstreampartitionhalted

      - alert: NavstreamRecovering
        expr: |
          max by (job) (max_over_time(navstream_partition_recovering[30s]))
          or max by (job) (navstream:held_alerts{alertname="NavstreamRecovering"})
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A journal is being rebuilt from NAV's books."
          runbook: docs/runbook.md#navstreamrecovering

      - alert: NavstreamInputLost
        expr: |
          max by (job, topic, cause) (max_over_time(navstream_input_lost[5m]))
          or max by (job, topic, cause) (navstream:held_alerts{alertname="NavstreamInputLost"})
        labels: {severity: critical}
        annotations:
          summary: "Records of {{ $labels.topic }} may be lost: {{ $labels.cause }}."
          runbook: docs/runbook.md#navstreaminputlost

      # Well past the settle time, by when a search should have decided.
      - alert: NavstreamUnknownOutcomes
        expr: |
          sum by (job) (navstream_open_invoices{state="unknown"}) > 0
          or max by (job) (navstream:held_alerts{alertname="NavstreamUnknownOutcomes"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "It is still unknown whether NAV took {{ or $value \"some\" }} invoices."
          runbook: docs/runbook.md#navstreamunknownoutcomes

      # Older than every unreported invoice means that it has a transaction id.
      - alert: NavstreamStuckAtNAV
        expr: |
          max by (job) (
            navstream_oldest_unfinished_age_seconds > 3600
            and navstream_oldest_unfinished_age_seconds > navstream_oldest_unreported_age_seconds
          )
          or max by (job) (navstream:held_alerts{alertname="NavstreamStuckAtNAV"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "NAV has an invoice of {{ with $value }}{{ . | humanizeDuration }}{{ else }}over an hour{{ end }} ago and has given no result."
          runbook: docs/runbook.md#navstreamstuckatnav

      - alert: NavstreamInvoicesRefused
        expr: sum by (job, status) (increase(navstream_invoices_finished_total{status=~"REJECTED|ABORTED"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Invoices ended {{ $labels.status }} and remain unreported."
          runbook: docs/runbook.md#navstreaminvoicesrefused

      # The alert above clears after 15 minutes. This one takes over, and lasts until the letters are closed.
      - alert: NavstreamDeadLettersOpen
        expr: |
          max by (job, taxpayer, code) (navstream_dead_letters_oldest_age_seconds) > 840
          or max by (job, taxpayer, code) (navstream:held_alerts{alertname="NavstreamDeadLettersOpen"})
        labels: {severity: warning}
        annotations:
          summary: "Invoices of taxpayer {{ $labels.taxpayer }} are unreported: their dead letters with {{ $labels.code }} are open."
          runbook: docs/runbook.md#navstreamdeadlettersopen

      - alert: NavstreamDeadLettersUncounted
        expr: max by (job) (up{job="navstream-console"}) unless on (job) max by (job) (navstream_dead_letters_counted_timestamp_seconds) > time() - 300
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The console has not counted the open dead letters for over 10 minutes."
          runbook: docs/runbook.md#navstreamdeadlettersuncounted

      - alert: NavstreamCorrectionsVoided
        expr: sum by (job) (increase(navstream_findings_total{code="VOIDED_WITH_ORIGINAL"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "NAV has voided corrections with their annulled original."
          runbook: docs/runbook.md#navstreamcorrectionsvoided

      # The age of unreported invoices does not see records that are still in the input.
      - alert: NavstreamIntakeStalled
        expr: |
          sum by (job, topic) (navstream_input_lag_records) > 0
          unless sum by (job, topic) (rate(navstream_intake_records_total[2m])) > 0
          or max by (job, topic) (navstream:held_alerts{alertname="NavstreamIntakeStalled"})
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Records wait in {{ $labels.topic }} and none is being taken in."
          runbook: docs/runbook.md#navstreamintakestalled

      - alert: NavstreamInputLag
        expr: |
          sum by (job, topic) (navstream_input_lag_records) > 10000
          or max by (job, topic) (navstream:held_alerts{alertname="NavstreamInputLag"})
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ or $value \"Many\" }} records wait in {{ $labels.topic }}."
          runbook: docs/runbook.md#navstreaminputlag

      - alert: NavstreamQueueLag
        expr: |
          sum by (job, topic) (navstream_queue_lag_records) > 10000
          or max by (job, topic) (navstream:held_alerts{alertname="NavstreamQueueLag"})
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ or $value \"Many\" }} invoices wait in {{ $labels.topic }}."
          runbook: docs/runbook.md#navstreamqueuelag

      # A rebalance fails a few; this waits until they have left the window.
      - alert: NavstreamCommitsFailing
        expr: sum by (job, stage) (rate(navstream_commits_total{result="failed"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Kafka transactions of the {{ $labels.stage }} keep failing."
          runbook: docs/runbook.md#navstreamcommitsfailing

      # A rolling restart has two for a while.
      - alert: NavstreamInputSettingsDiffer
        expr: |
          count by (job) (count by (job, digest) (navstream_input_settings_info)) > 1
          or max by (job) (navstream:held_alerts{alertname="NavstreamInputSettingsDiffer"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The instances read their input with different mappings, tables or settings."
          runbook: docs/runbook.md#navstreaminputsettingsdiffer

      - alert: NavstreamAuditFoundMissing
        expr: |
          max by (job) (navstream_audit_invoices{result="missing"}) > 0 unless max by (job) (navstream_audit_letters_withheld) == 1
          or max by (job) (navstream:held_alerts{alertname="NavstreamAuditFoundMissing"})
        labels: {severity: warning}
        annotations:
          summary: "The last audit found that NAV no longer holds {{ or $value \"some\" }} reported invoices."
          runbook: docs/runbook.md#navstreamauditfoundmissing

      - alert: NavstreamAuditWithheldLetters
        expr: |
          max by (job) (navstream_audit_letters_withheld) == 1
          or max by (job) (navstream:held_alerts{alertname="NavstreamAuditWithheldLetters"})
        labels: {severity: critical}
        annotations:
          summary: "NAV lacks so many reported invoices that the audit has written no dead letters."
          runbook: docs/runbook.md#navstreamauditwithheldletters

      - alert: NavstreamAuditFoundTwice
        expr: |
          max by (job) (navstream_audit_invoices{result="twice"}) > 0
          or max by (job) (navstream:held_alerts{alertname="NavstreamAuditFoundTwice"})
        labels: {severity: warning}
        annotations:
          summary: "NAV holds {{ or $value \"some\" }} invoice numbers more than once."
          runbook: docs/runbook.md#navstreamauditfoundtwice

      - alert: NavstreamAuditIncomplete
        expr: |
          max by (job) (navstream_audit_age_seconds > 2 * (navstream_audit_interval_seconds > 0) + 3600)
          or max by (job) (navstream_audit_invoices{result="unchecked"}) > 0
          or max by (job) (navstream:held_alerts{alertname="NavstreamAuditIncomplete"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The audit is overdue, or could not check every invoice."
          runbook: docs/runbook.md#navstreamauditincomplete

      - alert: NavstreamInboundLag
        expr: |
          max by (job, taxpayer) (navstream_inbound_lag_seconds) > 3600
          or max by (job, taxpayer) (navstream:held_alerts{alertname="NavstreamInboundLag"})
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The incoming invoices of taxpayer {{ $labels.taxpayer }} are over an hour behind."
          runbook: docs/runbook.md#navstreaminboundlag
