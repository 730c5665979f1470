# One market, in a namespace of its own. docs/operator/deployment.md says what to supply.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: streamer

resources:
  - namespace.yaml
  - storage.yaml
  - calculator.yaml
  - end-of-day.yaml
  - gateway.yaml

components: [] # [fix] turns the FIX feed on

images:
  - {name: streamer, newName: streamer, newTag: 0.1.0} # newName: where you pushed it

configMapGenerator:
  - name: settings
    literals:
      - KAFKA=kafka.kafka:9092
      - PREFIX=streamer
      - STREAMER_LOG_FORMAT=json
