# Runs beside each replica. It only counts: the watcher does the alerting.

source "file" "predictions" {
  paths = ["predictions.jsonl*"]
}

metric "classifier_errors" {
  source = "predictions"
  extractor "expr" {
    bit    = record.predicted != record.actual
    labels = { model = record.model }
  }
}
