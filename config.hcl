# A config to start from. To watch your own service, copy it and
# change the paths and the expressions. docs/reference/config.md lists every setting.

# Where records come from. Paths are relative to this file. The final * also
# covers rotated and gzipped files, so nothing is missed while driftcar is down.
source "file" "predictions" {
  paths    = ["logs/**/predictions*.jsonl*"]
  start_at = "beginning" # what is already there teaches the baseline

  # The format and the time are found by themselves. To say them outright:
  # format = "json"
  # time   = record.ts
}

# What to watch: one bit from each record, and one series for each model.
metric "classifier_errors" {
  source  = "predictions"
  explain = ["station"] # the fields that an alert may name; ["*"] is all

  extractor "expr" {
    where  = record.model != "shadow"
    bit    = record.predicted != record.actual
    labels = { model = record.model }
  }

  # These are the defaults. `driftcar tune` shows what tau costs and buys.
  detector {
    mode    = "adaptive" # learns bursts and daily cycles; "paper" is the published rule
    tau     = 6
    epsilon = 0
  }

  alert {
    direction = "up"
    compare   = "model" # a new model is held against the one before it
    min_shift = 0       # 0.02 would ignore shifts under two percentage points
    notify    = ["oncall"]
    labels    = { severity = "warning" }

    blind_after = "10m" # also alert when there has been no observation for this long
  }
}

# Who is told.
webhook "oncall" {
  url    = env("ONCALL_URL", "http://127.0.0.1:9480/")
  format = "json" # or slack, or alertmanager
}
