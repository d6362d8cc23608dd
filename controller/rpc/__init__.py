"""The gRPC shell: the `server`, its `handlers`, and the `watchers` of events."""
