# Each alert has an entry in the runbook, in docs/monitoring.md. Test with: promtool test rules alerts_test.yml
# A restore lowers the counters that the database keeps. increase() would take that for a reset and count them
# all as new, so a rise is measured from the hour's lowest value.
groups:
  - name: gaslift-advisor
    rules:
      - alert: AdvisorDown
        expr: up{job=~"gaslift-advisor.*"} == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: AdvisorRestarting
        expr: changes(advisor_process_start_time_seconds[1h]) > 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."

      - alert: AdvisorDatabaseDown
        expr: advisor_database_up == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot read its database."

      - alert: AdvisorDatabaseReadOnly
        expr: advisor_database_writable == 0 and advisor_database_up == 1
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "The database of {{ $labels.instance }} takes no writes."

      - alert: AdvisorBackupOld
        expr: |
          min by (job) (advisor_last_backup_age_seconds) > 26 * 3600
          or (max by (job) (advisor_info) unless max by (job) (advisor_last_backup_age_seconds))
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "No good backup has been made for over a day."

      - alert: AdvisorNoLeader
        expr: max by (job) (advisor_leader) == 0 and max by (job) (advisor_database_up) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No daemon runs the cycles."

      - alert: AdvisorNoRecentAdvice
        expr: |
          min by (job) (advisor_last_good_cycle_age_seconds) > 3 * max by (job) (advisor_cycle_interval_seconds) + 600
          or (
            max by (job) (advisor_database_up) == 1
            unless max by (job) (advisor_last_good_cycle_age_seconds)
          )
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "No cycle has succeeded lately."

      - alert: AdvisorCyclesFailing
        expr: max by (job, stage) (advisor_last_cycle_failed) == 1
        for: 20m
        labels: { severity: warning }
        annotations:
          summary: "Cycles fail at stage {{ $labels.stage }}."

      - alert: AdvisorCycleSlow
        expr: |
          advisor_cycle_running_seconds > 2 * advisor_cycle_interval_seconds
          and advisor_cycle_running_seconds > 1800
        labels: { severity: warning }
        annotations:
          summary: "A cycle on {{ $labels.instance }} has run far longer than the schedule allows."

      - alert: AdvisorHistorianFailing
        expr: max by (job, read) (advisor_historian_up) == 0
        for: 20m
        labels: { severity: warning }
        annotations:
          summary: "The historian's {{ $labels.read }} reads fail."

      - alert: AdvisorSimulationsFailing
        expr: |
          max by (job) (advisor_simulation_failures_total - min_over_time(advisor_simulation_failures_total[1h]))
          > 0.25 * max by (job) (advisor_simulations_total - min_over_time(advisor_simulations_total[1h]))
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Over a quarter of the simulations fail."

      - alert: AdvisorTagsBad
        expr: max by (job, quality) (advisor_tags{quality!="good"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} tags are {{ $labels.quality }}."

      - alert: AdvisorOutsideLimits
        expr: max by (job) (advisor_outside_limits) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The plant is outside a limit."

      - alert: AdvisorAdviceWaiting
        expr: max by (job) (advisor_approvals_waiting{awaits="decision"}) > 0
        for: 4h
        labels: { severity: info }
        annotations:
          summary: "Advice has been waiting for a decision."

      - alert: AdvisorWriteFailed
        expr: |
          max by (job) (
            advisor_writes_total{outcome!="applied"} - min_over_time(advisor_writes_total{outcome!="applied"}[1h])
          ) > 0
          or max by (job) (advisor_writes_in_doubt) > 0
        labels: { severity: critical }
        annotations:
          summary: "An approved setpoint was not seen to reach the plant."

      - alert: AdvisorApprovalNotCarriedOut
        expr: |
          max by (job) (
            advisor_approvals_total{outcome!="applied"} - min_over_time(advisor_approvals_total{outcome!="applied"}[1h])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "Approved advice was not carried out in full."

      - alert: AdvisorWellTestOld
        expr: |
          max by (job, well) (advisor_well_test_age_seconds) > 90 * 86400
          or (max by (job, well) (advisor_well_held) unless max by (job, well) (advisor_well_test_age_seconds))
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.well }} has had no accepted test for 90 days."

      - alert: AdvisorModelErrorHigh
        expr: max by (job, well) (advisor_well_model_error_ratio) > 0.15
        for: 6h
        labels: { severity: info }
        annotations:
          summary: "The model of {{ $labels.well }} misses its tests by over 15%."

      - alert: AdvisorCertificateEnding
        expr: advisor_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The certificate {{ $labels.certificate }} ends within 30 days, or has ended."

      - alert: AdvisorNotificationsFailing
        expr: max by (job) (advisor_notification_receivers_failing) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Notifications do not reach every receiver."

      - alert: AdvisorReloadFailed
        expr: advisor_settings_reload_failed == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its new settings, and runs on the old."

      - alert: AdvisorRestartNeeded
        expr: advisor_restart_needed == 1
        for: 1h
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} has changed settings that await a restart."

      - alert: AdvisorClockJumped
        expr: increase(advisor_clock_jumps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} has jumped."
