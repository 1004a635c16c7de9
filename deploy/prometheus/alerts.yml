# Each expression ends in one comparison: scripts/check-deploy runs what is left of it.
groups:
  - name: varco
    rules:
      - alert: VarcoDown
        expr: up{job="varco"} == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "The gateway does not answer"
          description: "See systemctl status varco and journalctl -u varco."

      - alert: VarcoUpstreamDown
        expr: varco_upstream_logged_on == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} is not logged on"
          description: 'Orders and cancels for it are refused. See "Venue down" in the runbook.'

      - alert: VarcoCancelsOwed
        expr: varco_upstream_cancels_owed > 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} has not confirmed the gateway's cancels"
          description: 'Orders that should be gone can still trade. See "Orders still live" in the runbook.'

      - alert: VarcoUpstreamHalted
        expr: varco_upstream_halted == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.upstream }} has lost its sequence numbers"
          description: 'It stays down until an operator acts. See "Venue lost its numbers" in the runbook.'

      - alert: VarcoUnroutedReports
        expr: increase(varco_unrouted_reports_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "A venue's report reached no member"
          description: 'See "Unrouted reports" in the runbook.'

      - alert: VarcoJournalFull
        expr: varco_journal_space_low == 1
        labels: { severity: critical }
        annotations:
          summary: "New orders are refused for lack of disk"
          description: 'See "Full disk" in the runbook.'

      - alert: VarcoDiskFilling
        expr: predict_linear(varco_journal_free_bytes[15m], 4 * 3600) < 1e9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The journal's disk will be down to 1 GB within four hours"
          description: 'See "Full disk" in the runbook.'

      - alert: VarcoNoActive
        expr: max by (cluster) (varco_cluster_active) == 0
        for: 15s
        labels: { severity: critical }
        annotations:
          summary: "No gateway of {{ $labels.cluster }} can trade"
          description: "varco ctl cluster says why. NATS may have lost its quorum."

      - alert: VarcoNoStandby
        expr: max by (cluster) (varco_cluster_standbys) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "No standby of {{ $labels.cluster }} is ready to take over"
          description: "Run varco ctl cluster against each standby."

      - alert: VarcoKillSwitch
        expr: varco_kill_switch == 1
        labels: { severity: critical }
        annotations:
          summary: "The kill switch stops the whole gateway"
          description: "varco ctl actions says who set it, and why."

      - alert: VarcoMemberBlocked
        expr: varco_member_blocked == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A kill switch still stops {{ $labels.member }}"
          description: "varco ctl actions says who set it, and why."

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
          summary: "Most of {{ $labels.member }}'s requests are refused"
          description: "varco ctl rejects gives the reasons. A wrong static price is a common one."

      - alert: VarcoFirmNearOpenLimit
        expr: varco_firm_open_euros / varco_firm_max_open_euros > 0.9
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.firm }} has used 90% of its limit on open orders"
          description: "At the limit, its orders are refused with CREDIT_LIMIT."

      - alert: VarcoFirmNearDayLimit
        expr: (varco_firm_open_euros + varco_firm_executed_euros) / varco_firm_max_day_euros > 0.9
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.firm }} has used 90% of its limit for the day"
          description: "At the limit, its orders are refused with CREDIT_LIMIT."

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
          summary: "The latest reload was refused"
          description: "The old config still holds, and a restart may fail. varco ctl reload names the faults."

      - alert: VarcoTokensRefused
        expr: increase(varco_admin_denied_total[5m]) > 20
        labels: { severity: warning }
        annotations:
          summary: "Requests keep reaching the API with a wrong token"
          description: "Find the client: it is set up wrongly, or is guessing."
