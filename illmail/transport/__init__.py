"""Mail in and out. Each file moves raw bytes over one protocol, and knows nothing of loans."""
