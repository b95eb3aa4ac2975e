# Watches the sum of all sidecars, and so sees a shift too small for any one of
# them. Two may run side by side: Alertmanager merges their alerts.

source "prometheus_query" "fleet" {
  url      = env("PROMETHEUS_URL", "http://127.0.0.1:9090")
  interval = env("INTERVAL", "15s") # no shorter than Prometheus's scrape_interval
  delay    = env("DELAY", "30s")    # more than its scrape_timeout
  history  = env("HISTORY", "6h")   # the baseline, at the very first start
}

metric "fleet_errors" {
  source = "fleet"
  extractor "counters" {
    ones  = "driftcar_ones_total{metric='classifier_errors'}"
    total = "driftcar_observations_total{metric='classifier_errors'}"
    by    = ["model"]
  }
}

webhook "alertmanager" {
  format = "alertmanager"
  urls   = [env("ALERTMANAGER_URL", "http://127.0.0.1:9093")] # every member of the cluster
}
