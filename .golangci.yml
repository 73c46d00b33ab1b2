version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - wastedassign
  settings:
    depguard:
      rules:
        # Each rule lists the packages of this module that its files may import.
        rdf:
          files: ["${base-path}/rdf/*.go", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Syntax knows only terms.
        sparql:
          files: ["${base-path}/sparql/*.go", "${base-path}/internal/rdfio/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Anything may import these.
        leaves:
          files: ["${base-path}/fingerprint/*.go", "${base-path}/internal/config/*.go", "${base-path}/internal/backend/*.go", "${base-path}/internal/query/{build,digest,rawtext}/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Catalogs reach no backend and no network.
        catalog:
          files: ["${base-path}/catalog/*.go", "${base-path}/internal/catalogs/{data,patterns,report}/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/fingerprint
            - github.com/sparqlsieve/sparqlsieve/catalog
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/data
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Planning does no I/O.
        planning:
          files: ["${base-path}/rewrite/*.go", "${base-path}/internal/query/{plan,planner,expr,extension}/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/fingerprint
            - github.com/sparqlsieve/sparqlsieve/catalog
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/data
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns
            - github.com/sparqlsieve/sparqlsieve/internal/backend$
            - github.com/sparqlsieve/sparqlsieve/internal/query/build
            - github.com/sparqlsieve/sparqlsieve/internal/query/expr
            - github.com/sparqlsieve/sparqlsieve/internal/query/plan
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # The query path sees backends only through their interface, and no side feature.
        query:
          files: ["${base-path}/internal/query/{engine,federation}/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/fingerprint
            - github.com/sparqlsieve/sparqlsieve/catalog
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/data
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns
            - github.com/sparqlsieve/sparqlsieve/internal/backend$
            - github.com/sparqlsieve/sparqlsieve/internal/query
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Backends know nothing of catalogs or the federation.
        backends:
          files: ["${base-path}/internal/backend/*/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/internal/backend
            - github.com/sparqlsieve/sparqlsieve/internal/config
            - github.com/sparqlsieve/sparqlsieve/internal/query/build
            - github.com/sparqlsieve/sparqlsieve/internal/query/engine
            - github.com/sparqlsieve/sparqlsieve/internal/query/expr
            - github.com/sparqlsieve/sparqlsieve/internal/query/plan
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
        # Catalogs are read through the interface too.
        catalogs:
          files: ["${base-path}/internal/catalogs/{harvest,ledger,manager,patternmine}/*.go", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/catalog
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs
            - github.com/sparqlsieve/sparqlsieve/internal/backend$
            - github.com/sparqlsieve/sparqlsieve/internal/config
            - github.com/sparqlsieve/sparqlsieve/internal/query/build
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
            - {pkg: net$, desc: "see Imports in docs/architecture.md"}
            - {pkg: net/http, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/valyala/fasthttp, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/nats-io, desc: "see Imports in docs/architecture.md"}
        # Side features use the query path.
        features:
          files: ["${base-path}/internal/{traffic,explore}/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/sparqlsieve/sparqlsieve/rdf
            - github.com/sparqlsieve/sparqlsieve/sparql
            - github.com/sparqlsieve/sparqlsieve/internal/rdfio
            - github.com/sparqlsieve/sparqlsieve/fingerprint
            - github.com/sparqlsieve/sparqlsieve/catalog
            - github.com/sparqlsieve/sparqlsieve/internal/catalogs
            - github.com/sparqlsieve/sparqlsieve/internal/backend$
            - github.com/sparqlsieve/sparqlsieve/internal/query
            - github.com/sparqlsieve/sparqlsieve/internal/traffic
            - github.com/sparqlsieve/sparqlsieve/internal/explore
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/, desc: "see Imports in docs/architecture.md"}
        # What is wired up does not know the wiring.
        server:
          files: ["${base-path}/internal/{server,cluster}/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/internal/app, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/sparqlsieve/sparqlsieve/internal/cli, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/sparqlsieve/sparqlsieve/proxy, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/sparqlsieve/sparqlsieve/internal/backend/memory, desc: "see Imports in docs/architecture.md"}
        # Only commands use the gateway.
        app:
          files: ["${base-path}/internal/app/*.go", "${base-path}/proxy/*.go", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/internal/cli, desc: "see Imports in docs/architecture.md"}
            - {pkg: github.com/sparqlsieve/sparqlsieve/proxy, desc: "see Imports in docs/architecture.md"}
        # The test kit stays out of the binary.
        product:
          files: ["$all", "!${base-path}/internal/testkit/**", "!${base-path}/bench/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sparqlsieve/sparqlsieve/internal/testkit, desc: "see Imports in docs/architecture.md"}
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
