# The gateway also serves FIX, under the same keys.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

resources:
  - service.yaml

patches:
  - target: {kind: Deployment, name: gateway}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --fix=0.0.0.0:9878
      - op: add
        path: /spec/template/spec/containers/0/ports/-
        value: {name: fix, containerPort: 9878}
