# In this folder of a clone: go build && driftcar check sample.jsonl

plugin "topk" { command = ["./topk"] }

source "file" "rankings" {
  paths = ["rankings.jsonl*"]
}

metric "top3_misses" {
  source = "rankings"
  extractor "topk" { k = 3 }
}
