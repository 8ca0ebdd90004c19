"""The one Paperless server, and the limits that all accounts keep to together."""

from asyncio_throttle.throttler import Throttler

from signbridge.config.schema import NetworkConfig, PaperlessConfig
from signbridge.services.limiter import Limiter
from signbridge.services.transport import Transport

#: Room for jitter between us and the server, as a share of each gap.
_MARGIN = 1.04
_CALLS_OF_ONE_URL = 30


class Server:
    def __init__(self, config: PaperlessConfig, network: NetworkConfig) -> None:
        self.url = config.url
        self.max_size = network.max_document_size
        limiter, gap = Limiter(_MARGIN / config.requests_per_second, at_once=8), config.search_gap * _MARGIN
        self.transport = Transport("paperless", "Paperless", limiter, network)
        # One URL may be asked 30 times a minute, and all searches share one, as do all uploads.
        # Each account may have a poll and a sweep in flight, so that one that hangs holds up no other.
        self.searches = Limiter(gap, at_once=2 * len(config.all_accounts))
        self.uploads = Limiter(gap, at_once=1)
        #: So do logins and account queries. They come in short bursts, which a gap would only slow down.
        self.logins = Throttler(_CALLS_OF_ONE_URL - 5, _CALLS_OF_ONE_URL * gap, retry_interval=0.25)
        self.limiters = {"paperless": limiter, "paperless-search": self.searches, "paperless-upload": self.uploads}

    async def close(self) -> None:
        await self.transport.close()
        await self.searches.close()
        await self.uploads.close()
