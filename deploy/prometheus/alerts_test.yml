rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: an instance that stays down fires, one that restarts does not
    interval: 1m
    input_series:
      - series: 'up{job="navstream", instance="a"}'
        values: 1 0x9
      - series: 'up{job="navstream", instance="b"}'
        values: 1 0 1x8
    alert_rule_test:
      - {eval_time: 2m, alertname: NavstreamInstanceDown, exp_alerts: []}
      - eval_time: 3m
        alertname: NavstreamInstanceDown
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, instance: a}
            exp_annotations:
              summary: "a does not answer scrapes."
              runbook: docs/runbook.md#navstreaminstancedown

  - name: losing the last instance fires
    interval: 1m
    input_series:
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1 stale
      - series: 'navstream_build_info{job="navstream", instance="b"}'
        values: 1x5 stale
    alert_rule_test:
      - {eval_time: 5m, alertname: NavstreamNoInstance, exp_alerts: []}
      - eval_time: 9m
        alertname: NavstreamNoInstance
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No connector is running, so no invoice is being reported."
              runbook: docs/runbook.md#navstreamnoinstance

  - name: an unreported invoice warns after 3 minutes
    interval: 1m
    input_series:
      - series: 'navstream_oldest_unreported_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 0+60x10
    alert_rule_test:
      - {eval_time: 3m, alertname: NavstreamReportingWindowAtRisk, exp_alerts: []}
      - eval_time: 4m
        alertname: NavstreamReportingWindowAtRisk
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "An invoice has waited 4m 0s of our target of 5 minutes to reach NAV."
              runbook: docs/runbook.md#navstreamreportingwindowatrisk

  - name: an unreported invoice pages after 5 minutes, until it is sent
    interval: 1m
    input_series:
      - &running {series: 'navstream_build_info{job="navstream", instance="a"}', values: 1x10}
      - series: 'navstream_oldest_unreported_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 0+60x8 0
      - series: 'navstream_oldest_unreported_age_seconds{job="navstream", instance="b", topic="invoice.queue", partition="1"}'
        values: 0x9
    alert_rule_test:
      - {eval_time: 5m, alertname: NavstreamReportingWindowMissed, exp_alerts: []}
      - eval_time: 7m
        alertname: NavstreamReportingWindowMissed
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream}
            exp_annotations:
              summary: "An invoice has not reached NAV after 7m 0s."
              runbook: docs/runbook.md#navstreamreportingwindowmissed
      - {eval_time: 9m, alertname: NavstreamReportingWindowMissed, exp_alerts: []}

  - name: one late invoice among punctual ones fires, with the bound stored as 300
    interval: 1m
    input_series:
      - series: 'navstream_event_to_submission_seconds_count{job="navstream", instance="a"}'
        values: 0+10x9 101+10x30
      - series: 'navstream_event_to_submission_seconds_bucket{job="navstream", instance="a", le="300"}'
        values: 0+10x40
      - series: 'navstream_event_to_submission_seconds_bucket{job="navstream", instance="a", le="3600"}'
        values: 0+10x9 101+10x30
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamReportedLate, exp_alerts: []}
      - eval_time: 11m
        alertname: NavstreamReportedLate
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "Invoices reached NAV more than 5 minutes after their event."
              runbook: docs/runbook.md#navstreamreportedlate
      - {eval_time: 30m, alertname: NavstreamReportedLate, exp_alerts: []}

  - name: one late invoice among punctual ones fires, with the bound stored as 300.0
    interval: 1m
    input_series:
      - series: 'navstream_event_to_submission_seconds_count{job="navstream", instance="a"}'
        values: 0+10x9 101+10x30
      - series: 'navstream_event_to_submission_seconds_bucket{job="navstream", instance="a", le="300.0"}'
        values: 0+10x40
      - series: 'navstream_event_to_submission_seconds_bucket{job="navstream", instance="a", le="3600"}'
        values: 0+10x9 101+10x30
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamReportedLate, exp_alerts: []}
      - eval_time: 11m
        alertname: NavstreamReportedLate
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "Invoices reached NAV more than 5 minutes after their event."
              runbook: docs/runbook.md#navstreamreportedlate
      - {eval_time: 30m, alertname: NavstreamReportedLate, exp_alerts: []}

  - name: an unfinished invoice past half of the retention fires
    interval: 1m
    input_series:
      - series: 'navstream_oldest_unfinished_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 1296000x9 1555200x10
      - series: 'navstream_queue_retention_seconds{job="navstream", instance="a"}'
        values: 2592000x20
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamQueueNearRetention, exp_alerts: []}
      - eval_time: 16m
        alertname: NavstreamQueueNearRetention
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream}
            exp_annotations:
              summary: "An unfinished invoice has used 60% of the queue's retention."
              runbook: docs/runbook.md#navstreamqueuenearretention

  - name: a queue without a retention limit never fires
    interval: 1m
    input_series:
      - series: 'navstream_oldest_unfinished_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 9999999x20
    alert_rule_test:
      - {eval_time: 16m, alertname: NavstreamQueueNearRetention, exp_alerts: []}

  - name: wrong credentials fire until mended; another pause does not
    interval: 1m
    input_series:
      - *running
      - series: 'navstream_taxpayer_paused{job="navstream", instance="a", taxpayer="12345676", reason="unauthorized"}'
        values: 1x4 stale
      - series: 'navstream_taxpayer_paused{job="navstream", instance="a", taxpayer="99999999", reason="throttled"}'
        values: 1x9
    alert_rule_test:
      - {eval_time: 0m, alertname: NavstreamTaxpayerUnauthorized, exp_alerts: []}
      - eval_time: 2m
        alertname: NavstreamTaxpayerUnauthorized
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream, taxpayer: "12345676"}
            exp_annotations:
              summary: "Taxpayer 12345676 is paused: its credentials do not work."
              runbook: docs/runbook.md#navstreamtaxpayerunauthorized
      - {eval_time: 6m, alertname: NavstreamTaxpayerUnauthorized, exp_alerts: []}

  - name: a pause that cannot end by itself fires; an outage does not
    interval: 1m
    input_series:
      - *running
      - series: 'navstream_taxpayer_paused{job="navstream", instance="a", taxpayer="12345676", reason="not_configured"}'
        values: 1x6 stale
      - series: 'navstream_taxpayer_paused{job="navstream", instance="a", taxpayer="99999999", reason="unavailable"}'
        values: 1x9
    alert_rule_test:
      - {eval_time: 4m, alertname: NavstreamTaxpayerHeld, exp_alerts: []}
      - eval_time: 6m
        alertname: NavstreamTaxpayerHeld
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, taxpayer: "12345676", reason: not_configured}
            exp_annotations:
              summary: "The invoices of taxpayer 12345676 wait for a person: not_configured."
              runbook: docs/runbook.md#navstreamtaxpayerheld
      - {eval_time: 8m, alertname: NavstreamTaxpayerHeld, exp_alerts: []}

  - name: a breaker that does not close fires; a short outage does not
    interval: 1m
    input_series:
      - *running
      - series: 'navstream_breaker_state{job="navstream", instance="a", taxpayer="12345676", calls="submit", state="closed"}'
        values: 1 0x5 1
      - series: 'navstream_breaker_state{job="navstream", instance="a", taxpayer="12345676", calls="submit", state="open"}'
        values: 0 1 0 1 0 1 1 0
      - series: 'navstream_breaker_state{job="navstream", instance="a", taxpayer="12345676", calls="query", state="closed"}'
        values: 1 0 1x5
    alert_rule_test:
      - {eval_time: 2m, alertname: NavstreamBreakerOpen, exp_alerts: []}
      - eval_time: 4m
        alertname: NavstreamBreakerOpen
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, taxpayer: "12345676", calls: submit}
            exp_annotations:
              summary: "NAV fails the submit calls of taxpayer 12345676."
              runbook: docs/runbook.md#navstreambreakeropen
      - {eval_time: 7m, alertname: NavstreamBreakerOpen, exp_alerts: []}

  - name: lasting throttling fires; a single 429 does not
    interval: 1m
    input_series:
      - series: 'navstream_nav_calls_total{job="navstream", instance="a", operation="manageInvoice", result="throttled"}'
        values: 0 1x19 2+1x20
    alert_rule_test:
      - {eval_time: 20m, alertname: NavstreamThrottled, exp_alerts: []}
      - eval_time: 38m
        alertname: NavstreamThrottled
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "NAV keeps answering that there are too many requests."
              runbook: docs/runbook.md#navstreamthrottled

  - name: a halted partition fires with its reason
    interval: 1m
    input_series:
      - *running
      - series: 'navstream_partition_halted{job="navstream", instance="a", topic="invoice.queue", partition="0", reason="journal_lost"}'
        values: 1x3 stale
    alert_rule_test:
      - {eval_time: 0m, alertname: NavstreamPartitionHalted, exp_alerts: []}
      - eval_time: 2m
        alertname: NavstreamPartitionHalted
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream, topic: invoice.queue, partition: "0", reason: journal_lost}
            exp_annotations:
              summary: "invoice.queue partition 0 has halted: journal_lost."
              runbook: docs/runbook.md#navstreampartitionhalted
      - {eval_time: 5m, alertname: NavstreamPartitionHalted, exp_alerts: []}

  - name: a recovery and a loss of input fire once for all partitions
    interval: 15s
    input_series:
      - series: 'navstream_partition_recovering{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 1x12 stale
      - series: 'navstream_input_lost{job="navstream", instance="a", topic="invoice.issued", partition="0", cause="compacted"}'
        values: 1x12 stale
      - series: 'navstream_input_lost{job="navstream", instance="a", topic="invoice.issued", partition="1", cause="compacted"}'
        values: 1x12 stale
      - {series: 'navstream_build_info{job="navstream", instance="a"}', values: 1x80}
    alert_rule_test:
      - eval_time: 2m
        alertname: NavstreamRecovering
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "A journal is being rebuilt from NAV's books."
              runbook: docs/runbook.md#navstreamrecovering
      - eval_time: 2m
        alertname: NavstreamInputLost
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream, topic: invoice.issued, cause: compacted}
            exp_annotations:
              summary: "Records of invoice.issued may be lost: compacted."
              runbook: docs/runbook.md#navstreaminputlost
      - {eval_time: 10m, alertname: NavstreamRecovering, exp_alerts: []}
      - {eval_time: 20m, alertname: NavstreamInputLost, exp_alerts: []}

  - name: unknown outcomes fire only when they outlast the settle time
    interval: 1m
    input_series:
      - series: 'navstream_open_invoices{job="navstream", instance="a", topic="invoice.queue", partition="0", state="unknown"}'
        values: 5x7 0x9 3x20
      - series: 'navstream_open_invoices{job="navstream", instance="a", topic="invoice.queue", partition="0", state="submitted"}'
        values: 9x40
    alert_rule_test:
      - {eval_time: 7m, alertname: NavstreamUnknownOutcomes, exp_alerts: []}
      - {eval_time: 17m, alertname: NavstreamUnknownOutcomes, exp_alerts: []}
      - eval_time: 34m
        alertname: NavstreamUnknownOutcomes
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "It is still unknown whether NAV took 3 invoices."
              runbook: docs/runbook.md#navstreamunknownoutcomes

  - name: an old submitted invoice fires; an old unreported one does not
    interval: 1m
    input_series:
      - series: 'navstream_oldest_unfinished_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 7200x20
      - series: 'navstream_oldest_unreported_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 7200x9 0x10
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamStuckAtNAV, exp_alerts: []}
      - eval_time: 16m
        alertname: NavstreamStuckAtNAV
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "NAV has an invoice of 2h 0m 0s ago and has given no result."
              runbook: docs/runbook.md#navstreamstuckatnav

  - name: the first refusal fires; duplicates do not
    interval: 1m
    input_series:
      - series: 'navstream_invoices_finished_total{job="navstream", instance="a", status="REJECTED"}'
        values: 0x4 1x25
      - series: 'navstream_invoices_finished_total{job="navstream", instance="a", status="ABORTED"}'
        values: 0x30
      - series: 'navstream_invoices_finished_total{job="navstream", instance="a", status="DUPLICATE"}'
        values: 0+5x30
    alert_rule_test:
      - {eval_time: 4m, alertname: NavstreamInvoicesRefused, exp_alerts: []}
      - eval_time: 6m
        alertname: NavstreamInvoicesRefused
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, status: REJECTED}
            exp_annotations:
              summary: "Invoices ended REJECTED and remain unreported."
              runbook: docs/runbook.md#navstreaminvoicesrefused
      - {eval_time: 25m, alertname: NavstreamInvoicesRefused, exp_alerts: []}

  - name: a voided correction fires, and other findings do not
    interval: 1m
    input_series:
      - series: 'navstream_findings_total{job="navstream", instance="a", origin="LOCAL", severity="ERROR", code="VOIDED_WITH_ORIGINAL"}'
        values: 0x4 1x25
      - series: 'navstream_findings_total{job="navstream", instance="a", origin="NAV", severity="WARN", code="INCORRECT_COUNTY_CODE"}'
        values: 0+5x30
    alert_rule_test:
      - {eval_time: 4m, alertname: NavstreamCorrectionsVoided, exp_alerts: []}
      - eval_time: 6m
        alertname: NavstreamCorrectionsVoided
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "NAV has voided corrections with their annulled original."
              runbook: docs/runbook.md#navstreamcorrectionsvoided

  - name: lag without progress fires; lag with progress does not
    interval: 1m
    input_series:
      - series: 'navstream_input_lag_records{job="navstream", instance="a", topic="invoice.issued", partition="0"}'
        values: 5x20
      - series: 'navstream_intake_records_total{job="navstream", instance="a", topic="invoice.issued", result="queued"}'
        values: 0+9x10 90x10
    alert_rule_test:
      - {eval_time: 10m, alertname: NavstreamIntakeStalled, exp_alerts: []}
      - eval_time: 16m
        alertname: NavstreamIntakeStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream, topic: invoice.issued}
            exp_annotations:
              summary: "Records wait in invoice.issued and none is being taken in."
              runbook: docs/runbook.md#navstreamintakestalled

  - name: an idle topic is not stalled
    interval: 1m
    input_series:
      - series: 'navstream_input_lag_records{job="navstream", instance="a", topic="invoice.issued", partition="0"}'
        values: 0x20
    alert_rule_test:
      - {eval_time: 16m, alertname: NavstreamIntakeStalled, exp_alerts: []}

  - name: input lag is summed over instances
    interval: 1m
    input_series:
      - series: 'navstream_input_lag_records{job="navstream", instance="a", topic="invoice.issued", partition="0"}'
        values: 6000x20
      - series: 'navstream_input_lag_records{job="navstream", instance="b", topic="invoice.issued", partition="1"}'
        values: 6000x20
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamInputLag, exp_alerts: []}
      - eval_time: 11m
        alertname: NavstreamInputLag
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, topic: invoice.issued}
            exp_annotations:
              summary: "12000 records wait in invoice.issued."
              runbook: docs/runbook.md#navstreaminputlag

  - name: a lasting backlog fires; a burst does not
    interval: 1m
    input_series:
      - series: 'navstream_queue_lag_records{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 50000x5 0x5 20000x15
    alert_rule_test:
      - {eval_time: 11m, alertname: NavstreamQueueLag, exp_alerts: []}
      - eval_time: 23m
        alertname: NavstreamQueueLag
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, topic: invoice.queue}
            exp_annotations:
              summary: "20000 invoices wait in invoice.queue."
              runbook: docs/runbook.md#navstreamqueuelag

  - name: commits that keep failing fire; a rebalance does not
    interval: 1m
    input_series:
      - series: 'navstream_commits_total{job="navstream", instance="a", stage="reporter", result="failed"}'
        values: 0+2x20
      - series: 'navstream_commits_total{job="navstream", instance="a", stage="intake", result="failed"}'
        values: 0 3x20
    alert_rule_test:
      - {eval_time: 5m, alertname: NavstreamCommitsFailing, exp_alerts: []}
      - eval_time: 12m
        alertname: NavstreamCommitsFailing
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, stage: reporter}
            exp_annotations:
              summary: "Kafka transactions of the reporter keep failing."
              runbook: docs/runbook.md#navstreamcommitsfailing

  - name: an instance that stays unready pages, one that restarts does not
    interval: 1m
    input_series:
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1x6 stale
      - series: 'navstream_ready{job="navstream", instance="a"}'
        values: 1 0x5 stale
      - series: 'navstream_ready{job="navstream", instance="b"}'
        values: 1 0 1x4 stale
    alert_rule_test:
      - {eval_time: 2m, alertname: NavstreamNotReady, exp_alerts: []}
      - &unready
        eval_time: 5m
        alertname: NavstreamNotReady
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream, instance: a}
            exp_annotations:
              summary: "a cannot do its work; its /readyz says why."
              runbook: docs/runbook.md#navstreamnotready
      - {<<: *unready, eval_time: 30m}

  - name: an alert outlasts its series, through an hour with no instance and a start without Kafka
    interval: 1m
    input_series:
      - series: 'navstream_oldest_unreported_age_seconds{job="navstream", instance="a", topic="invoice.queue", partition="0"}'
        values: 400x4 stale
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1x4 stale
      - series: 'navstream_build_info{job="navstream", instance="b"}'
        values: _x60 1x30
      - series: 'navstream_ready{job="navstream", instance="b"}'
        values: _x60 0x19 1x10
    alert_rule_test:
      - &held
        eval_time: 59m
        alertname: NavstreamReportingWindowMissed
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream}
            exp_annotations:
              summary: "An invoice has not reached NAV."
              runbook: docs/runbook.md#navstreamreportingwindowmissed
      - {<<: *held, eval_time: 79m}
      - {eval_time: 81m, alertname: NavstreamReportingWindowMissed, exp_alerts: []}

  - name: different mappings alert once a rolling restart would be over, and not after it
    interval: 1m
    input_series:
      - {series: 'navstream_build_info{job="navstream", instance="a"}', values: 1x40}
      - {series: 'navstream_input_settings_info{job="navstream", instance="a", digest="new"}', values: 1x40}
      - {series: 'navstream_input_settings_info{job="navstream", instance="b", digest="old"}', values: 1x20 stale}
      - {series: 'navstream_input_settings_info{job="navstream", instance="b", digest="new"}', values: _x21 1x19}
    alert_rule_test:
      - {eval_time: 10m, alertname: NavstreamInputSettingsDiffer, exp_alerts: []}
      - eval_time: 18m
        alertname: NavstreamInputSettingsDiffer
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "The instances read their input with different mappings, tables or settings."
              runbook: docs/runbook.md#navstreaminputsettingsdiffer
      - {eval_time: 25m, alertname: NavstreamInputSettingsDiffer, exp_alerts: []}

  - name: an open letter fires until it is closed, also while the console is down or has not counted yet
    interval: 1m
    input_series:
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1x70
      - series: 'navstream_dead_letters_oldest_age_seconds{job="navstream-console", instance="c", taxpayer="12345676", code="INVALID_VALUE"}'
        values: 0+60x30 stale _x19 3060+60x8 stale
      - series: 'up{job="navstream-console", instance="c"}'
        values: 1x30 0x14 1x24
      - series: 'navstream_dead_letters_counted_timestamp_seconds{job="navstream-console", instance="c"}'
        values: 1+60x30 stale _x14 0x4 3060+60x19
    alert_rule_test:
      - {eval_time: 10m, alertname: NavstreamDeadLettersOpen, exp_alerts: []}
      - &open
        eval_time: 25m
        alertname: NavstreamDeadLettersOpen
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream-console, taxpayer: "12345676", code: INVALID_VALUE}
            exp_annotations:
              summary: "Invoices of taxpayer 12345676 are unreported: their dead letters with INVALID_VALUE are open."
              runbook: docs/runbook.md#navstreamdeadlettersopen
      - {<<: *open, eval_time: 44m}
      - {<<: *open, eval_time: 49m}
      - {<<: *open, eval_time: 55m}
      - {eval_time: 63m, alertname: NavstreamDeadLettersOpen, exp_alerts: []}
      - {eval_time: 30m, alertname: NavstreamDeadLettersUncounted, exp_alerts: []}
      - eval_time: 49m
        alertname: NavstreamDeadLettersUncounted
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream-console}
            exp_annotations:
              summary: "The console has not counted the open dead letters for over 10 minutes."
              runbook: docs/runbook.md#navstreamdeadlettersuncounted
      - {eval_time: 55m, alertname: NavstreamDeadLettersUncounted, exp_alerts: []}

  - name: an audit's findings fire until a later audit has none
    interval: 1m
    input_series:
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1x40
      - series: 'navstream_audit_invoices{job="navstream", instance="a", result="missing"}'
        values: 0x4 250x4 3x4 0x25
      - series: 'navstream_audit_letters_withheld{job="navstream", instance="a"}'
        values: 0x4 1x4 0x30
      - series: 'navstream_audit_invoices{job="navstream", instance="a", result="twice"}'
        values: 0x9 2x4 0x25
      - series: 'navstream_audit_invoices{job="navstream", instance="a", result="unchecked"}'
        values: 0x19 7x9 0x10
    alert_rule_test:
      - {eval_time: 3m, alertname: NavstreamAuditWithheldLetters, exp_alerts: []}
      - eval_time: 7m
        alertname: NavstreamAuditWithheldLetters
        exp_alerts:
          - exp_labels: {severity: critical, job: navstream}
            exp_annotations:
              summary: "NAV lacks so many reported invoices that the audit has written no dead letters."
              runbook: docs/runbook.md#navstreamauditwithheldletters
      - {eval_time: 7m, alertname: NavstreamAuditFoundMissing, exp_alerts: []}
      - eval_time: 12m
        alertname: NavstreamAuditFoundMissing
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "The last audit found that NAV no longer holds 3 reported invoices."
              runbook: docs/runbook.md#navstreamauditfoundmissing
      - eval_time: 12m
        alertname: NavstreamAuditFoundTwice
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "NAV holds 2 invoice numbers more than once."
              runbook: docs/runbook.md#navstreamauditfoundtwice
      - {eval_time: 17m, alertname: NavstreamAuditFoundMissing, exp_alerts: []}
      - {eval_time: 17m, alertname: NavstreamAuditFoundTwice, exp_alerts: []}
      - eval_time: 27m
        alertname: NavstreamAuditIncomplete
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "The audit is overdue, or could not check every invoice."
              runbook: docs/runbook.md#navstreamauditincomplete
      - {eval_time: 35m, alertname: NavstreamAuditIncomplete, exp_alerts: []}

  - name: an overdue audit fires unless audits are off, and so does a feed that is behind
    interval: 1m
    input_series:
      - series: 'navstream_build_info{job="navstream", instance="a"}'
        values: 1x40
      - series: 'navstream_audit_age_seconds{job="navstream", instance="a"}'
        values: 90000x9 180000x30
      - series: 'navstream_audit_interval_seconds{job="navstream", instance="a"}'
        values: 86400x24 0x15
      - series: 'navstream_inbound_lag_seconds{job="navstream", instance="a", taxpayer="12345676"}'
        values: 3000+60x29 60x10
    alert_rule_test:
      - {eval_time: 9m, alertname: NavstreamAuditIncomplete, exp_alerts: []}
      - eval_time: 20m
        alertname: NavstreamAuditIncomplete
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream}
            exp_annotations:
              summary: "The audit is overdue, or could not check every invoice."
              runbook: docs/runbook.md#navstreamauditincomplete
      - {eval_time: 30m, alertname: NavstreamAuditIncomplete, exp_alerts: []}
      - {eval_time: 20m, alertname: NavstreamInboundLag, exp_alerts: []}
      - eval_time: 28m
        alertname: NavstreamInboundLag
        exp_alerts:
          - exp_labels: {severity: warning, job: navstream, taxpayer: "12345676"}
            exp_annotations:
              summary: "The incoming invoices of taxpayer 12345676 are over an hour behind."
              runbook: docs/runbook.md#navstreaminboundlag
      - {eval_time: 32m, alertname: NavstreamInboundLag, exp_alerts: []}
