# For rule_files in prometheus.yml, with a scrape job named illmail.
groups:
  - name: illmail
    rules:
      - alert: IllmailDown
        expr: up{job="illmail"} == 0 or absent(up{job="illmail"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: illmail does not answer. See `systemctl status illmail`.

      - alert: IllmailDatabaseDown
        expr: illmail_database_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: illmail cannot read its database, and defers all mail. Run `illmail check`.

      - alert: IllmailNotProcessing
        expr: illmail_oldest_mail_age_seconds{queue="incoming"} > 1800 or illmail_timer_delay_seconds > 1800
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Stored mail or a timer has waited {{ $value | humanizeDuration }}. See the log.

      - alert: IllmailMailboxUnread
        expr: illmail_last_poll_age_seconds > 1800
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The mailbox {{ $labels.mailbox }} is not being read. Run `illmail check`.

      - alert: IllmailDeliveryDelayed
        expr: illmail_oldest_mail_age_seconds{queue="outgoing"} > 1800
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Outgoing mail has waited {{ $value | humanizeDuration }}. See `illmail queue list`.

      - alert: IllmailMailNeedsAPerson
        expr: illmail_oldest_mail_age_seconds{queue=~"held|failed"} > 86400
        labels: {severity: warning}
        annotations:
          summary: There has been {{ $labels.queue }} mail for over a day. Run `illmail status`.
