# List the tasks
default:
    @just --list

# Run a server with simulated providers and example sandboxes
demo:
    cargo run -- demo

# Run the tests, on SQLite and on Postgres
test:
    cargo test --workspace

# Format the code and lint it
lint:
    cargo fmt --all
    cargo clippy --workspace --all-targets -- -D warnings

# Run everything that CI runs
ci:
    bash .ci/run

# Build both client libraries, and test them and the example against the demo
clients:
    cargo build
    PRORATA=target/debug/prorata bash .ci/clients

# Validate each kind of PDF and XML; needs veraPDF or micromamba
e-invoices $E_INVOICE_SAMPLES=(justfile_directory() / "target/e-invoices"):
    cargo test -p prorata-testkit --test scenarios tax::
    bash .ci/e-invoices/check

# Hold many histories to the reference model, then run the simulation for long, with faults and kills, on each database
soak operations="100000" kills="100" histories="20000":
    REFERENCE_HISTORIES={{histories}} REFERENCE_ENGINES=sqlite cargo test --release -p prorata-testkit --test scenarios reference:: -- --nocapture
    SOAK_OPERATIONS={{operations}} SOAK_KILLS={{kills}} cargo test --release -p prorata --test command crashes::kills -- --nocapture

# Measure the server beside pgbench; needs wrk
bench subscriptions="100000" renewals="60000" engines="postgres,sqlite":
    BENCH_SUBSCRIPTIONS={{subscriptions}} BENCH_RENEWALS={{renewals}} BENCH_ENGINES={{engines}} cargo bench -p prorata --bench load

# Measure taking, reading and billing metered use; needs wrk
bench-usage engines="postgres,sqlite":
    BENCH_ENGINES={{engines}} cargo bench -p prorata --bench load -- usage

# Time each report, list and search of the console for a merchant with so many invoices
bench-console invoices="1000000" engines="postgres":
    BENCH_RENEWALS={{invoices}} BENCH_ENGINES={{engines}} cargo bench -p prorata --bench load -- console

# Measure an import of so many rows, and of ten times as many
bench-import rows="100000" engines="postgres,sqlite":
    BENCH_ROWS={{rows}} BENCH_ENGINES={{engines}} cargo bench -p prorata --bench import

# Check the public Rust items and the frozen files against each release
promises:
    bash .ci/promises

# Record this commit as a release: its interfaces, databases and documents; needs sqlite3 and pg_dump
record-release name:
    RELEASE_NAME={{name}} cargo test -p prorata --test command record::release -- --ignored

# Accept changes to the OpenAPI document, its examples and the command line's help
snapshots:
    INSTA_UPDATE=always cargo test -p prorata-testkit --test scenarios openapi::every
    INSTA_UPDATE=always cargo test -p prorata-testkit --test scenarios openapi::the_clients
    INSTA_UPDATE=always cargo test -p prorata --test command promises
