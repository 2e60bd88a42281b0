# From the top of the checkout: docker build -f deploy/docker/Dockerfile -t illmail .

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY illmail illmail
COPY templates templates
RUN python -m venv /opt/illmail && /opt/illmail/bin/pip install --no-cache-dir '.[postgres,microsoft,google]'

FROM python:3.11-slim
RUN useradd --uid 10161 --home-dir /var/lib/illmail --shell /usr/sbin/nologin illmail \
    && install -d -o illmail -m 700 /var/lib/illmail
COPY --from=build /opt/illmail /opt/illmail
ENV PATH=/opt/illmail/bin:$PATH ILLMAIL_CONFIG=/etc/illmail/illmail.toml
USER 10161
WORKDIR /var/lib/illmail
VOLUME /var/lib/illmail
# Status 1 is held mail, which needs a person and not a restart.
HEALTHCHECK --interval=1m --timeout=30s CMD illmail status --quiet || test $? -eq 1
ENTRYPOINT ["illmail"]
CMD ["serve"]
