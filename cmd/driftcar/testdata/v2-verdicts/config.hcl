source "push" "app" { listen_address = "127.0.0.1:0" }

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

metric "slight" {
  source       = "app"
  expire_after = "never"
  extractor "counts" {
    where  = record.metric == "slight"
    ones   = record.errors
    total  = record.calls
    labels = { service = record.service }
  }
  alert { min_shift = 0.02 }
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
