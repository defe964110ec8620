# Each alert fires on its fault, but neither before its time nor on the nearest thing that is no fault.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    name: AdvisorDown
    input_series:
      - { series: 'up{job="gaslift-advisor", instance="a"}', values: 0x400 }
      - { series: 'up{job="gaslift-advisor-sound", instance="a"}', values: 1x400 }
      - { series: 'up{job="node", instance="a"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorDown, eval_time: 2m }
      - alertname: AdvisorDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: critical }
            exp_annotations: { summary: "a does not answer." }

  - interval: 1m
    name: AdvisorRestarting
    input_series:
      - { series: 'advisor_process_start_time_seconds{job="gaslift-advisor", instance="a"}', values: 1x5 2x5 3x5 4x5 5x40 }
      - { series: 'advisor_process_start_time_seconds{job="gaslift-advisor-sound", instance="a"}', values: 1x5 2x50 }
    alert_rule_test:
      - alertname: AdvisorRestarting
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: warning }
            exp_annotations: { summary: "a keeps restarting." }

  - interval: 1m
    name: AdvisorDatabaseDown
    input_series:
      - { series: 'advisor_database_up{job="gaslift-advisor", instance="a"}', values: 0x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor-sound", instance="a"}', values: 1x400 }
    alert_rule_test:
      - { alertname: AdvisorDatabaseDown, eval_time: 2m }
      - alertname: AdvisorDatabaseDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: critical }
            exp_annotations: { summary: "a cannot read its database." }

  - interval: 1m
    name: AdvisorDatabaseReadOnly
    input_series:
      - { series: 'advisor_database_writable{job="gaslift-advisor", instance="a"}', values: 0x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_database_writable{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorDatabaseReadOnly, eval_time: 2m }
      - alertname: AdvisorDatabaseReadOnly
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: critical }
            exp_annotations: { summary: "The database of a takes no writes." }

  - interval: 1m
    name: AdvisorBackupOld, also when there has been none. Only one of two daemons need make them
    input_series:
      - { series: 'advisor_last_backup_age_seconds{job="gaslift-advisor", instance="a"}', values: 94000+60x400 }
      - { series: 'advisor_info{job="gaslift-advisor-never", instance="a"}', values: 1x400 }
      - { series: 'advisor_info{job="gaslift-advisor-sound", instance="a"}', values: 1x400 }
      - { series: 'advisor_info{job="gaslift-advisor-sound", instance="b"}', values: 1x400 }
      - { series: 'advisor_last_backup_age_seconds{job="gaslift-advisor-sound", instance="b"}', values: 86000+60x400 }
    alert_rule_test:
      - { alertname: AdvisorBackupOld, eval_time: 59m }
      - alertname: AdvisorBackupOld
        eval_time: 61m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: warning }
            exp_annotations: { summary: "No good backup has been made for over a day." }
          - exp_labels: { job: gaslift-advisor-never, severity: warning }
            exp_annotations: { summary: "No good backup has been made for over a day." }

  - interval: 1m
    name: AdvisorNoLeader
    input_series:
      - { series: 'advisor_leader{job="gaslift-advisor", instance="a"}', values: 0x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_leader{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
      - { series: 'advisor_leader{job="gaslift-advisor-sound", instance="b"}', values: 1x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor-sound", instance="a"}', values: 1x400 }
    alert_rule_test:
      - { alertname: AdvisorNoLeader, eval_time: 4m }
      - alertname: AdvisorNoLeader
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "No daemon runs the cycles." }

  - interval: 1m
    name: AdvisorNoRecentAdvice
    input_series:
      - { series: 'advisor_last_good_cycle_age_seconds{job="gaslift-advisor", instance="a"}', values: 3400+60x400 }
      - { series: 'advisor_cycle_interval_seconds{job="gaslift-advisor", instance="a"}', values: 900x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_last_good_cycle_age_seconds{job="gaslift-advisor-sound", instance="a"}', values: 3400x400 }
      - { series: 'advisor_cycle_interval_seconds{job="gaslift-advisor-sound", instance="a"}', values: 3600x400 }
      - { series: 'advisor_database_up{job="gaslift-advisor-sound", instance="a"}', values: 1x400 }
    alert_rule_test:
      - { alertname: AdvisorNoRecentAdvice, eval_time: 14m }
      - alertname: AdvisorNoRecentAdvice
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "No cycle has succeeded lately." }

  - interval: 1m
    name: AdvisorNoRecentAdvice, when no cycle has ever succeeded
    input_series:
      - { series: 'advisor_database_up{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_cycle_interval_seconds{job="gaslift-advisor", instance="a"}', values: 900x400 }
    alert_rule_test:
      - { alertname: AdvisorNoRecentAdvice, eval_time: 14m }
      - alertname: AdvisorNoRecentAdvice
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "No cycle has succeeded lately." }

  - interval: 1m
    name: AdvisorCyclesFailing
    input_series:
      - { series: 'advisor_last_cycle_failed{job="gaslift-advisor", instance="a", stage="optimize"}', values: 1x400 }
      - { series: 'advisor_last_cycle_failed{job="gaslift-advisor-sound", instance="a", stage="optimize"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorCyclesFailing, eval_time: 19m }
      - alertname: AdvisorCyclesFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, stage: optimize, severity: warning }
            exp_annotations: { summary: "Cycles fail at stage optimize." }

  - interval: 1m
    name: AdvisorCycleSlow
    input_series:
      - { series: 'advisor_cycle_running_seconds{job="gaslift-advisor", instance="a"}', values: 1900+60x400 }
      - { series: 'advisor_cycle_interval_seconds{job="gaslift-advisor", instance="a"}', values: 900x400 }
      - { series: 'advisor_cycle_running_seconds{job="gaslift-advisor-sound", instance="a"}', values: 100x400 }
      - { series: 'advisor_cycle_interval_seconds{job="gaslift-advisor-sound", instance="a"}', values: 10x400 }
    alert_rule_test:
      - alertname: AdvisorCycleSlow
        eval_time: 1m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: warning }
            exp_annotations: { summary: "A cycle on a has run far longer than the schedule allows." }

  - interval: 1m
    name: AdvisorHistorianFailing
    input_series:
      - { series: 'advisor_historian_up{job="gaslift-advisor", instance="a", read="history"}', values: 0x400 }
      - { series: 'advisor_historian_up{job="gaslift-advisor-sound", instance="a", read="history"}', values: 1x400 }
    alert_rule_test:
      - { alertname: AdvisorHistorianFailing, eval_time: 19m }
      - alertname: AdvisorHistorianFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, read: history, severity: warning }
            exp_annotations: { summary: "The historian's history reads fail." }

  - interval: 1m
    name: AdvisorSimulationsFailing
    input_series:
      - { series: 'advisor_simulation_failures_total{job="gaslift-advisor", instance="a"}', values: 0+1x400 }
      - { series: 'advisor_simulations_total{job="gaslift-advisor", instance="a"}', values: 0+2x400 }
      - { series: 'advisor_simulation_failures_total{job="gaslift-advisor-sound", instance="a"}', values: 0+1x400 }
      - { series: 'advisor_simulations_total{job="gaslift-advisor-sound", instance="a"}', values: 0+10x400 }
    alert_rule_test:
      - { alertname: AdvisorSimulationsFailing, eval_time: 29m }
      - alertname: AdvisorSimulationsFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: warning }
            exp_annotations: { summary: "Over a quarter of the simulations fail." }

  - interval: 1m
    name: AdvisorTagsBad
    input_series:
      - { series: 'advisor_tags{job="gaslift-advisor", instance="a", quality="stale"}', values: 2x400 }
      - { series: 'advisor_tags{job="gaslift-advisor-sound", instance="a", quality="stale"}', values: 0x400 }
      - { series: 'advisor_tags{job="gaslift-advisor-sound", instance="a", quality="good"}', values: 9x400 }
    alert_rule_test:
      - { alertname: AdvisorTagsBad, eval_time: 59m }
      - alertname: AdvisorTagsBad
        eval_time: 61m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, quality: stale, severity: warning }
            exp_annotations: { summary: "2 tags are stale." }

  - interval: 1m
    name: AdvisorOutsideLimits
    input_series:
      - { series: 'advisor_outside_limits{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_outside_limits{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorOutsideLimits, eval_time: 4m }
      - alertname: AdvisorOutsideLimits
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "The plant is outside a limit." }

  - interval: 1m
    name: AdvisorAdviceWaiting
    input_series:
      - { series: 'advisor_approvals_waiting{job="gaslift-advisor", instance="a", awaits="decision"}', values: 1x400 }
      - { series: 'advisor_approvals_waiting{job="gaslift-advisor-sound", instance="a", awaits="decision"}', values: 1x100 0x5 1x200 }
    alert_rule_test:
      - { alertname: AdvisorAdviceWaiting, eval_time: 239m }
      - alertname: AdvisorAdviceWaiting
        eval_time: 241m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: info }
            exp_annotations: { summary: "Advice has been waiting for a decision." }

  - interval: 1m
    name: AdvisorWriteFailed
    input_series:
      - { series: 'advisor_writes_total{job="gaslift-advisor", instance="a", outcome="unknown"}', values: 0x10 1x100 }
      - { series: 'advisor_writes_total{job="gaslift-advisor-sound", instance="a", outcome="unknown"}', values: 2x100 }
      - { series: 'advisor_writes_total{job="gaslift-advisor-sound", instance="a", outcome="applied"}', values: 0+1x100 }
      - { series: 'advisor_writes_in_doubt{job="gaslift-advisor-sound", instance="a"}', values: 0x100 }
    alert_rule_test:
      - alertname: AdvisorWriteFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "An approved setpoint was not seen to reach the plant." }

  - interval: 1m
    name: AdvisorApprovalNotCarriedOut
    input_series:
      - { series: 'advisor_approvals_total{job="gaslift-advisor", instance="a", outcome="lapsed"}', values: 0x10 1x100 }
      - { series: 'advisor_approvals_total{job="gaslift-advisor-sound", instance="a", outcome="lapsed"}', values: 2x100 }
      - { series: 'advisor_approvals_total{job="gaslift-advisor-sound", instance="a", outcome="applied"}', values: 0+1x100 }
    alert_rule_test:
      - alertname: AdvisorApprovalNotCarriedOut
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: warning }
            exp_annotations: { summary: "Approved advice was not carried out in full." }

  - interval: 1m
    name: A restore lowers the counters and raises nothing, but a failure just after it does
    input_series:
      - { series: 'advisor_writes_total{job="gaslift-advisor", instance="a", outcome="not_applied"}', values: 3x120 _x10 2x20 3x40 }
      - { series: 'advisor_approvals_total{job="gaslift-advisor", instance="a", outcome="failed"}', values: 3x120 _x10 2x60 }
      - { series: 'advisor_simulation_failures_total{job="gaslift-advisor", instance="a"}', values: 900x120 _x10 800x60 }
      - { series: 'advisor_simulations_total{job="gaslift-advisor", instance="a"}', values: 1000+1x120 _x10 900+1x60 }
    alert_rule_test:
      - { alertname: AdvisorWriteFailed, eval_time: 140m }
      - { alertname: AdvisorApprovalNotCarriedOut, eval_time: 140m }
      - { alertname: AdvisorSimulationsFailing, eval_time: 170m }
      - alertname: AdvisorWriteFailed
        eval_time: 160m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: critical }
            exp_annotations: { summary: "An approved setpoint was not seen to reach the plant." }

  - interval: 1m
    name: AdvisorWellTestOld, also for a well that has none
    input_series:
      - { series: 'advisor_well_test_age_seconds{job="gaslift-advisor", instance="a", well="W1"}', values: 7800000x400 }
      - { series: 'advisor_well_test_age_seconds{job="gaslift-advisor-sound", instance="a", well="W1"}', values: 7700000x400 }
      - { series: 'advisor_well_held{job="gaslift-advisor-sound", instance="a", well="W1"}', values: 0x400 }
      - { series: 'advisor_well_held{job="gaslift-advisor", instance="a", well="W2"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorWellTestOld, eval_time: 59m }
      - alertname: AdvisorWellTestOld
        eval_time: 61m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, well: W1, severity: info }
            exp_annotations: { summary: "W1 has had no accepted test for 90 days." }
          - exp_labels: { job: gaslift-advisor, well: W2, severity: info }
            exp_annotations: { summary: "W2 has had no accepted test for 90 days." }

  - interval: 1m
    name: AdvisorModelErrorHigh
    input_series:
      - { series: 'advisor_well_model_error_ratio{job="gaslift-advisor", instance="a", well="W1"}', values: 0.2x400 }
      - { series: 'advisor_well_model_error_ratio{job="gaslift-advisor-sound", instance="a", well="W1"}', values: 0.1x400 }
    alert_rule_test:
      - { alertname: AdvisorModelErrorHigh, eval_time: 359m }
      - alertname: AdvisorModelErrorHigh
        eval_time: 361m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, well: W1, severity: info }
            exp_annotations: { summary: "The model of W1 misses its tests by over 15%." }

  - interval: 1m
    name: AdvisorCertificateEnding
    input_series:
      - { series: 'advisor_certificate_expiry_timestamp_seconds{job="gaslift-advisor", instance="a", certificate="console"}', values: 2500000x400 }
      - { series: 'advisor_certificate_expiry_timestamp_seconds{job="gaslift-advisor-sound", instance="a", certificate="console"}', values: 2700000x400 }
    alert_rule_test:
      - { alertname: AdvisorCertificateEnding, eval_time: 59m }
      - alertname: AdvisorCertificateEnding
        eval_time: 61m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, certificate: console, severity: warning }
            exp_annotations: { summary: "The certificate console ends within 30 days, or has ended." }

  - interval: 1m
    name: AdvisorNotificationsFailing
    input_series:
      - { series: 'advisor_notification_receivers_failing{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_notification_receivers_failing{job="gaslift-advisor-sound", instance="a"}', values: 1x5 0x400 }
    alert_rule_test:
      - { alertname: AdvisorNotificationsFailing, eval_time: 14m }
      - alertname: AdvisorNotificationsFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, severity: warning }
            exp_annotations: { summary: "Notifications do not reach every receiver." }

  - interval: 1m
    name: AdvisorReloadFailed
    input_series:
      - { series: 'advisor_settings_reload_failed{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_settings_reload_failed{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorReloadFailed, eval_time: 4m }
      - alertname: AdvisorReloadFailed
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: warning }
            exp_annotations: { summary: "a refused its new settings, and runs on the old." }

  - interval: 1m
    name: AdvisorRestartNeeded
    input_series:
      - { series: 'advisor_restart_needed{job="gaslift-advisor", instance="a"}', values: 1x400 }
      - { series: 'advisor_restart_needed{job="gaslift-advisor-sound", instance="a"}', values: 0x400 }
    alert_rule_test:
      - { alertname: AdvisorRestartNeeded, eval_time: 59m }
      - alertname: AdvisorRestartNeeded
        eval_time: 61m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: info }
            exp_annotations: { summary: "a has changed settings that await a restart." }

  - interval: 1m
    name: AdvisorClockJumped
    input_series:
      - { series: 'advisor_clock_jumps_total{job="gaslift-advisor", instance="a"}', values: 0x10 1x100 }
      - { series: 'advisor_clock_jumps_total{job="gaslift-advisor-sound", instance="a"}', values: 1x10 0x100 }
    alert_rule_test:
      - alertname: AdvisorClockJumped
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: gaslift-advisor, instance: a, severity: warning }
            exp_annotations: { summary: "The clock of a has jumped." }
