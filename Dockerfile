# BASE needs Python 3.11 or later, with venv and its headers. `make system-test` builds this file on a local one.
ARG BASE=python:3.13-slim

FROM ${BASE} AS build
RUN command -v gcc >/dev/null || (apt-get update -qq && apt-get install -y -qq --no-install-recommends gcc libc6-dev)
WORKDIR /src
COPY pyproject.toml constraints.txt README.md setup.py MANIFEST.in ./
COPY src src
RUN python3 -m venv /opt/signbridge
RUN /opt/signbridge/bin/pip wheel --quiet --no-deps --wheel-dir dist .
RUN /opt/signbridge/bin/pip install --quiet --constraint constraints.txt dist/*.whl
# The C extension is optional elsewhere, but an image must never silently be the slow one.
RUN /opt/signbridge/bin/python -c "from signbridge.signatures.arithmetic import IS_NATIVE; assert IS_NATIVE"

FROM ${BASE}
RUN useradd --uid 10001 --no-create-home signbridge && install -d -o signbridge -m 700 /var/lib/signbridge
COPY --from=build /opt/signbridge /opt/signbridge
ENV PATH=/opt/signbridge/bin:$PATH SIGNBRIDGE_CONFIG=/etc/signbridge/config.toml STATE_DIRECTORY=/var/lib/signbridge
USER 10001
VOLUME /var/lib/signbridge
STOPSIGNAL SIGTERM
HEALTHCHECK --interval=1m --start-period=30s CMD ["signbridge", "status", "--alive"]
ENTRYPOINT ["signbridge"]
CMD ["run"]
