"""What every page is given, and how a page is rendered."""

import secrets
from dataclasses import dataclass, field

from aiohttp import web

from signbridge.config.schema import Config, HttpConfig
from signbridge.message import msg
from signbridge.monitoring.running import Running
from signbridge.store import Store


@dataclass(frozen=True, slots=True)
class Site:
    http: HttpConfig
    engine: Running
    #: The pages' own connection, so that no visitor can hold up the workers.
    store: Store
    #: Every form carries this. Another site cannot read it, so it cannot send a form in a visitor's name.
    csrf_token: str = field(default_factory=secrets.token_urlsafe, repr=False)

    @property
    def config(self) -> Config:
        return self.engine.resources.config

    def page(self, template: str, status: int = 200, **values: object) -> web.Response:
        from signbridge.store.sheet import clock, templates  # on first use, because it imports Jinja

        environment = templates("signbridge.monitoring.pages", language=self.config.language)
        html = environment.get_template(template).render(
            clock(self.engine.resources.now(), self.config.timezone),
            has_downloads=bool(self.http.password),
            **values,
        )
        return web.Response(
            status=status, body=html.encode(errors="replace"), content_type="text/html", charset="utf-8"
        )

    def refusal(self, request: web.Request, status: int, cause: str, advice: str) -> web.Response:
        """Links are relative, because a reverse proxy may serve the pages under any path."""
        home = "../" * (request.path.count("/") - 1) or "./"
        return self.page("refusal.html", status, cause=cause, advice=advice, home=home)

    def unknown_document(self, request: web.Request) -> web.Response:
        return self.refusal(request, 404, msg("no document has that id"), msg("Search for it on the status page."))
