# A classifier whose true labels arrive days later, if at all, in another file.
# In this folder: driftcar scan --config.file config.hcl

source "file" "predictions" {
  paths = ["predictions*.jsonl*"]
}

source "file" "labels" {
  paths = ["labels*.csv"]
}

metric "classifier_errors" {
  source = "predictions"

  extractor "join" {
    truth_source = "labels"
    key          = record.id
    truth_key    = truth.prediction_id
    bit          = record.predicted != truth.actual
    labels       = { model = record.model }
    within       = "72h"
  }
}
