apiVersion: apps/v1
kind: Deployment
metadata: {name: calculator}
spec:
  replicas: 2 # one for each shard, and a standby
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: calculator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: calculator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/component: calculator}
      containers:
        - name: calculator
          image: streamer:0.1.0
          args:
            - run
            - /market
            - --kafka=$(KAFKA)
            - --prefix=$(PREFIX)
            - --shards=1
            - --http=0.0.0.0:9100
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: kafka, optional: true}
          ports:
            - {name: http, containerPort: 9100}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # A new pod is ready once it has caught up, so an update always leaves a warm standby.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi} # and none on the processor, since throttling delays values
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: market, mountPath: /market, readOnly: true}
            - {name: kafka-tls, mountPath: /etc/streamer/kafka-tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: market, persistentVolumeClaim: {claimName: market, readOnly: true}}
        - {name: kafka-tls, secret: {secretName: kafka-tls, optional: true}}
        - {name: tmp, emptyDir: {}}
---
# For Prometheus, which must also find a pod that is not ready.
apiVersion: v1
kind: Service
metadata: {name: calculator-pods}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: calculator}
  ports:
    - {name: http, port: 9100, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: calculator}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: calculator}
