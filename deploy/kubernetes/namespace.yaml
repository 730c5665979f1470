apiVersion: v1
kind: Namespace
metadata:
  name: streamer
  labels: {pod-security.kubernetes.io/enforce: restricted}
