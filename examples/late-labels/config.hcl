# A classifier whose true labels arrive hours later, in another file.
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

    # Predictions count in their own order, so one that never gets a label holds
    # back the later ones for all of `within`. If labels come in batches that are
    # each complete within an hour, this stops the waiting sooner:
    # settle = "1h"
  }
}
