import asyncio
from types import SimpleNamespace

from app.api.protocol import _JoiningTransport

HEAD = b"HTTP/1.1 200 OK\r\n\r\n"


def test_a_head_goes_with_its_body_and_is_never_kept_waiting():
    async def events():
        seen = []
        socket = SimpleNamespace(
            write=seen.append, close=lambda: seen.append("closed"), is_closing=lambda: False
        )
        transport = _JoiningTransport(socket)
        for data in (b"HTTP/1.1 100 Continue\r\n\r\n", HEAD, b"body", HEAD):
            transport.write(data)
        await asyncio.sleep(0)  # A stream may take long over its first part.
        transport.write(b"late")
        transport.write(HEAD)
        transport.close()
        await asyncio.sleep(0)
        return seen

    assert asyncio.run(events())[1:] == [HEAD + b"body", HEAD, b"late", HEAD, "closed"]
