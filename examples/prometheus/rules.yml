groups:
  - name: driftcar
    rules:
      # Leave this one out if driftcar sends to Alertmanager itself.
      - alert: DriftcarRateShift
        expr: driftcar_current_ratio and driftcar_alert_firing == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.metric }} has shifted, and is at {{ $value | humanizePercentage }}."

      # Change the job to the one that scrapes driftcar. The second line is for the example
      # manifest's pod label. The third finds any instance that has been down less than a day.
      - alert: DriftcarDown
        expr: >
          up{job="driftcar"} == 0
          or up{driftcar="sidecar"} == 0
          or up == 0 and on(job, instance) last_over_time(driftcar_build_info[1d])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "driftcar at {{ $labels.instance }} is down, so it sends no alerts."

      - alert: DriftcarAbsent
        expr: absent(driftcar_build_info)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "No driftcar is being scraped."

      # A source is steady if it gave records in three half hours running, which a daily file does not.
      - record: source:driftcar_steady
        expr: >
          increase(driftcar_records_total[30m]) > 0
            and increase(driftcar_records_total[30m] offset 30m) > 0
            and increase(driftcar_records_total[30m] offset 1h) > 0

      # Lengthen this one's 30m if your service is idle at night.
      - alert: DriftcarSourceSilent
        expr: >
          increase(driftcar_records_total[30m]) == 0 and last_over_time(source:driftcar_steady[5d])
            unless driftcar_source_truth_only == 1
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} has given no record for 30 minutes."

      # This one is for labels and daily files. Four days allow for a long weekend.
      - alert: DriftcarSourceStopped
        expr: >
          increase(driftcar_records_total[4d]) == 0 and driftcar_records_total
            and last_over_time(driftcar_records_total[1d] offset 4d)
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} has given no record for four days."

      # A folder of labels is empty before the first delivery, and may be between two, so it gets four days.
      - alert: DriftcarSourceDown
        expr: >
          driftcar_source_up == 0 unless driftcar_source_truth_only == 1
          or driftcar_source_up == 0 and max_over_time(driftcar_source_up[4d]) == 0
            and last_over_time(driftcar_source_up[1d] offset 4d)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} cannot be read. The status page says why."

      - alert: DriftcarSourceBehind
        expr: min_over_time(driftcar_source_lag_bytes[10m]) > 10e6
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Source {{ $labels.source }} is not keeping up."

      - alert: DriftcarSkippingRecords
        expr: >
          rate(driftcar_records_skipped_total[10m])
            > ignoring(metric, reason) group_left 0.05 * rate(driftcar_records_total[10m])
          or rate(driftcar_records_skipped_total{reason="series_limit"}[10m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.metric }} is skipping records as {{ $labels.reason }}."

      # Coverage falls between two deliveries of labels, so peaks are compared.
      - alert: DriftcarLabelsMissing
        expr: >
          max_over_time(driftcar_join_coverage_ratio[3d]) < 0.5 * max_over_time(driftcar_join_coverage_ratio[14d])
            and driftcar_join_coverage_ratio
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Far fewer records of {{ $labels.metric }} have their truth than usual."

      - alert: DriftcarPluginDown
        expr: avg_over_time(driftcar_plugin_up[5m]) < 0.5
        labels: {severity: critical}
        annotations:
          summary: "Plugin {{ $labels.plugin }} is down, and its source is waiting."

      # Failures with an empty queue are reminders to Alertmanager, or events that are still owed.
      - alert: DriftcarWebhookFailing
        expr: >
          max_over_time(driftcar_webhook_up[5m]) == 0
            and (driftcar_webhook_queued_events > 0 or increase(driftcar_webhook_failures_total[15m]) > 0)
          or sum without(reason) (increase(driftcar_webhook_dropped_total[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Webhook {{ $labels.webhook }} is not taking alerts."

      - alert: DriftcarStateAtRisk
        expr: driftcar_checkpoint_last_successful == 0 or driftcar_state_damaged == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "driftcar cannot save its state, or found it damaged."

      - alert: DriftcarReloadFailed
        expr: driftcar_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "driftcar refused its new config. The old one runs on, but a restart would fail."
