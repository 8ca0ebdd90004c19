"""What one would write with `labapi` in an afternoon: one document after another, within the same limits.

It asks for what signbridge asks for, the signature list and the signed file, but checks and records nothing.
"""

import io
import os
import time
import tomllib
from pathlib import Path

import labapi
import requests


class Pace:
    def __init__(self, gap: float) -> None:
        self._gap, self._last = gap, 0.0

    def __call__(self) -> None:
        time.sleep(max(self._last + self._gap - time.monotonic(), 0))
        self._last = time.monotonic()


def main() -> None:
    config = tomllib.loads(Path(os.environ["SIGNBRIDGE_CONFIG"]).read_text(encoding="utf-8"))
    source, target = config["paperless"], config["labarchives"]
    paperless_turn, labarchives_turn = Pace(0.104), Pace(0 if target["pacing"] == "serial" else 1.01)
    web, api = requests.Session(), f"{source['url']}/api"
    login = web.post(f"{api}/login", json={"login": source["login"], "password": source["password"]})
    web.headers["sessionId"] = login.json()["sessionId"]
    client = labapi.Client(target["url"], target["access_key_id"], target["access_password"])
    send = client.session.send
    client.session.send = lambda *args, **kwargs: (labarchives_turn(), send(*args, **kwargs))[1]
    notebook = client.login(source["login"], "sandbox-token").notebooks[config["route"][0]["notebook"]]
    page = notebook.create(labapi.NotebookPage, "Signed documents")
    for document in web.post(f"{api}/resource/search", json={"limit": 1000}).json():
        paperless_turn()
        if web.get(f"{api}/sign/{document['id']}").json():
            paperless_turn()
            data = io.BytesIO(web.get(f"{api}/resource/withsign/{document['id']}").content)
            attachment = labapi.Attachment(data, "application/pdf", f"{document['name']}.pdf", "Signed")
            page.entries.create(labapi.AttachmentEntry, attachment)


if __name__ == "__main__":
    main()
