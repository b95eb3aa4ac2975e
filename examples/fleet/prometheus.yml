global:
  scrape_interval: 15s

scrape_configs:
  - job_name: driftcar
    static_configs:
      - targets: ["127.0.0.1:9481", "127.0.0.1:9482", "127.0.0.1:9483", "127.0.0.1:9484"]
