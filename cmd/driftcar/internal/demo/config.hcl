# The config that `driftcar demo` runs. docs/reference/config.md lists every setting.

source "file" "predictions" {
  paths    = ["logs/predictions*.jsonl"]
  start_at = "beginning"
}

source "file" "labels" {
  paths    = ["logs/labels.jsonl"]
  start_at = "beginning"
}

metric "classifier_errors" {
  source  = "predictions"
  explain = ["station"]

  extractor "join" {
    truth_source = "labels"
    key          = record.id
    within       = "1m"
    bit          = record.predicted != truth.actual
    confidence   = max(record.probability, 1 - record.probability) # adds classifier_errors_estimated
    labels       = { model = record.model }
  }

  alert {
    direction = "up"
    compare   = "model"
    for       = "1s" # long enough for an alert to name the station
    notify    = ["oncall"]
  }
}

webhook "oncall" {
  url = env("ONCALL_URL") # the demo's own receiver
}
