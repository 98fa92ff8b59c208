//! What lies between a node and its Postgres: a pooler, or a network that fails.

mod cut_off;
mod moving;
mod pooler;
mod relay;
mod time_outs;

use std::io::Write;

use prorata::NodeRole;
use prorata_testkit::{Engine, Rig};

/// Says so where a test cannot run here. In CI, that is a failure.
fn or_skip<T>(found: Option<T>, what: &str) -> Option<T> {
    if found.is_none() {
        assert!(std::env::var_os("CI").is_none(), "CI needs {what}");
        writeln!(std::io::stderr(), "\nA test is skipped: it needs {what}.").ok();
    }

    found
}

async fn rig_on(url: String, role: NodeRole) -> Rig {
    Rig::start_with(Engine::Sqlite, |options| (options.database_url, options.role) = (url, role)).await
}
