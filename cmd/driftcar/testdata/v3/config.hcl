source "push" "app" { listen_address = "127.0.0.1:0" }
source "push" "requests" {
  listen_address = "127.0.0.1:0"
  id             = record.id
}
source "file" "labels" { paths = ["labels.csv"] }

plugin "grader" {
  command = ["./grader"]
  env     = { DRIFTCAR_TEST_PLUGIN = "grader" }
}

metric "rates" {
  source       = "app"
  expire_after = "never"
  extractor "counts" {
    where  = record.metric == "rates"
    ones   = record.errors
    total  = record.calls
    labels = { service = record.service }
  }
}

metric "patient" {
  source       = "app"
  expire_after = "never"
  extractor "counts" {
    where  = record.metric == "patient"
    ones   = record.errors
    total  = record.calls
    labels = { service = record.service }
  }
  alert { for = "6h" }
}

metric "versions" {
  source       = "app"
  expire_after = "never"
  extractor "counts" {
    where  = record.metric == "versions"
    ones   = record.errors
    total  = record.calls
    labels = { service = record.service }
  }
  alert { compare = "service" }
}

metric "scores" {
  source       = "requests"
  expire_after = "never"
  explain      = ["device"]
  extractor "expr" { value = record.score }
}

metric "errors" {
  source       = "requests"
  expire_after = "never"
  extractor "expr" {
    bit        = record.wrong
    confidence = record.sure
  }
}

metric "joined" {
  source       = "requests"
  expire_after = "never"
  extractor "join" {
    truth_source = "labels"
    where        = record.id >= 7990
    key          = record.id
    within       = "100y"
    bit          = record.answer != truth.expected
  }
}

metric "graded" {
  source       = "requests"
  expire_after = "never"
  extractor "join" {
    truth_source = "labels"
    where        = record.id >= 7990
    key          = record.id
    within       = "100y"
    plugin "grader" {}
  }
}

webhook "oncall" { url = env("ONCALL_URL") }
