"""The gRPC shell, and the only place that knows protobuf.

The `server`'s `handlers` pass calls to `orders`, `writes`, `links`, `batches`, `reads` and `lightpaths`, which
answer in `messages` and `pages`, or to `watchers`.
"""
