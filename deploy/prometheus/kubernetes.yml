# For a Prometheus in the cluster. It finds the pods through their headless Services, and so needs
# no access to the Kubernetes API. Add a name to each job for each further market's namespace.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [recording.yml, alerts.yml]

scrape_configs:
  - job_name: streamer-calculator
    dns_sd_configs:
      - {names: [calculator-pods.streamer.svc.cluster.local], type: A, port: 9100}
    relabel_configs: &namespace-as-market
      - {source_labels: [__meta_dns_name], regex: '[^.]+\.([^.]+)\..*', target_label: market}

  - job_name: streamer-gateway
    dns_sd_configs:
      - {names: [gateway-pods.streamer.svc.cluster.local], type: A, port: 9100}
    relabel_configs: *namespace-as-market
