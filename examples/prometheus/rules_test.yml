# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'driftcar_alert_firing{metric="errors",model="m1"}', values: "0x9 1x10"}
      - {series: 'driftcar_current_ratio{metric="errors",model="m1"}', values: "0.05x9 0.2x10"}
    alert_rule_test:
      - {eval_time: 5m, alertname: DriftcarRateShift}
      - eval_time: 12m
        alertname: DriftcarRateShift
        exp_alerts:
          - exp_labels: {metric: errors, model: m1, severity: warning}
            exp_annotations: {summary: "errors has shifted, and is at 20%."}

  - interval: 1m
    input_series:
      - {series: 'driftcar_records_total{source="quiet"}', values: "0+100x90 9000x60"}
      - {series: 'driftcar_records_total{source="busy"}', values: "0+100x150"}
      - {series: 'driftcar_records_skipped_total{source="busy",metric="errors",reason="malformed"}', values: "0+1x150"}
      - {series: 'driftcar_records_skipped_total{source="busy",metric="errors",reason="missing_field"}', values: "0+20x150"}
    alert_rule_test:
      - {eval_time: 115m, alertname: DriftcarSourceSilent}
      - eval_time: 125m
        alertname: DriftcarSourceSilent
        exp_alerts:
          - exp_labels: {source: quiet, severity: warning}
            exp_annotations: {summary: "Source quiet has given no record for 30 minutes."}
      - eval_time: 45m
        alertname: DriftcarSkippingRecords
        exp_alerts:
          - exp_labels: {source: busy, metric: errors, reason: missing_field, severity: warning}
            exp_annotations: {summary: "errors is skipping records as missing_field."}

  - interval: 1m
    input_series:
      - {series: 'driftcar_plugin_up{metric="misses",plugin="topk"}', values: "1x4 0 1x4 0x10"}
    alert_rule_test:
      - {eval_time: 6m, alertname: DriftcarPluginDown} # one restart is no alert
      - eval_time: 16m
        alertname: DriftcarPluginDown
        exp_alerts:
          - exp_labels: {metric: misses, plugin: topk, severity: critical}
            exp_annotations: {summary: "Plugin topk is down, and its source is waiting."}

  - interval: 1m
    input_series:
      - {series: 'driftcar_webhook_up{webhook="oncall"}', values: "1x4 0x15"}
      - {series: 'driftcar_webhook_queued_events{webhook="oncall"}', values: "0x4 2x15"}
      - {series: 'driftcar_webhook_dropped_total{webhook="chat",reason="refused"}', values: "0x9 1x10"}
    alert_rule_test:
      - {eval_time: 6m, alertname: DriftcarWebhookFailing}
      - eval_time: 15m
        alertname: DriftcarWebhookFailing
        exp_alerts:
          - exp_labels: {webhook: oncall, severity: critical}
            exp_annotations: {summary: "Webhook oncall is not taking alerts."}
          - exp_labels: {webhook: chat, severity: critical}
            exp_annotations: {summary: "Webhook chat is not taking alerts."}

  # Reminders fail, with nothing queued. One failed reminder is no alert.
  - interval: 1m
    input_series:
      - {series: 'driftcar_webhook_up{webhook="am"}', values: "1x4 0x15"}
      - {series: 'driftcar_webhook_queued_events{webhook="am"}', values: "0x20"}
      - {series: 'driftcar_webhook_failures_total{webhook="am"}', values: "0x4 1+1x15"}
      - {series: 'driftcar_webhook_up{webhook="blip"}', values: "1x9 0 1x9"}
      - {series: 'driftcar_webhook_failures_total{webhook="blip"}', values: "0x9 1x10"}
    alert_rule_test:
      - {eval_time: 6m, alertname: DriftcarWebhookFailing}
      - eval_time: 12m
        alertname: DriftcarWebhookFailing
        exp_alerts:
          - exp_labels: {webhook: am, severity: critical}
            exp_annotations: {summary: "Webhook am is not taking alerts."}

  # One driftcar dies, one only restarts, two never start, and another job's target is down.
  - interval: 1m
    input_series:
      - {series: 'up{job="pods",instance="dead"}', values: "1x4 0x25"}
      - {series: 'driftcar_build_info{job="pods",instance="dead"}', values: "1x4 stale"}
      - {series: 'up{job="pods",instance="restarted"}', values: "1x4 0 1x24"}
      - {series: 'driftcar_build_info{job="pods",instance="restarted"}', values: "1x4 stale 1x24"}
      - {series: 'up{job="driftcar",instance="unborn"}', values: "0x30"}
      - {series: 'up{job="pods",driftcar="sidecar",instance="misconfigured"}', values: "0x30"}
      - {series: 'up{job="node",instance="other"}', values: "0x30"}
    alert_rule_test:
      - {eval_time: 4m, alertname: DriftcarDown}
      - {eval_time: 25m, alertname: DriftcarAbsent}
      - eval_time: 25m
        alertname: DriftcarDown
        exp_alerts:
          - exp_labels: {job: pods, instance: dead, severity: critical}
            exp_annotations: {summary: "driftcar at dead is down, so it sends no alerts."}
          - exp_labels: {job: pods, driftcar: sidecar, instance: misconfigured, severity: critical}
            exp_annotations: {summary: "driftcar at misconfigured is down, so it sends no alerts."}
          - exp_labels: {job: driftcar, instance: unborn, severity: critical}
            exp_annotations: {summary: "driftcar at unborn is down, so it sends no alerts."}

  # The only driftcar leaves service discovery.
  - interval: 1m
    input_series:
      - {series: 'driftcar_build_info{job="pods",instance="gone"}', values: "1x4 stale"}
    alert_rule_test:
      - {eval_time: 10m, alertname: DriftcarAbsent}
      - eval_time: 16m
        alertname: DriftcarAbsent
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No driftcar is being scraped."}
