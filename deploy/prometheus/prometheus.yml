# For compose.yaml. Elsewhere change the targets, but keep the jobs' names and the `market` label:
# the rules and the dashboard use them.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [recording.yml, alerts.yml]

scrape_configs:
  - job_name: streamer-calculator
    static_configs:
      - targets: ["calculator:9100", "standby:9100"]
        labels: {market: SIMULATED}

  - job_name: streamer-gateway
    static_configs:
      - targets: ["gateway:9100"]
        labels: {market: SIMULATED}
