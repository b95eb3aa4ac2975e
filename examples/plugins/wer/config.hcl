# In this folder: driftcar scan --config.file=config.hcl
# PYTHON must have grpcio and protobuf, as Debian's python3-grpcio and python3-protobuf give it.

plugin "wer" {
  command = [env("PYTHON", "python3"), "wer.py"]
  env     = { PYTHONPATH = "../../../plugins/python", PYTHONDONTWRITEBYTECODE = "1" }
}

source "file" "transcripts" {
  paths = ["transcripts.jsonl*"]
}

source "file" "corrections" {
  paths = ["corrections.csv"]
}

metric "word_error_rate" {
  source = "transcripts"
  extractor "join" {
    truth_source = "corrections"
    key          = record.call
    within       = "7d"
    plugin "wer" {}
  }
}
