# promtool test rules alerts.test.yml
#
# Each alert is quiet at first, then fires.
rule_files: [alerts.yml]
evaluation_interval: 5s

tests:
  - interval: 5s
    input_series:
      - { series: 'up{job="varco"}', values: 1x11 0x30 }
    alert_rule_test:
      - { alertname: VarcoDown, eval_time: 70s }
      - alertname: VarcoDown
        eval_time: 80s
        exp_alerts:
          - exp_labels: { severity: critical, job: varco }
            exp_annotations:
              summary: "The gateway does not answer"
              description: "See systemctl status varco and journalctl -u varco."

  - interval: 5s
    input_series:
      - { series: 'varco_upstream_logged_on{upstream="VENUE"}', values: 1x11 0x30 }
    alert_rule_test:
      - { alertname: VarcoUpstreamDown, eval_time: 70s }
      - alertname: VarcoUpstreamDown
        eval_time: 80s
        exp_alerts:
          - exp_labels: { severity: critical, upstream: VENUE }
            exp_annotations:
              summary: "VENUE is not logged on"
              description: 'Orders and cancels for it are refused. See "Venue down" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_upstream_cancels_owed{upstream="VENUE"}', values: 0x11 7x30 }
    alert_rule_test:
      - { alertname: VarcoCancelsOwed, eval_time: 85s }
      - alertname: VarcoCancelsOwed
        eval_time: 95s
        exp_alerts:
          - exp_labels: { severity: critical, upstream: VENUE }
            exp_annotations:
              summary: "VENUE has not confirmed the gateway's cancels"
              description: 'Orders that should be gone can still trade. See "Orders still live" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_upstream_halted{upstream="VENUE"}', values: 0x11 1x30 }
      - { series: 'varco_unrouted_reports_total', values: 0x11 1x30 }
    alert_rule_test:
      - { alertname: VarcoUpstreamHalted, eval_time: 55s }
      - alertname: VarcoUpstreamHalted
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: critical, upstream: VENUE }
            exp_annotations:
              summary: "VENUE has lost its sequence numbers"
              description: 'It stays down until an operator acts. See "Venue lost its numbers" in the runbook.'
      - { alertname: VarcoUnroutedReports, eval_time: 55s }
      - alertname: VarcoUnroutedReports
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "A venue's report reached no member"
              description: 'See "Unrouted reports" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_journal_space_low', values: 0x11 1x30 }
    alert_rule_test:
      - { alertname: VarcoJournalFull, eval_time: 55s }
      - alertname: VarcoJournalFull
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "New orders are refused for lack of disk"
              description: 'See "Full disk" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_journal_free_bytes', values: 50e9x180 50e9-50e6x240 }
    alert_rule_test:
      - { alertname: VarcoDiskFilling, eval_time: 15m }
      - alertname: VarcoDiskFilling
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "The journal's disk will be down to 1 GB within four hours"
              description: 'See "Full disk" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_kill_switch', values: 0x11 1x30 }
    alert_rule_test:
      - { alertname: VarcoKillSwitch, eval_time: 55s }
      - alertname: VarcoKillSwitch
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "The kill switch stops the whole gateway"
              description: "varco ctl actions says who set it, and why."

  - interval: 5s
    input_series:
      - { series: 'varco_member_blocked{member="M1"}', values: 1x240 }
    alert_rule_test:
      - { alertname: VarcoMemberBlocked, eval_time: 14m }
      - alertname: VarcoMemberBlocked
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, member: M1 }
            exp_annotations:
              summary: "A kill switch still stops M1"
              description: "varco ctl actions says who set it, and why."

  - interval: 5s
    input_series:
      - { series: 'varco_rejects_total{member="M1",code="THROTTLED"}', values: 0+2x24 48+50x60 }
      - { series: 'varco_rejects_total{member="M2",code="TICK_SIZE"}', values: 0+50x90 }
    alert_rule_test:
      - { alertname: VarcoMemberThrottled, eval_time: 2m }
      - alertname: VarcoMemberThrottled
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: warning, member: M1 }
            exp_annotations:
              summary: "M1 keeps exceeding its quota"
              description: 'See "Runaway member" in the runbook.'

  - interval: 5s
    input_series:
      - { series: 'varco_rejects_total{member="M1",code="PRICE_COLLAR"}', values: 0+40x120 }
      - { series: 'varco_requests_total{member="M1"}', values: 0+50x120 }
      - { series: 'varco_rejects_total{member="M2",code="PRICE_COLLAR"}', values: 0+1x120 }
      - { series: 'varco_requests_total{member="M2"}', values: 0+1x120 }
    alert_rule_test:
      - { alertname: VarcoMemberRefused, eval_time: 1m }
      - alertname: VarcoMemberRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, member: M1 }
            exp_annotations:
              summary: "Most of M1's requests are refused"
              description: "varco ctl rejects gives the reasons. A wrong static price is a common one."

  - interval: 5s
    input_series:
      - { series: 'varco_firm_open_euros{firm="ALPHA"}', values: 80x23 95x30 }
      - { series: 'varco_firm_max_open_euros{firm="ALPHA"}', values: 100x60 }
    alert_rule_test:
      - { alertname: VarcoFirmNearOpenLimit, eval_time: 2m }
      - alertname: VarcoFirmNearOpenLimit
        eval_time: 185s
        exp_alerts:
          - exp_labels: { severity: warning, firm: ALPHA }
            exp_annotations:
              summary: "ALPHA has used 90% of its limit on open orders"
              description: "At the limit, its orders are refused with CREDIT_LIMIT."

  - interval: 5s
    input_series:
      - { series: 'varco_firm_open_euros{firm="ALPHA"}', values: 40x60 }
      - { series: 'varco_firm_executed_euros{firm="ALPHA"}', values: 40x23 55x30 }
      - { series: 'varco_firm_max_day_euros{firm="ALPHA"}', values: 100x60 }
    alert_rule_test:
      - { alertname: VarcoFirmNearDayLimit, eval_time: 2m }
      - alertname: VarcoFirmNearDayLimit
        eval_time: 185s
        exp_alerts:
          - exp_labels: { severity: warning, firm: ALPHA }
            exp_annotations:
              summary: "ALPHA has used 90% of its limit for the day"
              description: "At the limit, its orders are refused with CREDIT_LIMIT."

  - interval: 5s
    input_series:
      - { series: 'varco_latency_seconds_bucket{le="0.005"}', values: 0+100x36 3600+90x60 }
      - { series: 'varco_latency_seconds_bucket{le="0.01"}', values: 0+100x100 }
      - { series: 'varco_latency_seconds_bucket{le="+Inf"}', values: 0+100x100 }
    alert_rule_test:
      - { alertname: VarcoSlow, eval_time: 3m }
      - alertname: VarcoSlow
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "Over 1% of requests spend more than 5 ms in the gateway"
              description: "Look for another process on the gateway's cores, or a slow disk."

  - interval: 5s
    input_series:
      - { series: 'varco_reload_failed', values: 0x11 1x30 }
    alert_rule_test:
      - { alertname: VarcoReloadFailed, eval_time: 55s }
      - alertname: VarcoReloadFailed
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "The latest reload was refused"
              description: "The old config still holds, and a restart may fail. varco ctl reload names the faults."

  - interval: 5s
    input_series:
      - { series: 'varco_admin_denied_total', values: 3x60 3+1x60 }
    alert_rule_test:
      - { alertname: VarcoTokensRefused, eval_time: 5m }
      - alertname: VarcoTokensRefused
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: "Requests keep reaching the API with a wrong token"
              description: "Find the client: it is set up wrongly, or is guessing."

  - interval: 5s
    input_series:
      - { series: 'varco_cluster_active{cluster="milan", instance="a"}', values: 1x11 0x30 }
      - { series: 'varco_cluster_active{cluster="milan", instance="b"}', values: 0x41 }
      - { series: 'varco_cluster_standbys{cluster="milan", instance="a"}', values: 1x11 0x30 }
    alert_rule_test:
      - { alertname: VarcoNoActive, eval_time: 70s }
      - alertname: VarcoNoActive
        eval_time: 80s
        exp_alerts:
          - exp_labels: { severity: critical, cluster: milan }
            exp_annotations:
              summary: "No gateway of milan can trade"
              description: "varco ctl cluster says why. NATS may have lost its quorum."
      - { alertname: VarcoNoStandby, eval_time: 110s }
      - alertname: VarcoNoStandby
        eval_time: 130s
        exp_alerts:
          - exp_labels: { severity: warning, cluster: milan }
            exp_annotations:
              summary: "No standby of milan is ready to take over"
              description: "Run varco ctl cluster against each standby."
