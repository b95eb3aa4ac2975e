# The paper's own use: the share of connections that are SSL. Zeek must write
# JSON, with `@load policy/tuning/json-logs` in local.zeek.

source "file" "conn" {
  paths = ["/opt/zeek/logs/current/conn.log"]
}

metric "ssl_share" {
  source = "conn"
  extractor "expr" {
    # Zeek leaves service out when it recognises none, and lists several with commas.
    bit = contains(coalesce(record.service, "none"), "ssl")
  }
  alert { direction = "both" }
}
