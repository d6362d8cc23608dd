"""The baseline for controller_speed: a bare grpc.aio server on the controller's event loop. It prints its port.

Unary and Columns parse the very message that the controller gets, and send it back. Items gets a batch in the usual
shape, a small message for each item, and builds a new one for each.
"""

from collections.abc import AsyncIterator
from typing import Any

import grpc
import uvloop

from flexgrid.v1 import controller_pb2 as pb


async def unary(request: pb.SetupRequest, _: Any) -> pb.SetupRequest:
    return request


async def columns(requests: AsyncIterator[pb.BatchRequest], context: Any) -> None:
    async for request in requests:
        await context.write(request)


async def items(requests: AsyncIterator[pb.Status], context: Any) -> None:
    async for request in requests:
        await context.write(pb.Status(owners=[pb.Owner(services=item.services) for item in request.owners]))


async def serve() -> None:
    methods = {
        "Unary": grpc.unary_unary_rpc_method_handler(unary, *_codec(pb.SetupRequest)),
        "Columns": grpc.stream_stream_rpc_method_handler(columns, *_codec(pb.BatchRequest)),
        "Items": grpc.stream_stream_rpc_method_handler(items, *_codec(pb.Status)),
    }
    server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler("Echo", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await server.wait_for_termination()


def _codec(shape: Any) -> tuple[Any, Any]:
    return shape.FromString, shape.SerializeToString


if __name__ == "__main__":
    uvloop.run(serve())
