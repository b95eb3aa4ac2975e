# In this folder: driftcar check sample.jsonl
# PYTHON must have grpcio and protobuf, as Debian's python3-grpcio and python3-protobuf give it.

plugin "jsonanswer" {
  command = [env("PYTHON", "python3"), "jsonanswer.py"]
  env     = { PYTHONPATH = "../../../plugins/python", PYTHONDONTWRITEBYTECODE = "1" }
}

source "file" "completions" {
  paths = ["completions.jsonl*"]
}

metric "bad_answers" {
  source = "completions"
  extractor "jsonanswer" {
    field    = "answer"
    required = ["sentiment", "confidence"]
  }
}
