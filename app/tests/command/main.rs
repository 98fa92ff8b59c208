//! The real binary, run as an operator would run it.

mod citus;
mod connecting;
mod crashes;
mod from_stripe;
mod interfaces;
mod manual;
mod moving;
mod operating;
mod price_rise;
mod process;
mod promises;
mod restoring;
mod soak;
mod statements;
mod stored;
mod structure;
mod team;

/// A file that is kept beside these tests.
fn fixture(path: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command").join(path)
}

/// A number from the environment, such as the size of a long run.
fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}
