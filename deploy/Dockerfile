# Build it from the repository's root: docker build -f deploy/Dockerfile .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path app --root /installed

FROM debian:bookworm-slim
RUN useradd --system --create-home --home-dir /data prorata
COPY --from=build /installed/bin/prorata /usr/local/bin/
USER prorata
WORKDIR /data
VOLUME /data
ENV PRORATA_LISTEN=0.0.0.0:8080
EXPOSE 8080
ENTRYPOINT ["prorata"]
CMD ["serve", "--json"]
