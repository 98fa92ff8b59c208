//! Finds a Postgres for tests: the one named, else a container, else a private cluster.

mod cluster;
mod container;
mod pooler;
mod programs;

use std::io::Write;
use std::sync::LazyLock;

pub use cluster::Cluster;
pub use pooler::Pooler;

const USUAL_IMAGE: &str = "postgres:15-alpine";
const HOW_TO_HAVE_ONE: &str = "Set TEST_DATABASE_URL, or install a container engine or initdb.";

/// The URL of the server that this process's tests share. An error says why the one that was asked for did not start.
static SHARED: LazyLock<Result<Option<String>, String>> = LazyLock::new(find);

/// # Panics
/// If a container that was asked for does not start, and in CI if there is no Postgres.
pub(crate) fn shared() -> Option<&'static str> {
    SHARED.as_ref().unwrap_or_else(|failure| panic!("{failure}")).as_deref()
}

/// The URL of the coordinator of a Citus cluster, if the tests are to run on one.
pub(crate) fn citus() -> Option<String> {
    let url = variable("TEST_CITUS_URL")?;

    // The tests' own connections cannot use the certificate that Citus makes for itself.
    Some(if url.contains("sslmode=") { url } else { with_parameter(&url, "sslmode=disable") })
}

pub(crate) fn with_parameter(url: &str, parameter: &str) -> String {
    format!("{url}{}{parameter}", if url.contains('?') { '&' } else { '?' })
}

fn find() -> Result<Option<String>, String> {
    if let Some(url) = citus().or_else(|| variable("TEST_DATABASE_URL")) {
        return Ok(Some(url));
    }

    if let Some(image) = variable("TEST_POSTGRES_IMAGE") {
        let no_engine = || "TEST_POSTGRES_IMAGE is set, and no container engine answers; start one".to_owned();
        return container::start(&image)?.ok_or_else(no_engine).map(Some);
    }

    let failure = match container::start(USUAL_IMAGE) {
        Ok(Some(url)) => return Ok(Some(url)),
        Ok(None) => None,
        Err(failure) => Some(failure),
    };

    let private = Cluster::start().map(|cluster| Box::leak(Box::new(cluster)).url());
    match (&private, failure) {
        (Some(_), None) => {}
        (Some(_), Some(failure)) => say(&format!("{failure}\nA private cluster from initdb is used instead.")),
        (None, Some(failure)) => return Err(failure),
        (None, None) if std::env::var_os("CI").is_some() => {
            return Err(format!("CI needs Postgres. {HOW_TO_HAVE_ONE}"));
        }
        (None, None) => say(&format!("No Postgres was found, so these tests run on SQLite only. {HOW_TO_HAVE_ONE}")),
    }

    Ok(private)
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Writes directly, since the test runner swallows what a passing test prints.
fn say(notice: &str) {
    writeln!(std::io::stderr(), "\n{notice}").ok();
}
