# promtool test rules alerts_test.yml
#
# In each case the market `bad` must fire, and no sooner than it should. The others come close.
rule_files: [recording.yml, alerts.yml]
evaluation_interval: 30s

tests:
  - name: both calculators vanish from discovery; one of two going down is not enough
    interval: 30s
    input_series:
      - {series: 'up{market="bad", job="streamer-calculator", instance="a"}', values: 1 1 stale}
      - {series: 'up{market="bad", job="streamer-calculator", instance="b"}', values: 1 0 stale}
      - {series: 'up{market="good", job="streamer-calculator", instance="a"}', values: 1x10}
      - {series: 'up{market="good", job="streamer-calculator", instance="b"}', values: 0x10}
    alert_rule_test:
      - {alertname: StreamerDown, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: No calculator answers.
              runbook: docs/operator/runbook.md#streamerdown

  - name: no calculator was ever found
    interval: 30s
    alert_rule_test:
      - alertname: StreamerDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, job: streamer-calculator}
            exp_annotations:
              summary: No calculator answers.
              runbook: docs/operator/runbook.md#streamerdown

  - name: a process stays down; a restart and another job's target do not count
    interval: 30s
    input_series:
      - {series: 'up{market="bad", job="streamer-gateway", instance="a"}', values: 0x20}
      - {series: 'up{market="good", job="streamer-calculator", instance="a"}', values: 1 0 0 1x20}
      - {series: 'up{market="good", job="node", instance="a"}', values: 0x20}
    alert_rule_test:
      - {alertname: StreamerProcessDown, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerProcessDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, job: streamer-gateway, instance: a}
            exp_annotations:
              summary: a does not answer.
              runbook: docs/operator/runbook.md#streamerprocessdown

  - name: three restarts, and not one
    interval: 30s
    input_series:
      - series: 'streamer_process_start_time_seconds{market="bad", instance="a"}'
        values: 0 30 60 90x10
      - series: 'streamer_process_start_time_seconds{market="good", instance="a"}'
        values: 0 30x10
    alert_rule_test:
      - {alertname: StreamerRestarting, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, instance: a}
            exp_annotations:
              summary: a keeps restarting.
              runbook: docs/operator/runbook.md#streamerrestarting

  - name: unready for long; a stand-in has an alert of its own
    interval: 30s
    input_series:
      - {series: 'streamer_ready{market="bad", instance="a"}', values: 0x20}
      - {series: 'streamer_standing_in{market="bad", instance="a"}', values: 0x20}
      - {series: 'streamer_ready{market="good", instance="a"}', values: 0x20}
      - {series: 'streamer_standing_in{market="good", instance="a"}', values: 1x20}
    alert_rule_test:
      - {alertname: StreamerNotReady, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, instance: a}
            exp_annotations:
              summary: a is not ready; its /readyz says why.
              runbook: docs/operator/runbook.md#streamernotready

  - name: one shard of two has no leader; a takeover does not count
    interval: 30s
    input_series:
      - {series: 'streamer_leader{market="bad", instance="a", shard="0"}', values: 1x10}
      - {series: 'streamer_leader{market="bad", instance="a", shard="1"}', values: 1 0x10}
      - {series: 'streamer_leader{market="good", instance="a", shard="0"}', values: 1 0x10}
      - {series: 'streamer_leader{market="good", instance="b", shard="0"}', values: 0 0 1x10}
    alert_rule_test:
      - {alertname: StreamerNoLeader, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerNoLeader
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad, shard: "1"}
            exp_annotations:
              summary: Nobody leads shard 1.
              runbook: docs/operator/runbook.md#streamernoleader

  - name: two claim one shard for long; a shard each is right
    interval: 30s
    input_series:
      - {series: 'streamer_leader{market="bad", instance="a", shard="0"}', values: 1x10}
      - {series: 'streamer_leader{market="bad", instance="b", shard="0"}', values: 1x10}
      - {series: 'streamer_leader{market="good", instance="a", shard="0"}', values: 1x10}
      - {series: 'streamer_leader{market="good", instance="b", shard="0"}', values: 1 0x10}
      - {series: 'streamer_leader{market="good", instance="b", shard="1"}', values: 1x10}
    alert_rule_test:
      - {alertname: StreamerTwoLeaders, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerTwoLeaders
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, shard: "0"}
            exp_annotations:
              summary: Several calculators claim shard 0.
              runbook: docs/operator/runbook.md#streamertwoleaders

  - name: each process leads a shard, so none stands by
    interval: 30s
    input_series:
      - {series: 'streamer_leader{market="bad", instance="a", shard="0"}', values: 1x30}
      - {series: 'streamer_leader{market="bad", instance="a", shard="1"}', values: 0x30}
      - {series: 'streamer_leader{market="bad", instance="b", shard="0"}', values: 0x30}
      - {series: 'streamer_leader{market="bad", instance="b", shard="1"}', values: 1x30}
      - {series: 'streamer_leader{market="good", instance="a", shard="0"}', values: 1x30}
      - {series: 'streamer_leader{market="good", instance="b", shard="0"}', values: 0x30}
    alert_rule_test:
      - {alertname: StreamerNoStandby, eval_time: 9m, exp_alerts: []}
      - alertname: StreamerNoStandby
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: No calculator is standing by.
              runbook: docs/operator/runbook.md#streamernostandby

  - name: four takeovers; the two of a rolling update do not count
    interval: 30s
    input_series:
      - {series: 'streamer_epoch{market="bad", instance="a", shard="0"}', values: 7 0 9 0 11x5}
      - {series: 'streamer_epoch{market="bad", instance="b", shard="0"}', values: 0 8 0 10 0x5}
      - {series: 'streamer_epoch{market="good", instance="a", shard="0"}', values: 7 0 0 9x5}
      - {series: 'streamer_epoch{market="good", instance="b", shard="0"}', values: 0 0 8 0x5}
    alert_rule_test:
      - {alertname: StreamerLeaderFlapping, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerLeaderFlapping
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, shard: "0"}
            exp_annotations:
              summary: Shard 0 keeps changing leader.
              runbook: docs/operator/runbook.md#streamerleaderflapping

  - name: values stop; a moment's catching up does not count
    interval: 30s
    input_series:
      - {series: 'streamer_value_delay_seconds{market="bad", shard="0"}', values: 0+30x10}
      - {series: 'streamer_value_delay_seconds{market="good", shard="0"}', values: 0 3600 0.4x10}
    alert_rule_test:
      - {alertname: StreamerValuesOverdue, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerValuesOverdue
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad, shard: "0"}
            exp_annotations:
              summary: Official values of shard 0 are overdue.
              runbook: docs/operator/runbook.md#streamervaluesoverdue

  - name: late values go on; one burst does not count
    interval: 30s
    input_series:
      - {series: 'streamer_late_values_total{market="bad"}', values: 0+5x20}
      - {series: 'streamer_late_values_total{market="good"}', values: 0 900x20}
    alert_rule_test:
      - {alertname: StreamerValuesLate, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerValuesLate
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Official values keep going out marked late.
              runbook: docs/operator/runbook.md#streamervalueslate

  - name: 5% take over a second; 0.5% do not count
    interval: 30s
    input_series:
      - series: 'streamer_tick_to_publish_seconds_bucket{market="bad", le="1.0"}'
        values: 0+950x20
      - series: 'streamer_tick_to_publish_seconds_bucket{market="bad", le="2.5"}'
        values: 0+1000x20
      - series: 'streamer_tick_to_publish_seconds_bucket{market="bad", le="+Inf"}'
        values: 0+1000x20
      - series: 'streamer_tick_to_publish_seconds_bucket{market="good", le="1.0"}'
        values: 0+995x20
      - series: 'streamer_tick_to_publish_seconds_bucket{market="good", le="2.5"}'
        values: 0+1000x20
      - series: 'streamer_tick_to_publish_seconds_bucket{market="good", le="+Inf"}'
        values: 0+1000x20
    alert_rule_test:
      - {alertname: StreamerLatencyHigh, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerLatencyHigh
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Over 1% of live values come more than a second after their tick.
              runbook: docs/operator/runbook.md#streamerlatencyhigh

  - name: commits fail again and again; a fenced leader's one failure does not count
    interval: 30s
    input_series:
      - {series: 'streamer_commit_failures_total{market="bad"}', values: 0 0+1x10}
      - {series: 'streamer_commit_failures_total{market="good"}', values: 0 0 1x10}
    alert_rule_test:
      - {alertname: StreamerCommitsFailing, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerCommitsFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Commits to Kafka are failing.
              runbook: docs/operator/runbook.md#streamercommitsfailing

  - name: a series stays stale
    interval: 30s
    input_series:
      - {series: 'streamer_series{market="bad", status="stale"}', values: 1x10}
      - {series: 'streamer_series{market="good", status="stale"}', values: 1 0x10}
      - {series: 'streamer_series{market="good", status="firm"}', values: 0 1x10}
    alert_rule_test:
      - {alertname: StreamerSeriesStale, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerSeriesStale
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: Some series are stale.
              runbook: docs/operator/runbook.md#streamerseriesstale

  - name: a series never turns firm; a stand-in and lost ticks have alerts of their own
    interval: 30s
    input_series:
      - {series: 'streamer_series{market="bad", status="indicative"}', values: 1x40}
      - {series: 'streamer_series{market="good", status="indicative"}', values: 1x40}
      - {series: 'streamer_standing_in{market="good"}', values: 1x40}
      - {series: 'streamer_series{market="lost", status="indicative"}', values: 1x40}
      - {series: 'streamer_ticks_lost{market="lost"}', values: 1x40}
    alert_rule_test:
      - {alertname: StreamerSeriesIndicative, eval_time: 14m, exp_alerts: []}
      - alertname: StreamerSeriesIndicative
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Some series have not reached their opening coverage.
              runbook: docs/operator/runbook.md#streamerseriesindicative

  - name: a doubt stands, and is not blamed on coverage; one that trades resolve does not count
    interval: 30s
    input_series:
      - {series: 'streamer_doubted_series{market="bad"}', values: 2x40}
      - {series: 'streamer_series{market="bad", status="indicative"}', values: 2x40}
      - {series: 'streamer_doubted_series{market="good"}', values: 2 2 0x38}
    alert_rule_test:
      - {alertname: StreamerSeriesInDoubt, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerSeriesInDoubt
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: Some series stay indicative because of prices in doubt.
              runbook: docs/operator/runbook.md#streamerseriesindoubt
      - {alertname: StreamerSeriesIndicative, eval_time: 16m, exp_alerts: []}

  - name: a value is withheld, and stays so through a restart until it is given
    interval: 30s
    input_series:
      - {series: 'streamer_settlements_withheld{market="bad"}', values: 0 0 1 1 stale 0 1 1 0x10}
      - {series: 'streamer_settlements_withheld{market="good"}', values: 0x18}
    alert_rule_test:
      - {alertname: StreamerSettlementWithheld, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerSettlementWithheld
        eval_time: 2m30s
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: A settlement value was withheld, and has not been given.
              runbook: docs/operator/runbook.md#streamersettlementwithheld
      - {alertname: StreamerSettlementWithheld, eval_time: 7m, exp_alerts: []}

  - name: a hold is forgotten; one that is released does not count
    interval: 30s
    input_series:
      - {series: 'streamer_series{market="bad", status="held"}', values: 2x70}
      - {series: 'streamer_series{market="good", status="held"}', values: 2x40 0x30}
    alert_rule_test:
      - {alertname: StreamerSeriesHeld, eval_time: 29m, exp_alerts: []}
      - alertname: StreamerSeriesHeld
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Some series are still held by an operator.
              runbook: docs/operator/runbook.md#streamerseriesheld

  - name: coverage stays low in trading hours; before the open it does not count
    interval: 30s
    input_series:
      - {series: 'streamer_min_coverage_ratio{market="bad"}', values: 0.4x70}
      - {series: 'streamer_market_open{market="bad"}', values: 1x70}
      - {series: 'streamer_min_coverage_ratio{market="good"}', values: 0.6x70}
      - {series: 'streamer_market_open{market="good"}', values: 1x70}
      - {series: 'streamer_min_coverage_ratio{market="shut"}', values: 0x70}
      - {series: 'streamer_market_open{market="shut"}', values: 0x70}
    alert_rule_test:
      - {alertname: StreamerCoverageLow, eval_time: 29m, exp_alerts: []}
      - alertname: StreamerCoverageLow
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Less than half of some basket has traded today.
              runbook: docs/operator/runbook.md#streamercoveragelow

  - name: trades stop, though a new standby is reading the day again; a shut market does not count
    interval: 30s
    input_series:
      - series: 'streamer_ticks_total{market="bad", instance="a", verdict="trade"}'
        values: 0 500x20
      - {series: 'streamer_leader{market="bad", instance="a", shard="0"}', values: 1x20}
      - series: 'streamer_ticks_total{market="bad", instance="b", verdict="trade"}'
        values: 0+20x20
      - {series: 'streamer_leader{market="bad", instance="b", shard="0"}', values: 0x20}
      - {series: 'streamer_market_open{market="bad"}', values: 1x20}
      - series: 'streamer_ticks_total{market="good", instance="a", verdict="trade"}'
        values: 0+1x20
      - {series: 'streamer_leader{market="good", instance="a", shard="0"}', values: 1x20}
      - {series: 'streamer_market_open{market="good"}', values: 1x20}
      - series: 'streamer_ticks_total{market="shut", instance="a", verdict="trade"}'
        values: 500x20
      - {series: 'streamer_leader{market="shut", instance="a", shard="0"}', values: 1x20}
      - {series: 'streamer_market_open{market="shut"}', values: 0x20}
    alert_rule_test:
      - {alertname: StreamerFeedSilent, eval_time: 2m, exp_alerts: []}
      - alertname: StreamerFeedSilent
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: No trade has been accepted for three minutes, in trading hours.
              runbook: docs/operator/runbook.md#streamerfeedsilent

  - name: one error from the vendor is told, for a while
    interval: 30s
    input_series:
      - {series: 'streamer_ticks_total{market="bad", instance="a", verdict="feed_error"}', values: 0x4 1x40}
      - {series: 'streamer_ticks_total{market="good", instance="a", verdict="feed_error"}', values: 0x45}
    alert_rule_test:
      - alertname: StreamerFeedError
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: The feed has reported an error, or contradicts an alias.
              runbook: docs/operator/runbook.md#streamerfeederror
      - {alertname: StreamerFeedError, eval_time: 15m, exp_alerts: []}

  - name: 2% are bad, among many of other securities; 0.5% do not count
    interval: 30s
    input_series:
      - series: 'streamer_ticks_total{market="bad", instance="a", verdict="trade"}'
        values: 0+980x20
      - series: 'streamer_ticks_total{market="bad", instance="a", verdict="bad_price"}'
        values: 0+20x20
      - series: 'streamer_ticks_total{market="bad", instance="a", verdict="unknown_symbol"}'
        values: 0+9000x20
      - {series: 'streamer_leader{market="bad", instance="a", shard="0"}', values: 1x20}
      - series: 'streamer_ticks_total{market="good", instance="a", verdict="trade"}'
        values: 0+995x20
      - series: 'streamer_ticks_total{market="good", instance="a", verdict="bad_price"}'
        values: 0+5x20
      - series: 'streamer_ticks_total{market="good", instance="a", verdict="outside_hours"}'
        values: 0+100x20
      - {series: 'streamer_leader{market="good", instance="a", shard="0"}', values: 1x20}
    alert_rule_test:
      - {alertname: StreamerTicksSetAside, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerTicksSetAside
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Over 1% of ticks are being set aside.
              runbook: docs/operator/runbook.md#streamertickssetaside

  - name: a price stays held; a bad print that the next trade clears does not count
    interval: 30s
    input_series:
      - {series: 'streamer_held_prices{market="bad"}', values: 1x10}
      - {series: 'streamer_held_prices{market="good"}', values: 1 1 0x10}
    alert_rule_test:
      - {alertname: StreamerPriceHeld, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerPriceHeld
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: A price is held for moving too far.
              runbook: docs/operator/runbook.md#streamerpriceheld

  - name: the feed has a warning; one that is withdrawn at once does not count
    interval: 30s
    input_series:
      - {series: 'streamer_feed_warnings{market="bad"}', values: 1x10}
      - {series: 'streamer_feed_warnings{market="good"}', values: 1 0x10}
    alert_rule_test:
      - {alertname: StreamerFeedSuspect, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerFeedSuspect
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: The feed's clock is hours off, or a member seems to have a new symbol.
              runbook: docs/operator/runbook.md#streamerfeedsuspect

  - name: lag adds up over partitions, but not over processes
    interval: 30s
    input_series:
      - series: 'streamer_lag_offsets{market="bad", instance="a", partition="0"}'
        values: 60000x10
      - series: 'streamer_lag_offsets{market="bad", instance="a", partition="1"}'
        values: 60000x10
      - series: 'streamer_lag_offsets{market="good", instance="a", partition="0"}'
        values: 60000x10
      - series: 'streamer_lag_offsets{market="good", instance="b", partition="0"}'
        values: 60000x10
    alert_rule_test:
      - {alertname: StreamerTickLag, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerTickLag
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, instance: a}
            exp_annotations:
              summary: a is behind the tick topic.
              runbook: docs/operator/runbook.md#streamerticklag

  - name: lost ticks are skipped
    interval: 30s
    input_series:
      - {series: 'streamer_ticks_lost{market="bad"}', values: 0 0 1x5}
      - {series: 'streamer_ticks_lost{market="good"}', values: 0x7}
    alert_rule_test:
      - {alertname: StreamerTicksLost, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerTicksLost
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: Kafka has lost ticks of the day, so values are indicative.
              runbook: docs/operator/runbook.md#streamertickslost

  - name: no state comes; the job's usual wait of two hours does not count
    interval: 30s
    input_series:
      - {series: 'streamer_awaiting_state{market="bad"}', values: 1x370}
      - {series: 'streamer_awaiting_state{market="good"}', values: 1x242 0x130}
    alert_rule_test:
      - {alertname: StreamerEndOfDayLate, eval_time: 2h59m, exp_alerts: []}
      - alertname: StreamerEndOfDayLate
        eval_time: 3h1m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: The day closed three hours ago, and has not been signed.
              runbook: docs/operator/runbook.md#streamerendofdaylate

  - name: the open comes near; a weekend, or a market that is still trading, does not count
    interval: 30s
    input_series:
      - {series: 'streamer_next_open_timestamp_seconds{market="bad"}', values: 3900x20}
      - {series: 'streamer_awaiting_state{market="bad"}', values: 1x20}
      - {series: 'streamer_next_open_timestamp_seconds{market="weekend"}', values: 172800x20}
      - {series: 'streamer_awaiting_state{market="weekend"}', values: 1x20}
      - {series: 'streamer_next_open_timestamp_seconds{market="trading"}', values: 3900x20}
      - {series: 'streamer_awaiting_state{market="trading"}', values: 0x20}
    alert_rule_test:
      - {alertname: StreamerStateDueSoon, eval_time: 6m, exp_alerts: []}
      - alertname: StreamerStateDueSoon
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: The market opens within the hour, and has no state.
              runbook: docs/operator/runbook.md#streamerstateduesoon

  - name: a stand-in runs
    interval: 30s
    input_series:
      - {series: 'streamer_standing_in{market="bad"}', values: 0 0 1x5}
      - {series: 'streamer_standing_in{market="good"}', values: 0x7}
    alert_rule_test:
      - {alertname: StreamerStandingIn, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerStandingIn
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: No state is signed for today, so values are indicative.
              runbook: docs/operator/runbook.md#streamerstandingin

  - name: a state is refused; one refused long ago does not count
    interval: 30s
    input_series:
      - {series: 'streamer_states_refused_total{market="bad"}', values: 0 0 1x5}
      - {series: 'streamer_states_refused_total{market="good"}', values: 1x7}
    alert_rule_test:
      - {alertname: StreamerStateRefused, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerStateRefused
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: A state was refused.
              runbook: docs/operator/runbook.md#streamerstaterefused

  - name: one misses a swap; one that is starting has version 0
    interval: 30s
    input_series:
      - {series: 'streamer_state_version{market="bad", instance="a"}', values: 8x20}
      - {series: 'streamer_state_version{market="bad", instance="b"}', values: 7x20}
      - {series: 'streamer_state_version{market="good", instance="a"}', values: 8x20}
      - {series: 'streamer_state_version{market="good", instance="b"}', values: 7 8x20}
      - {series: 'streamer_state_version{market="good", instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: StreamerStatesDiffer, eval_time: 4m, exp_alerts: []}
      - alertname: StreamerStatesDiffer
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: Calculators are running different states.
              runbook: docs/operator/runbook.md#streamerstatesdiffer

  - name: the only gateway answers, but is not ready; one ready of two is enough
    interval: 30s
    input_series:
      - {series: 'up{market="bad", job="streamer-gateway", instance="a"}', values: 1x10}
      - {series: 'streamer_gateway_ready{market="bad", instance="a"}', values: 0x10}
      - {series: 'up{market="good", job="streamer-gateway", instance="a"}', values: 1x10}
      - {series: 'streamer_gateway_ready{market="good", instance="a"}', values: 1x10}
      - {series: 'up{market="good", job="streamer-gateway", instance="b"}', values: 0x10}
    alert_rule_test:
      - {alertname: StreamerGatewayDown, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerGatewayDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad}
            exp_annotations:
              summary: No gateway is ready.
              runbook: docs/operator/runbook.md#streamergatewaydown

  - name: values stop reaching a gateway; a takeover's pause does not count
    interval: 30s
    input_series:
      - {series: 'streamer_gateway_overdue_series{market="bad", instance="a"}', values: 3x10}
      - {series: 'streamer_gateway_overdue_series{market="good", instance="a"}', values: 3 0x10}
    alert_rule_test:
      - {alertname: StreamerGatewayStale, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerGatewayStale
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, market: bad, instance: a}
            exp_annotations:
              summary: a is showing series as stale.
              runbook: docs/operator/runbook.md#streamergatewaystale

  - name: many clients are dropped, and not two
    interval: 30s
    input_series:
      - {series: 'streamer_gateway_dropped_total{market="bad"}', values: 0+3x10}
      - {series: 'streamer_gateway_dropped_total{market="good"}', values: 0 2x10}
    alert_rule_test:
      - {alertname: StreamerGatewayDroppingClients, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerGatewayDroppingClients
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: The gateways are cutting off slow clients.
              runbook: docs/operator/runbook.md#streamergatewaydroppingclients

  - name: a keys file cannot be read
    interval: 30s
    input_series:
      - {series: 'streamer_gateway_keys_outdated{market="bad"}', values: 0 0 1x5}
      - {series: 'streamer_gateway_keys_outdated{market="good"}', values: 0x7}
    alert_rule_test:
      - {alertname: StreamerGatewayKeysOutdated, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerGatewayKeysOutdated
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: A gateway cannot read its keys file, so a revoked key still works.
              runbook: docs/operator/runbook.md#streamergatewaykeysoutdated

  - name: a record is passed over; one passed over long ago does not count
    interval: 30s
    input_series:
      - {series: 'streamer_gateway_unreadable_total{market="bad"}', values: 0 0 1x5}
      - {series: 'streamer_gateway_unreadable_total{market="good"}', values: 1x7}
    alert_rule_test:
      - {alertname: StreamerGatewayUnreadable, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerGatewayUnreadable
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad}
            exp_annotations:
              summary: A gateway passed over records that it could not read.
              runbook: docs/operator/runbook.md#streamergatewayunreadable

  - name: a level stays below its owner's; a spike, a small gap and one after the close do not count
    interval: 30s
    input_series:
      - {series: 'streamer_official_gap_bp{market="bad", series="LOW"}', values: -3x10}
      - {series: 'streamer_official_gap_bp{market="bad", series="SPIKE"}', values: 0x4 40 40 0x4}
      - {series: 'streamer_official_gap_bp{market="bad", series="NEAR"}', values: 0.9x10}
      - {series: 'streamer_market_open{market="bad"}', values: 1x10}
      - {series: 'streamer_official_gap_bp{market="good", series="LOW"}', values: -3x10}
      - {series: 'streamer_market_open{market="good"}', values: 0x10}
    alert_rule_test:
      - {alertname: StreamerOfficialGap, eval_time: 1m, exp_alerts: []}
      - alertname: StreamerOfficialGap
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, series: LOW}
            exp_annotations:
              summary: LOW is over a basis point from its owner's values.
              runbook: docs/operator/runbook.md#streamerofficialgap

  - name: the owner's values of one series stop; after the close that does not count
    interval: 30s
    input_series:
      - {series: 'streamer_official_silent{market="bad", series="A"}', values: 0 1x10}
      - {series: 'streamer_official_silent{market="bad", series="B"}', values: 0x10}
      - {series: 'streamer_market_open{market="bad"}', values: 1x10}
      - {series: 'streamer_official_silent{market="good", series="A"}', values: 1x10}
      - {series: 'streamer_market_open{market="good"}', values: 0x10}
    alert_rule_test:
      - {alertname: StreamerOfficialSilent, eval_time: 30s, exp_alerts: []}
      - alertname: StreamerOfficialSilent
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, market: bad, series: A}
            exp_annotations:
              summary: A has no values of its owner's to be compared with.
              runbook: docs/operator/runbook.md#streamerofficialsilent
