# docs/operations.md has each alert's cause and remedy.
groups:
  - name: tvws
    rules:
      - alert: TvwsLookupDown
        expr: up{job="tvws"} == 0 or absent(up{job="tvws"})
        for: 5m
        labels: {severity: page}
        annotations:
          summary: The lookup does not answer Prometheus.

      - alert: TvwsUnreadable
        expr: tvws_readable == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: The {{ $labels.part }} cannot be read.

      # §15.711(b)(3)(iii): a device is owed a schedule of 48 hours.
      - alert: TvwsHorizonShort
        expr: tvws_grid_end_timestamp_seconds - time() < 48 * 3600
        labels: {severity: page}
        annotations:
          summary: Fewer than 48 hours of the grid remain.

      - alert: TvwsUnfitForRadios
        expr: tvws_grid_unfit == 1 unless on (instance) tvws_trial == 1
        labels: {severity: page}
        annotations:
          summary: "Radios are refused, for {{ $labels.cause }}; `tvws status` gives the remedy."

      - alert: TvwsGridNotRefreshed
        expr: abs(time() - tvws_grid_built_timestamp_seconds) > 3 * 3600
        labels: {severity: page}
        annotations:
          summary: No grid has been built for three hours, or the clock that built it was fast.

      # §15.715(b). A weekly sync that takes longer than the last is not yet a fault.
      - alert: TvwsSourceStale
        expr: time() - tvws_source_synced_timestamp_seconds > 7 * 86400
        for: 6h
        labels: {severity: page}
        annotations:
          summary: Source {{ $labels.source }} is more than seven days old.

      - alert: TvwsSourceFailing
        expr: tvws_source_failing == 1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: The last sync of {{ $labels.source }} failed or is held back.

      # §15.715(l) asks for a daily exchange.
      - alert: TvwsPeerSilent
        expr: time() - tvws_peer_known_timestamp_seconds > 36 * 3600
        for: 2h
        labels: {severity: page}
        annotations:
          summary: Nothing has come from peer {{ $labels.peer }} for 36 hours.

      - alert: TvwsPeerFailing
        expr: tvws_peer_failing == 1
        for: 3h
        labels: {severity: ticket}
        annotations:
          summary: Pulls from peer {{ $labels.peer }} keep meeting a problem.

      - alert: TvwsUnprotected
        expr: tvws_unprotected > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} could not be placed, and may be unprotected; `tvws status` lists them."

      - alert: TvwsCorrectionOutdated
        expr: tvws_corrections_outdated > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: The FCC has changed a record that was corrected; see `tvws corrections list`.
