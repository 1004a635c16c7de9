# promtool test rules alerts.test.yml
#
# Each test checks that an alert does not fire early, and then that it fires.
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
              summary: "The gateway is not responding"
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
              description: 'Orders and cancels for this venue are rejected. See "Venue down" in the runbook.'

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
              description: 'Orders that should have been cancelled can still trade. See "Orders still live" in the runbook.'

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
              description: 'The session stays down until an operator sets the numbers. See "Venue lost its sequence numbers" in the runbook.'
      - { alertname: VarcoUnroutedReports, eval_time: 55s }
      - alertname: VarcoUnroutedReports
        eval_time: 60s
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: "A report from a venue could not be matched to a member"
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
              summary: "New orders are being rejected for lack of disk space"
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
              summary: "The journal's disk will have less than 1 GB free within four hours"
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
              summary: "The kill switch is on for the whole gateway"
              description: "Run varco ctl actions to see who turned it on, and why."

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
              summary: "A kill switch is still blocking M1"
              description: "Run varco ctl actions to see who turned it on, and why."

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
              summary: "Most of M1's requests are being rejected"
              description: "Run varco ctl rejects to see the reasons. A wrong static price is a common cause."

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
              summary: "ALPHA has used 90% of its max_open_value"
              description: "At the limit, its orders are rejected with CREDIT_LIMIT."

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
              summary: "ALPHA has used 90% of its max_day_value"
              description: "At the limit, its orders are rejected with CREDIT_LIMIT."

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
              summary: "The last config reload failed"
              description: "The old config is still in use, and a restart may fail. Run varco ctl reload to see the errors."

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
              summary: "The API keeps receiving requests with a wrong token"
              description: "Find the client. It is either misconfigured or guessing tokens."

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
              summary: "No gateway in cluster milan can trade"
              description: "Run varco ctl cluster to see why. NATS may have lost its quorum."
      - { alertname: VarcoNoStandby, eval_time: 110s }
      - alertname: VarcoNoStandby
        eval_time: 130s
        exp_alerts:
          - exp_labels: { severity: warning, cluster: milan }
            exp_annotations:
              summary: "No standby in cluster milan is ready to take over"
              description: "Run varco ctl cluster against each standby."
