VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
GOLANGCI_LINT ?= golangci-lint
PACKAGES = ./...

# go test, followed by a list of what was skipped.
GO_TEST = go run ./internal/testkit/testrun

GO_FLAGS = -trimpath -ldflags '-s -w -X navstream/internal/buildinfo.version=$(VERSION)'
DIST_FILES = $(wildcard README.md CHANGELOG.md CONTRIBUTING.md LICENSE config.example.yaml docs deploy)

# The packages whose tests take their brokers from internal/testkit/kafkatest.
KAFKA_PACKAGES ?= $(shell go list -f '{{.ImportPath}} {{join .TestImports " "}} {{join .XTestImports " "}} ' ./... \
	| awk '/ navstream\/internal\/testkit\/kafkatest / {print $$1}')

# The cluster in KAFKA_BROKERS, else an Apache Kafka started for the run.
WITH_KAFKA = $(if $(KAFKA_BROKERS),,scripts/kafka.sh run --secure --)

.PHONY: build install test generate test-kafka test-clients test-race compat chaos bench lint dist clean

build:
	CGO_ENABLED=0 go build $(GO_FLAGS) -o bin/connector ./cmd/connector

# Into PREFIX/bin if PREFIX is given, else where go install puts it: GOBIN or ~/go/bin.
install:
ifdef PREFIX
	CGO_ENABLED=0 go build $(GO_FLAGS) -o "$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))/bin/connector" ./cmd/connector
else
	CGO_ENABLED=0 go install $(GO_FLAGS) ./cmd/connector
endif

# PACKAGES narrows it, and ARGS goes to go test. The end-to-end tests mostly wait, so more run at once than there may be cores.
test:
	$(GO_TEST) -parallel 6 $(ARGS) $(PACKAGES)

# Each generated file has a test that compares it, and that rewrites it under -update.
# The frozen bytes of released formats are not among them.
generate:
	$(GO_TEST) ./schemas ./nav/invoice ./nav/rules ./internal/pipeline/document ./internal/pipeline/ubl ./internal/pipeline/reporter/phase -update \
		-run 'TheEventReference|TheJSONSchemaMatches|TheGoldenDocumentsMatch|TheCodesPage|GoldenXML|TheWorkedExamples|TheArchitecturePage|ThePageOfElements'

# KAFKA_VERSION=3.9.2 picks another release, and ARGS goes to go test.
test-kafka:
	$(WITH_KAFKA) go test -count=1 -parallel 6 $(ARGS) $(KAFKA_PACKAGES)

# The Java and Python examples. Needs Maven, and Python with venv.
test-clients:
	python3 -m venv .cache/venv
	.cache/venv/bin/pip install -q -r examples/python/requirements.txt
	EXAMPLES_PYTHON="$(CURDIR)/.cache/venv/bin/python" $(WITH_KAFKA) \
		go test -count=1 -v -run TestJavaProducesAndPythonReads ./cmd/connector

test-race:
	go test -race -parallel 4 ./consumer ./producer ./retry ./nav ./nav/navsim ./internal/service ./internal/telemetry

# Today's code against each release. The tests mostly wait, so they all run at once.
compat:
	$(WITH_KAFKA) go test -tags compat -count=1 -parallel 8 $(ARGS) ./test/compat

# Kills, freezes and cuts off three connectors and three brokers. ARGS=--short is what CI runs.
chaos:
	go run ./test/chaos $(ARGS)

# Every figure of docs/performance.md. ARGS names single measures, as in ARGS="pipeline idle".
bench: build
	go build -o bin/bench ./bench
	$(if $(KAFKA_BROKERS),,KAFKA_JAVA_OPTS="-Xms1g -Xmx1g -XX:+UseParallelGC" scripts/kafka.sh run -- )bin/bench $(ARGS)

lint:
	go vet -tags compat ./...
	$(GOLANGCI_LINT) run

dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*}; arch=$${platform#*/}; name=navstream_$(VERSION)_$${os}_$$arch; \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build $(GO_FLAGS) -o dist/$$name/connector ./cmd/connector; \
		cp -R $(DIST_FILES) dist/$$name; \
		rm -f dist/$$name/deploy/*.go; \
		tar -C dist -czf dist/$$name.tar.gz $$name; \
		rm -r dist/$$name; \
	done
	cd dist && if command -v sha256sum >/dev/null; then sha256sum *.tar.gz; else shasum -a 256 *.tar.gz; fi > SHA256SUMS

clean:
	rm -rf bin dist
