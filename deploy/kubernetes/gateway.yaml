apiVersion: apps/v1
kind: Deployment
metadata: {name: gateway}
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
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
            matchLabels: {app.kubernetes.io/component: gateway}
      containers:
        - name: gateway
          image: streamer:0.1.0
          args:
            - gateway
            - /market
            - --kafka=$(KAFKA)
            - --prefix=$(PREFIX)
            - --http=0.0.0.0:8400
            - --monitoring=0.0.0.0:9100
            - --keys=/etc/streamer/gateway/keys.toml
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: kafka, optional: true}
          ports:
            - {name: http, containerPort: 8400}
            - {name: monitoring, containerPort: 9100}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: market, mountPath: /market, readOnly: true}
            - {name: keys, mountPath: /etc/streamer/gateway, readOnly: true}
            - {name: kafka-tls, mountPath: /etc/streamer/kafka-tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: market, persistentVolumeClaim: {claimName: market, readOnly: true}}
        - {name: keys, secret: {secretName: gateway-keys}}
        - {name: kafka-tls, secret: {secretName: kafka-tls, optional: true}}
        - {name: tmp, emptyDir: {}}
---
# Plain HTTP, within the cluster. End TLS at your ingress.
apiVersion: v1
kind: Service
metadata: {name: gateway}
spec:
  selector: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
  ports:
    - {name: http, port: 8400, targetPort: http}
---
# For Prometheus, which must also find a pod that is not ready.
apiVersion: v1
kind: Service
metadata: {name: gateway-pods}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
  ports:
    - {name: monitoring, port: 9100, targetPort: monitoring}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: gateway}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
