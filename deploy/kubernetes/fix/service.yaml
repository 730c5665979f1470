# Plain TCP, within the cluster. A Logon holds an API key, so end TLS at your load balancer.
apiVersion: v1
kind: Service
metadata: {name: gateway-fix}
spec:
  selector: {app.kubernetes.io/name: streamer, app.kubernetes.io/component: gateway}
  ports:
    - {name: fix, port: 9878, targetPort: fix}
