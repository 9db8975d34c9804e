FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS
ARG TARGETARCH
ARG VERSION=dev
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
    -ldflags "-s -w -X navstream/internal/buildinfo.version=$VERSION" \
    -o /out/connector ./cmd/connector && mkdir /out/cache

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/connector /usr/local/bin/connector
# A volume that is mounted here takes the folder's owner.
COPY --from=build --chown=65532:65532 /out/cache /var/cache/navstream
ENV PATH=/usr/local/bin
# A number, so that Kubernetes can verify runAsNonRoot.
USER 65532:65532
EXPOSE 9464
ENTRYPOINT ["connector"]
CMD ["run", "--config", "/etc/navstream/config.yaml"]
