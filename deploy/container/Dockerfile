# Build from the repository's root:
#
#   docker build -f deploy/container/Dockerfile -t varco .

ARG BUILD_IMAGE=docker.io/library/rust:1-bookworm
ARG BASE_IMAGE=docker.io/library/debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --locked --release --bin varco \
    && install -D -s target/release/varco /out/varco \
    && mkdir /out/data

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Varco" \
    org.opencontainers.image.description="A low-latency FIX gateway with pre-trade checks" \
    org.opencontainers.image.licenses="MIT OR Apache-2.0"
COPY --from=build /out/varco /usr/bin/varco
COPY --from=build --chown=10001:10001 /out/data /var/lib/varco
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/varco/
USER 10001:10001
VOLUME /var/lib/varco
# 9880 is for members. 9881 is for the console, the API and metrics.
EXPOSE 9880 9881
ENTRYPOINT ["/usr/bin/varco"]
CMD ["run", "/etc/varco/gateway.toml"]
