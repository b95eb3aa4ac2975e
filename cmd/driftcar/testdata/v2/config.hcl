source "file" "app" { paths = ["app.log"] }
source "file" "counts" { paths = ["counts.log"] }
source "file" "predictions" { paths = ["predictions.csv"] }
source "file" "hours" { paths = ["hours.csv"] }
source "file" "labels" { paths = ["labels.csv"] }

metric "errors" {
  source       = "app"
  expire_after = "never"
  extractor "expr" {
    bit    = record.wrong
    labels = { model = record.model }
  }
  explain = ["*"]
  alert {
    accept_after = "never"
    blind_after  = "1h"
  }
}

metric "counted" {
  source       = "counts"
  expire_after = "never"
  extractor "counts" {
    ones       = record.errors
    total      = record.calls
    cumulative = true
  }
}

metric "joined" {
  source       = "predictions"
  expire_after = "never"
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    bit          = record.predicted != truth.actual
    within       = "100y"
  }
}

metric "daily" {
  source       = "hours"
  expire_after = "never"
  extractor "counts" {
    ones  = record.errors
    total = record.calls
  }
}

webhook "oncall" { url = env("ONCALL_URL") }
