# driftcar as a sidecar of a service that writes predictions to /logs.
# Replace both images; build driftcar's with the Dockerfile in this folder.
apiVersion: v1
kind: ConfigMap
metadata:
  name: driftcar
data:
  config.hcl: |
    source "file" "predictions" {
      paths = ["/logs/predictions.jsonl*"]
    }

    metric "classifier_errors" {
      source = "predictions"
      extractor "expr" {
        bit    = record.predicted != record.actual
        labels = { model = record.model }
      }
      # Without this, one pod's recovery would resolve another's alert.
      alert { labels = { pod = env("HOSTNAME") } }
    }

    webhook "alertmanager" {
      format = "alertmanager"
      urls   = ["http://alertmanager-0.alertmanager:9093", "http://alertmanager-1.alertmanager:9093"]
    }
---
apiVersion: apps/v1
kind: StatefulSet # so that each pod keeps its baselines
metadata:
  name: classifier
spec:
  serviceName: classifier
  selector:
    matchLabels: {app: classifier}
  template:
    metadata:
      labels: {app: classifier}
    spec:
      securityContext:
        runAsNonRoot: true
        runAsUser: 65534
        fsGroup: 65534
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: classifier
          image: classifier
          volumeMounts:
            - {name: logs, mountPath: /logs}
        - name: driftcar
          image: driftcar
          args:
            - run
            - --config.file=/etc/driftcar/config.hcl
            - --storage.path=/data
            - --web.listen-address=:9479
          ports:
            - {name: driftcar, containerPort: 9479}
          # Plugins and a large state get five minutes to load.
          startupProbe:
            httpGet: {path: /-/ready, port: driftcar}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /-/healthy, port: driftcar}
          readinessProbe:
            httpGet: {path: /-/ready, port: driftcar}
          resources:
            requests: {cpu: 10m, memory: 32Mi}
            limits: {memory: 192Mi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: logs, mountPath: /logs, readOnly: true}
            # Not with subPath, or edits of the ConfigMap would never arrive.
            - {name: config, mountPath: /etc/driftcar, readOnly: true}
            - {name: state, mountPath: /data}
      volumes:
        - {name: logs, emptyDir: {}}
        - {name: config, configMap: {name: driftcar}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
