# Copy this and compose.yaml to the top of the checkout. See docs/how-to/deploy.md.
FROM debian:trixie-slim AS base
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 tini \
    && rm -rf /var/lib/apt/lists/*

FROM base AS build
RUN apt-get update && apt-get install --yes --no-install-recommends python3-venv
WORKDIR /src
COPY .ci/install .ci/
COPY pyproject.toml constraints.txt README.md LICENSE emas.py ./
COPY flows flows
COPY tasks tasks
COPY warehouse warehouse
COPY schemas schemas
RUN python3 -m venv /opt/emas \
    && .ci/install /opt/emas --no-cache-dir --constraint constraints.txt . \
    && /opt/emas/bin/pip uninstall --yes uv

FROM base
RUN useradd --uid 10001 --create-home emas && install -d -o emas -g emas /var/lib/emas
COPY --from=build /opt/emas /opt/emas
ENV PATH=/opt/emas/bin:$PATH EMAS_HOME=/var/lib/emas LANG=C.UTF-8 PYTHONUNBUFFERED=1
USER emas
WORKDIR /var/lib/emas
VOLUME /var/lib/emas
EXPOSE 8420
# Unhealthy means that the forecast is missing or overdue, or that a critical alert is open.
HEALTHCHECK --interval=5m --timeout=1m --start-period=15m CMD ["emas", "status", "--check"]
# tini passes the stop signal on, and reaps workers whose run has died.
ENTRYPOINT ["tini", "--", "emas"]
# The Prefect UI can run code, so it stays on the container's own loopback.
CMD ["serve", "--site-host", "0.0.0.0"]
