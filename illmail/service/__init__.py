"""The three durable steps (accept, process, deliver), and the daemon that runs them.

A cron run that finds nothing to do should cost little, so the rules, the formats and the
templates are imported only once there is work for them.
"""
