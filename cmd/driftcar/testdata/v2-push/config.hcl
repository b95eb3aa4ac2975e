source "push" "app" {
  listen_address = "127.0.0.1:0"
  id             = record.id
}

metric "pushed" {
  source       = "app"
  expire_after = "never"
  extractor "expr" { bit = record.bad }
}
