# promtool test rules rules_daily_test.yml
# Sources that deliver once a day. A day has 96 samples.
rule_files: [rules.yml]
evaluation_interval: 1h

tests:
  # No alert at any time: for a daily file of labels, whose folder is empty at first; for
  # labels that are made in office hours; or for a daily file of predictions.
  - interval: 15m
    input_series:
      - {series: 'driftcar_build_info', values: "1x288"}
      - {series: 'driftcar_records_total{source="labels"}', values: "0x95 600x95 1200x96"}
      - {series: 'driftcar_source_up{source="labels"}', values: "0x95 1x192"}
      - {series: 'driftcar_source_truth_only{source="labels"}', values: "1x288"}
      - {series: 'driftcar_join_coverage_ratio{metric="errors"}', values: "0x95 0.1-0.001x95 0.1-0.001x96"}
      - {series: 'driftcar_records_total{source="reviews"}', values: "0+1x31 32x63 32+1x31 64x63 64+1x31 96x63"}
      - {series: 'driftcar_source_truth_only{source="reviews"}', values: "1x288"}
      - {series: 'driftcar_records_total{source="batch"}', values: "0 6000x95 12000x95 18000x95"}
      - {series: 'driftcar_source_truth_only{source="batch"}', values: "0x288"}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS[3d])', eval_time: 71h, exp_samples: []}

  # The labels stop, another folder of them never has a file, and a steady log stays silent.
  - interval: 15m
    input_series:
      - {series: 'driftcar_records_total{source="labels"}', values: "0x3 600x420"}
      - {series: 'driftcar_source_truth_only{source="labels"}', values: "1x420"}
      - {series: 'driftcar_join_coverage_ratio{metric="errors"}', values: "0.1x3 0.02x420"}
      - {series: 'driftcar_source_up{source="mistyped"}', values: "0x420"}
      - {series: 'driftcar_source_truth_only{source="mistyped"}', values: "1x420"}
      - {series: 'driftcar_records_total{source="log"}', values: "0+10x40 400x380"}
    alert_rule_test:
      - {eval_time: 95h, alertname: DriftcarSourceStopped}
      - {eval_time: 95h, alertname: DriftcarSourceDown}
      - eval_time: 100h
        alertname: DriftcarSourceStopped
        exp_alerts:
          - exp_labels: {source: labels, severity: warning}
            exp_annotations: {summary: "Source labels has given no record for four days."}
      - eval_time: 100h
        alertname: DriftcarSourceDown
        exp_alerts:
          - exp_labels: {source: mistyped, severity: warning}
            exp_annotations: {summary: "Source mistyped cannot be read. The status page says why."}
      - eval_time: 100h
        alertname: DriftcarSourceSilent
        exp_alerts:
          - exp_labels: {source: log, severity: warning}
            exp_annotations: {summary: "Source log has given no record for 30 minutes."}
      - eval_time: 100h
        alertname: DriftcarLabelsMissing
        exp_alerts:
          - exp_labels: {metric: errors, severity: warning}
            exp_annotations: {summary: "Far fewer records of errors have their truth than usual."}
