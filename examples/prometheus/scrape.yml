# For a Prometheus in the cluster: scrapes every container port that is named driftcar.
rule_files: [rules.yml]

scrape_configs:
  - job_name: driftcar
    kubernetes_sd_configs:
      - role: pod
    relabel_configs:
      - {action: keep, source_labels: [__meta_kubernetes_pod_container_port_name], regex: driftcar}
      - {target_label: namespace, source_labels: [__meta_kubernetes_namespace]}
      # A pod keeps its name when it is replaced, but not its address.
      - {target_label: instance, source_labels: [__meta_kubernetes_pod_name]}
