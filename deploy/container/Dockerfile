# From the project's root: docker build -f deploy/container/Dockerfile -t gaslift-advisor .
FROM python:3.11-slim-bookworm AS build
ARG EXTRAS=postgres,notifications
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY advisor advisor
COPY connectors connectors
RUN python -m venv /opt/gaslift-advisor \
    && /opt/gaslift-advisor/bin/pip install --no-cache-dir --constraint constraints.txt ".[$EXTRAS]"

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 advisor \
    && useradd --uid 10001 --gid advisor --no-log-init --home-dir /var/lib/gaslift-advisor --shell /usr/sbin/nologin advisor \
    && install -d -o advisor -g advisor -m 0700 /var/lib/gaslift-advisor
COPY --from=build /opt/gaslift-advisor /opt/gaslift-advisor
COPY deploy/container/healthcheck.py /opt/gaslift-advisor/healthcheck.py
ENV PATH=/opt/gaslift-advisor/bin:$PATH
USER 10001:10001
WORKDIR /var/lib/gaslift-advisor
VOLUME /var/lib/gaslift-advisor
EXPOSE 8080
HEALTHCHECK --start-period=2m --timeout=15s CMD ["python", "/opt/gaslift-advisor/healthcheck.py", "8080"]
# Without it, Docker takes any signal for a stop, and no longer restarts the container after a crash.
STOPSIGNAL SIGTERM
ENTRYPOINT ["advisor"]
CMD ["run", "-c", "/etc/gaslift-advisor/advisor.toml"]
