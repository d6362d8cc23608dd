"""The Poisson and trace-replay client. It knows the controller only through gRPC."""
