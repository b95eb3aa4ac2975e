# From the repository's root: docker build -f examples/deploy/Dockerfile -t driftcar .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /driftcar ./cmd/driftcar && mkdir /data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /driftcar /driftcar
COPY --from=build --chown=65534:65534 /data /data
USER 65534:65534
VOLUME /data
EXPOSE 9479
ENTRYPOINT ["/driftcar"]
CMD ["run", "--config.file=/etc/driftcar/config.hcl", "--storage.path=/data", "--web.listen-address=:9479"]
