# For `promtool test rules`. Time starts at 0, and each series is of a pipeline that stopped then.
rule_files: [../../infra/prometheus/alerts.yml]
evaluation_interval: 5m

tests:
  - interval: 5m
    input_series:
      - {series: 'up{job="tvws"}', values: 1x2200}
      - {series: 'tvws_readable{part="grid"}', values: 1x2200}
      - {series: tvws_grid_built_timestamp_seconds, values: 0x2200}
      - {series: tvws_grid_end_timestamp_seconds, values: 345600x2200}
      - {series: 'tvws_source_synced_timestamp_seconds{source="lms"}', values: 0x2200}
      - {series: 'tvws_source_failing{source="lms"}', values: 0x2200}
      - {series: 'tvws_peer_known_timestamp_seconds{peer="BBBB"}', values: 0x2200}
      - {series: 'tvws_peer_failing{peer="BBBB"}', values: 0x2200}
      - {series: 'tvws_grid_unfit{cause="flat_terrain"}', values: 1x2200}
      - {series: tvws_trial, values: 1x2200}
      - {series: tvws_unprotected, values: 0x2200}
      - {series: tvws_corrections_outdated, values: 0x2200}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 3h, exp_samples: []}
      - expr: *firing
        eval_time: 38h
        exp_samples: [&refresh {labels: '{alertname="TvwsGridNotRefreshed"}', value: 1}]
      - expr: *firing
        eval_time: 48h
        exp_samples: [*refresh, &peer {labels: '{alertname="TvwsPeerSilent"}', value: 1}]
      - expr: *firing
        eval_time: 49h
        exp_samples: [*refresh, *peer, &horizon {labels: '{alertname="TvwsHorizonShort"}', value: 1}]
      - {expr: *firing, eval_time: 7d6h, exp_samples: [*refresh, *peer, *horizon]}
      - expr: *firing
        eval_time: 7d7h
        exp_samples: [*refresh, *peer, *horizon, {labels: '{alertname="TvwsSourceStale"}', value: 1}]

  - interval: 5m
    input_series:
      - {series: 'up{job="tvws"}', values: 0x50}
      - {series: 'tvws_readable{part="grid"}', values: 0x50}
      - {series: 'tvws_source_failing{source="lms"}', values: 1x50}
      - {series: 'tvws_peer_failing{peer="BBBB"}', values: 1x50}
      - {series: 'tvws_grid_unfit{cause="old_records"}', values: 0 1x50}
      - {series: tvws_trial, values: 0x50}
      - {series: tvws_unprotected, values: 3x50}
      - {series: tvws_corrections_outdated, values: 1x50}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 3h5m
        exp_samples:
          - {labels: '{alertname="TvwsLookupDown"}', value: 1}
          - {labels: '{alertname="TvwsUnreadable"}', value: 1}
          - {labels: '{alertname="TvwsSourceFailing"}', value: 1}
          - {labels: '{alertname="TvwsPeerFailing"}', value: 1}
          - {labels: '{alertname="TvwsUnfitForRadios"}', value: 1}
          - {labels: '{alertname="TvwsUnprotected"}', value: 1}
          - {labels: '{alertname="TvwsCorrectionOutdated"}', value: 1}
