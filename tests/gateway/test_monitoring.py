from deploy.kafka.broker import free_port
from tests.support.gateway import Client


async def test_metrics_can_be_kept_off_the_public_port(exchange):
    await exchange.calculate()
    port = free_port()
    public = await exchange.gateway(monitoring=("127.0.0.1", port))
    private = Client(public.session, f"http://127.0.0.1:{port}")

    async def statuses(client):
        paths = ("/metrics", "/healthz", "/readyz", "/v1/series", "/")
        return [(await client.text(path))[0] for path in paths]

    assert await statuses(public) == [404, 200, 200, 200, 200]
    assert await statuses(private) == [200, 200, 200, 404, 404]
    assert await private.metric("state_version") == 1
