"""The asyncio gRPC daemon."""
