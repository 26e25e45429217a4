# Prometheus alert rules. They expect the job "postern", and a label "pair" that is the same for the
# two nodes of a pair and for no other.
groups:
  - name: postern
    rules:
      - alert: PosternDown
        expr: up{job="postern"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "The node does not answer"
          action: "Read its log with journalctl. In a pair, check that the peer leads."
      - alert: PosternNoPrimary
        expr: max by (job, pair) (postern_primary) == 0
        for: 10s
        labels: { severity: critical }
        annotations:
          summary: "No node leads, so no order can leave or be cancelled"
          action: "Run postern status on both nodes; the line \"not trading\" says why."
      - alert: PosternTwoPrimaries
        expr: sum by (job, pair) (postern_primary) > 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Two nodes think that they lead"
          action: "Run postern status on both, and stop the one with the lower epoch."
      - alert: PosternTradingLoopStalled
        expr: postern_trading_silence_seconds > 1
        labels: { severity: critical }
        annotations:
          summary: "The trading loop has stopped"
          action: "The watchdog will restart it. Check that the standby has taken over."
      - alert: PosternSessionHalted
        expr: postern_session_state{state="halted"} == 1
        labels: { severity: critical }
        annotations:
          summary: "The venue has refused session {{ $labels.session }}"
          action: "Remove the cause that postern status gives, then run postern session logon."
      - alert: PosternSessionNotReady
        expr: sum without (state) (postern_session_state{state=~"down|connecting|recovering"}) == 1
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "Session {{ $labels.session }} takes no orders"
          action: "If the venue is open, read the reason in postern status, and check the link."
      - alert: PosternKeyExpiring
        expr: postern_key_expiry_timestamp_seconds - time() < 14 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The key of session {{ $labels.session }} expires within two weeks"
          action: "Get a new key from the venue, put it in both nodes' files, and run postern reload on each."
      - alert: PosternConfigurationsDiffer
        expr: postern_configurations_differ == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A takeover would change the limits, sessions or clients"
          action: "postern status names the difference. Make the files agree, and run postern reload on each node."
      - alert: PosternTradingStopped
        expr: postern_halts > 0 and postern_primary == 1
        labels: { severity: critical }
        annotations:
          summary: "A kill switch or a breaker is on"
          action: "postern status names it. Find out why before postern resume."
      - alert: PosternUnmatchedTrades
        expr: postern_unmatched_trades > 0 and postern_primary == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Order entry and drop copy disagree"
          action: "Run postern reconcile, then postern session resend on the side that lacks the trade."
      - alert: PosternJournalFull
        expr: postern_journal_full == 1
        labels: { severity: critical }
        annotations:
          summary: "Orders are refused for want of disk space"
          action: "Free some space. Trading resumes by itself."
      - alert: PosternJournalSpaceLow
        expr: postern_journal_free_bytes < 10e9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The journal's disk has less than 10 GB free"
          action: "Free some space, or lower keep_days."
      - alert: PosternJournalBehind
        expr: postern_journal_ring_records + postern_journal_unsynced_records > 40000
        for: 15s
        labels: { severity: warning }
        annotations:
          summary: "The journal is not keeping up"
          action: "Check the disk with postern doctor."
      - alert: PosternNoStandby
        expr: postern_standby_ready == 0 and postern_primary == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "No standby could take over"
          action: "Start the other node, or repair the link that postern status names."
      - alert: PosternStandbyBehind
        expr: postern_replication_lag_records > 10000
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "The standby is falling behind"
          action: "Check the replication link and the standby's disk."
      - alert: PosternWitnessAway
        expr: postern_witness_trouble == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The witness does not answer, so no takeover is possible"
          action: "Restore etcd."
      - alert: PosternOrderTableFilling
        expr: postern_orders / postern_orders_limit > 0.8
        labels: { severity: warning }
        annotations:
          summary: "Four fifths of the day's orders are used"
          action: "Raise max_orders: restart the standby, fail over, and restart the other."
      - alert: PosternRefusals
        expr: rate(postern_refusals_total[5m]) > 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Requests are being refused: {{ $labels.reason }}"
          action: "postern order list shows whose, and which limit."
      - alert: PosternFramesLost
        expr: increase(postern_lost_frames_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The port is losing frames"
          action: "postern status --json has the counters."
      - alert: PosternSlow
        expr: histogram_quantile(0.99, rate(postern_request_latency_seconds_bucket[5m])) > 0.0001
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One request in a hundred takes over 100 microseconds"
          action: "Run postern doctor."
