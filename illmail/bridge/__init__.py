"""The rules: who is speaking, which transaction, what follows, and who is told.

Nothing here touches a network, a database or a clock. A `Post` carries the time in, and carries
out the letters to send, the history to record and the transactions to store.
"""
