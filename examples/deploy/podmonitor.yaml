# Has the Prometheus Operator scrape the sidecars of kubernetes.yaml.
# Add the labels that your Prometheus's podMonitorSelector asks for.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: driftcar
spec:
  selector:
    matchLabels: {driftcar: sidecar}
  podMetricsEndpoints:
    - port: driftcar
      relabelings:
        - {targetLabel: job, replacement: driftcar}
        # A pod keeps its name when it is replaced, but not its address.
        - {targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name]}
