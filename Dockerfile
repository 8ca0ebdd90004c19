# CI does not build this image. `.ci/installs` runs its install steps, entry command and health check instead.
FROM python:3.13-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY src src
RUN python3 -m venv /opt/signbridge
RUN /opt/signbridge/bin/pip wheel --quiet --no-deps --wheel-dir dist .
RUN /opt/signbridge/bin/pip install --quiet --constraint constraints.txt dist/*.whl

FROM python:3.13-slim
RUN useradd --uid 10001 --no-create-home signbridge && install -d -o signbridge -m 700 /var/lib/signbridge
COPY --from=build /opt/signbridge /opt/signbridge
ENV PATH=/opt/signbridge/bin:$PATH SIGNBRIDGE_CONFIG=/etc/signbridge/config.toml STATE_DIRECTORY=/var/lib/signbridge
USER 10001
VOLUME /var/lib/signbridge
STOPSIGNAL SIGTERM
HEALTHCHECK --interval=1m --start-period=30s CMD ["signbridge", "status", "--alive"]
ENTRYPOINT ["signbridge"]
CMD ["run"]
