# `critical` means that readers are getting wrong values or none, or soon will.
groups:
  - name: streamer-processes
    rules:
      # A pod that is deleted leaves no `up` at all, so the markets of the last day are remembered.
      - alert: StreamerDown
        expr: |
          (
            group by (market) (last_over_time(up{job="streamer-calculator"}[1d]))
            unless on (market) up{job="streamer-calculator"} == 1
          )
          or on () absent(up{job="streamer-calculator"})
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No calculator answers.
          runbook: docs/operator/runbook.md#streamerdown

      - alert: StreamerProcessDown
        expr: up{job=~"streamer-(calculator|gateway)"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          runbook: docs/operator/runbook.md#streamerprocessdown

      - alert: StreamerRestarting
        expr: changes(streamer_process_start_time_seconds[15m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting."
          runbook: docs/operator/runbook.md#streamerrestarting

      - alert: StreamerNotReady
        expr: streamer_ready == 0 unless streamer_standing_in == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is not ready; its /readyz says why."
          runbook: docs/operator/runbook.md#streamernotready

      - alert: StreamerNoLeader
        expr: max by (market, shard) (streamer_leader) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Nobody leads shard {{ $labels.shard }}.
          runbook: docs/operator/runbook.md#streamernoleader

      - alert: StreamerTwoLeaders
        expr: sum by (market, shard) (streamer_leader) > 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Several calculators claim shard {{ $labels.shard }}.
          runbook: docs/operator/runbook.md#streamertwoleaders

      - alert: StreamerNoStandby
        expr: |
          group by (market) (streamer_leader)
          unless on (market) max by (market, instance) (streamer_leader) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No calculator is standing by.
          runbook: docs/operator/runbook.md#streamernostandby

      - alert: StreamerLeaderFlapping
        expr: |
          max_over_time(market_shard:streamer_epoch:max[15m])
          - min_over_time(market_shard:streamer_epoch:max[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: Shard {{ $labels.shard }} keeps changing leader.
          runbook: docs/operator/runbook.md#streamerleaderflapping

  - name: streamer-values
    rules:
      - alert: StreamerValuesOverdue
        expr: max by (market, shard) (streamer_value_delay_seconds) > 10
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: Official values of shard {{ $labels.shard }} are overdue.
          runbook: docs/operator/runbook.md#streamervaluesoverdue

      - alert: StreamerValuesLate
        expr: sum by (market) (rate(streamer_late_values_total[1m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Official values keep going out marked late.
          runbook: docs/operator/runbook.md#streamervalueslate

      - alert: StreamerLatencyHigh
        expr: |
          histogram_quantile(
            0.99, sum by (market, le) (rate(streamer_tick_to_publish_seconds_bucket[1m]))
          ) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of live values come more than a second after their tick.
          runbook: docs/operator/runbook.md#streamerlatencyhigh

      - alert: StreamerCommitsFailing
        expr: sum by (market) (increase(streamer_commit_failures_total[10m])) > 2
        labels: {severity: warning}
        annotations:
          summary: Commits to Kafka are failing.
          runbook: docs/operator/runbook.md#streamercommitsfailing

      - alert: StreamerSeriesStale
        expr: sum by (market) (streamer_series{status="stale"}) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some series are stale.
          runbook: docs/operator/runbook.md#streamerseriesstale

      - alert: StreamerSeriesIndicative
        expr: |
          (
            sum by (market) (streamer_series{status="indicative"})
            - sum by (market) (streamer_doubted_series or 0 * streamer_series)
          ) > 0
          unless on (market) (streamer_standing_in == 1 or streamer_ticks_lost == 1)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Some series have not reached their opening coverage.
          runbook: docs/operator/runbook.md#streamerseriesindicative

      - alert: StreamerSeriesInDoubt
        expr: sum by (market) (streamer_doubted_series) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Some series stay indicative because of prices in doubt.
          runbook: docs/operator/runbook.md#streamerseriesindoubt

      - alert: StreamerSettlementWithheld
        expr: sum by (market) (max_over_time(streamer_settlements_withheld[2m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A settlement value was withheld, and has not been given.
          runbook: docs/operator/runbook.md#streamersettlementwithheld

      - alert: StreamerSeriesHeld
        expr: sum by (market) (streamer_series{status="held"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Some series are still held by an operator.
          runbook: docs/operator/runbook.md#streamerseriesheld

      - alert: StreamerCoverageLow
        expr: |
          min by (market) (streamer_min_coverage_ratio) < 0.5
          and on (market) streamer_market_open == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Less than half of some basket has traded today.
          runbook: docs/operator/runbook.md#streamercoveragelow

  - name: streamer-ticks
    rules:
      - alert: StreamerFeedSilent
        expr: |
          sum by (market) (market_verdict:streamer_ticks:rate1m{verdict="trade"}) == 0
          and on (market) streamer_market_open == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No trade has been accepted for three minutes, in trading hours.
          runbook: docs/operator/runbook.md#streamerfeedsilent

      - alert: StreamerTicksSetAside
        expr: |
          sum by (market) (market_verdict:streamer_ticks_set_aside:rate1m)
          / sum by (market) (market_verdict:streamer_ticks:rate1m{verdict!="unknown_symbol"}) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of ticks are being set aside.
          runbook: docs/operator/runbook.md#streamertickssetaside

      - alert: StreamerFeedError
        expr: |
          max by (market) (increase(streamer_ticks_total{verdict=~"feed_error|stale_alias"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: The feed has reported an error, or contradicts an alias.
          runbook: docs/operator/runbook.md#streamerfeederror

      - alert: StreamerPriceHeld
        expr: max by (market) (streamer_held_prices) > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A price is held for moving too far.
          runbook: docs/operator/runbook.md#streamerpriceheld

      - alert: StreamerFeedSuspect
        expr: max by (market) (streamer_feed_warnings) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The feed's clock is hours off, or a member seems to have a new symbol.
          runbook: docs/operator/runbook.md#streamerfeedsuspect

      - alert: StreamerTickLag
        expr: sum by (market, instance) (streamer_lag_offsets) > 100000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is behind the tick topic."
          runbook: docs/operator/runbook.md#streamerticklag

      - alert: StreamerTicksLost
        expr: max by (market) (streamer_ticks_lost) == 1
        labels: {severity: critical}
        annotations:
          summary: Kafka has lost ticks of the day, so values are indicative.
          runbook: docs/operator/runbook.md#streamertickslost

  - name: streamer-official
    rules:
      - alert: StreamerOfficialGap
        expr: |
          max by (market, series) (abs(streamer_official_gap_bp)) > 1
          and on (market) streamer_market_open == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.series }} is over a basis point from its owner's values."
          runbook: docs/operator/runbook.md#streamerofficialgap

      - alert: StreamerOfficialSilent
        expr: |
          max by (market, series) (streamer_official_silent) == 1
          and on (market) streamer_market_open == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.series }} has no values of its owner's to be compared with."
          runbook: docs/operator/runbook.md#streamerofficialsilent

  - name: streamer-states
    rules:
      # `eod --follow` waits two hours for official closes.
      - alert: StreamerEndOfDayLate
        expr: max by (market) (streamer_awaiting_state) == 1
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: The day closed three hours ago, and has not been signed.
          runbook: docs/operator/runbook.md#streamerendofdaylate

      - alert: StreamerStateDueSoon
        expr: |
          min by (market) (streamer_next_open_timestamp_seconds) - time() < 3600
          and on (market) streamer_awaiting_state == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The market opens within the hour, and has no state.
          runbook: docs/operator/runbook.md#streamerstateduesoon

      - alert: StreamerStandingIn
        expr: max by (market) (streamer_standing_in) == 1
        labels: {severity: critical}
        annotations:
          summary: No state is signed for today, so values are indicative.
          runbook: docs/operator/runbook.md#streamerstandingin

      - alert: StreamerStateRefused
        expr: max by (market) (increase(streamer_states_refused_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A state was refused.
          runbook: docs/operator/runbook.md#streamerstaterefused

      - alert: StreamerStatesDiffer
        expr: |
          max by (market) (streamer_state_version) > min by (market) (streamer_state_version > 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Calculators are running different states.
          runbook: docs/operator/runbook.md#streamerstatesdiffer

  - name: streamer-gateway
    rules:
      - alert: StreamerGatewayDown
        expr: |
          group by (market) (last_over_time(up{job="streamer-gateway"}[1d]))
          unless on (market) streamer_gateway_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No gateway is ready.
          runbook: docs/operator/runbook.md#streamergatewaydown

      - alert: StreamerGatewayStale
        expr: streamer_gateway_overdue_series > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is showing series as stale."
          runbook: docs/operator/runbook.md#streamergatewaystale

      - alert: StreamerGatewayDroppingClients
        expr: sum by (market) (increase(streamer_gateway_dropped_total[10m])) > 10
        labels: {severity: warning}
        annotations:
          summary: The gateways are cutting off slow clients.
          runbook: docs/operator/runbook.md#streamergatewaydroppingclients

      - alert: StreamerGatewayKeysOutdated
        expr: max by (market) (streamer_gateway_keys_outdated) > 0
        labels: {severity: warning}
        annotations:
          summary: A gateway cannot read its keys file, so a revoked key still works.
          runbook: docs/operator/runbook.md#streamergatewaykeysoutdated

      - alert: StreamerGatewayUnreadable
        expr: max by (market) (increase(streamer_gateway_unreadable_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A gateway passed over records that it could not read.
          runbook: docs/operator/runbook.md#streamergatewayunreadable
