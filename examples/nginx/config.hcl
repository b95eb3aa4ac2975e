# The share of 5xx replies, for the whole server and for each top-level path.

source "file" "nginx" {
  paths  = ["/var/log/nginx/access.log*"]
  format = "access"
}

metric "http_5xx" {
  source = "nginx"
  extractor "expr" { bit = record.status >= 500 }
}

metric "http_5xx_by_section" {
  source = "nginx"
  extractor "expr" {
    # Name the sections: scanners would otherwise make a series of every path they try.
    bit    = record.status >= 500
    labels = { section = coalesce(regex(record.path, "^/(api|login|static)\\b"), "other") }
  }
  alert { min_shift = 0.005 }
}
