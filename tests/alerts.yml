# A case for each alert rule, for `promtool test rules`.
rule_files: [../deploy/prometheus/alerts.yml]

tests:
  - name: all is well, though strangers write
    interval: 1m
    input_series:
      - {series: 'up{job="illmail"}', values: 1x20}
      - {series: illmail_database_up, values: 1x20}
      - {series: illmail_timer_delay_seconds, values: 0x20}
      - {series: illmail_last_poll_age_seconds, values: 60x20}
      - {series: 'illmail_oldest_mail_age_seconds{queue="outgoing"}', values: 0+60x20}
      - {series: 'illmail_oldest_mail_age_seconds{queue="strangers"}', values: 999999x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 15m, exp_samples: []}

  - name: nothing is well
    interval: 1m
    input_series:
      - {series: 'up{job="illmail"}', values: 0x20}
      - {series: illmail_database_up, values: 0x20}
      - {series: illmail_timer_delay_seconds, values: 2000x20}
      - {series: 'illmail_last_poll_age_seconds{mailbox="ill"}', values: 2000x20}
      - {series: 'illmail_oldest_mail_age_seconds{queue="incoming"}', values: 2000x20}
      - {series: 'illmail_oldest_mail_age_seconds{queue="outgoing"}', values: 2000x20}
      - {series: 'illmail_oldest_mail_age_seconds{queue="held"}', values: 90000x20}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="IllmailDown"}', value: 1}
          - {labels: '{alertname="IllmailDatabaseDown"}', value: 1}
          - {labels: '{alertname="IllmailNotProcessing"}', value: 2}
          - {labels: '{alertname="IllmailMailboxUnread"}', value: 1}
          - {labels: '{alertname="IllmailDeliveryDelayed"}', value: 1}
          - {labels: '{alertname="IllmailMailNeedsAPerson"}', value: 1}
