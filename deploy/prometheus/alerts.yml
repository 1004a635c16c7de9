# End each expression with one comparison. scripts/check-deploy removes it, and checks that the
# rest returns data.
groups:
  - name: varco
    rules:
      - alert: VarcoDown
        expr: up{job="varco"} == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "The gateway is not responding"
          description: "See systemctl status varco and journalctl -u varco."

      - alert: VarcoUpstreamDown
        expr: varco_upstream_logged_on == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} is not logged on"
          description: 'Orders and cancels for this venue are rejected. See "Venue down" in the runbook.'

      - alert: VarcoCancelsOwed
        expr: varco_upstream_cancels_owed > 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} has not confirmed the gateway's cancels"
          description: 'Orders that should have been cancelled can still trade. See "Orders still live" in the runbook.'

      - alert: VarcoUpstreamHalted
        expr: varco_upstream_halted == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} has lost its sequence numbers"
          description: 'The session stays down until an operator sets the numbers. See "Venue lost its sequence numbers" in the runbook.'

      - alert: VarcoUnroutedReports
        expr: increase(varco_unrouted_reports_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "A report from a venue could not be matched to a member"
          description: 'See "Unrouted reports" in the runbook.'

      - alert: VarcoJournalFull
        expr: varco_journal_space_low == 1
        labels: { severity: critical }
        annotations:
          summary: "New orders are being rejected for lack of disk space"
          description: 'See "Full disk" in the runbook.'

      - alert: VarcoDiskFilling
        expr: predict_linear(varco_journal_free_bytes[15m], 4 * 3600) < 1e9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The journal's disk will have less than 1 GB free within four hours"
          description: 'See "Full disk" in the runbook.'

      - alert: VarcoNoActive
        expr: max by (cluster) (varco_cluster_active) == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "No gateway in cluster {{ $labels.cluster }} can trade"
          description: "Run varco ctl cluster to see why. NATS may have lost its quorum."

      - alert: VarcoNoStandby
        expr: max by (cluster) (varco_cluster_standbys) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "No standby in cluster {{ $labels.cluster }} is ready to take over"
          description: "Run varco ctl cluster against each standby."

      - alert: VarcoKillSwitch
        expr: varco_kill_switch == 1
        labels: { severity: critical }
        annotations:
          summary: "The kill switch is on for the whole gateway"
          description: "Run varco ctl actions to see who turned it on, and why."

      - alert: VarcoMemberBlocked
        expr: varco_member_blocked == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A kill switch is still blocking {{ $labels.member }}"
          description: "Run varco ctl actions to see who turned it on, and why."

      - alert: VarcoMemberThrottled
        expr: sum without (code) (rate(varco_rejects_total{code="THROTTLED"}[1m])) > 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.member }} keeps exceeding its quota"
          description: 'See "Runaway member" in the runbook.'

      - alert: VarcoMemberRefused
        expr: sum without (code) (rate(varco_rejects_total{code!="THROTTLED"}[5m])) / clamp_min(rate(varco_requests_total[5m]), 1) > 0.5
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Most of {{ $labels.member }}'s requests are being rejected"
          description: "Run varco ctl rejects to see the reasons. A wrong static price is a common cause."

      - alert: VarcoFirmNearOpenLimit
        expr: varco_firm_open_euros / varco_firm_max_open_euros > 0.9
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.firm }} has used 90% of its max_open_value"
          description: "At the limit, its orders are rejected with CREDIT_LIMIT."

      - alert: VarcoFirmNearDayLimit
        expr: (varco_firm_open_euros + varco_firm_executed_euros) / varco_firm_max_day_euros > 0.9
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.firm }} has used 90% of its max_day_value"
          description: "At the limit, its orders are rejected with CREDIT_LIMIT."

      - alert: VarcoSlow
        expr: histogram_quantile(0.99, rate(varco_latency_seconds_bucket[1m])) > 0.005
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Over 1% of requests spend more than 5 ms in the gateway"
          description: "Look for another process on the gateway's cores, or a slow disk."

      - alert: VarcoReloadFailed
        expr: varco_reload_failed == 1
        labels: { severity: warning }
        annotations:
          summary: "The last config reload failed"
          description: "The old config is still in use, and a restart may fail. Run varco ctl reload to see the errors."

      - alert: VarcoTokensRefused
        expr: increase(varco_admin_denied_total[5m]) > 20
        labels: { severity: warning }
        annotations:
          summary: "The API keeps receiving requests with a wrong token"
          description: "Find the client. It is either misconfigured or guessing tokens."
