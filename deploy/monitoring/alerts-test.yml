# For `promtool test rules`: a sound pair, a failover, the loss of the standby, and then of both.
rule_files: [alerts.yml]
evaluation_interval: 10s
tests:
  - interval: 1m
    input_series:
      - { series: 'postern_primary{job="postern",pair="cme",instance="a"}', values: 1x4 0x14 }
      - { series: 'postern_primary{job="postern",pair="cme",instance="b"}', values: 0x4 1x9 0x4 }
      - { series: 'postern_standby_ready{job="postern",pair="cme",instance="b"}', values: 1x9 0x9 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 9m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 13m
        exp_samples: [{ labels: '{alertname="PosternNoStandby"}', value: 1 }]
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 17m
        exp_samples: [{ labels: '{alertname="PosternNoPrimary"}', value: 1 }]
