FROM golang:1.26 AS build
ARG VERSION=devel
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath \
      -ldflags "-s -w -X github.com/sparqlsieve/sparqlsieve/internal/cli.release=$VERSION" \
      -o /sparqlsieve ./cmd/proxy \
 && mkdir -p /empty/data /empty/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /empty/ /
COPY --from=build /sparqlsieve /sparqlsieve
USER 65532:65532
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/sparqlsieve"]
CMD ["demo", "--listen", "0.0.0.0:8080"]
