# driftcar as a native sidecar of a service that writes predictions to /logs. Needs Kubernetes 1.29.
# Replace both images; build driftcar's with the Dockerfile in this folder. See docs/deploy.md.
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
apiVersion: v1
kind: Service # gives each pod the name that its alerts link to
metadata:
  name: classifier-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true # the status page is of most use when the model is unwell
  selector: {app: classifier}
  ports:
    - {name: driftcar, port: 9479}
---
apiVersion: apps/v1
kind: StatefulSet # so that each pod keeps its baselines
metadata:
  name: classifier
spec:
  serviceName: classifier-pods
  selector:
    matchLabels: {app: classifier}
  template:
    metadata:
      labels: {app: classifier, driftcar: sidecar}
      # For a Prometheus that heeds these. Otherwise use podmonitor.yaml or ../prometheus/scrape.yml.
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9479"
    spec:
      securityContext:
        fsGroup: 65534 # lets driftcar write its state and read the logs
        fsGroupChangePolicy: OnRootMismatch
      initContainers:
        # It has no probes on purpose. A startup probe would hold the model back, and the
        # other two would take the pod out of service. Prometheus tells when driftcar is down.
        - name: driftcar
          image: driftcar
          restartPolicy: Always # starts before the model and stops after it
          args:
            - run
            - --retry-on-error # an exit would take the pod out of service too
            - --config.file=/etc/driftcar/config.hcl
            - --storage.path=/data
            - --web.listen-address=:9479
            - --web.hide-examples
            - --web.external-url=http://$(POD_NAME).classifier-pods.$(POD_NAMESPACE).svc:9479
          env:
            - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: POD_NAMESPACE, valueFrom: {fieldRef: {fieldPath: metadata.namespace}}}
            - {name: GOMEMLIMIT, value: 200MiB} # collect garbage before the limit is near
          ports:
            - {name: driftcar, containerPort: 9479}
          resources:
            # Memory beyond the request would make the whole pod likelier to be evicted.
            requests: {cpu: 10m, memory: 256Mi}
            limits: {memory: 256Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65534
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: logs, mountPath: /logs, readOnly: true}
            # Not with subPath, or edits of the ConfigMap would never arrive.
            - {name: config, mountPath: /etc/driftcar, readOnly: true}
            - {name: state, mountPath: /data}
      containers:
        - name: classifier
          image: classifier
          volumeMounts:
            - {name: logs, mountPath: /logs}
      volumes:
        - {name: logs, emptyDir: {}}
        # Optional, so that the pod starts without it.
        - {name: config, configMap: {name: driftcar, optional: true}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
