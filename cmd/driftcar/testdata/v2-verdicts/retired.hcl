
metric "retired" {
  source       = "app"
  expire_after = "never"
  extractor "counts" {
    where  = record.metric == "retired"
    ones   = record.errors
    total  = record.calls
    labels = { service = record.service }
  }
}
