# From the top of the checkout: docker build -f deployments/Dockerfile -t allot .
FROM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -tags nomsgpack -ldflags "-s -w -X github.com/allot/allot/cmd/cli.version=$VERSION" -o /allot ./cmd/allot

# The image holds no PostgreSQL, so it needs DATABASE_URL and ALLOT_SECRET.
FROM alpine:3.22
RUN adduser -D -H -u 10001 allot && install -d -o allot -m 700 /data
COPY --from=build /allot /usr/local/bin/allot
USER 10001
ENV ALLOT_ADDR=:8080 ALLOT_DATA_DIR=/data ALLOT_LOG_FORMAT=json
EXPOSE 8080
HEALTHCHECK --interval=10s --start-period=60s CMD ["wget", "-qO", "/dev/null", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["allot"]
CMD ["serve"]
