//! Starts Postgres in a container, which is removed when this process ends.
//!
//! Testcontainers drives an engine that serves Docker's API. One that has only a command, as Podman usually does, is
//! driven through that.

use std::net::Ipv4Addr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use testcontainers_modules::postgres::Postgres;
use testcontainers_modules::testcontainers::ImageExt;
use testcontainers_modules::testcontainers::bollard::Docker;
use testcontainers_modules::testcontainers::bollard::query_parameters::InspectContainerOptions;
use testcontainers_modules::testcontainers::core::client::docker_client_instance;
use testcontainers_modules::testcontainers::runners::AsyncRunner;

use super::programs::{on_exit, succeeds};

const COMMANDS: [&str; 3] = ["docker", "podman", "nerdctl"];
const SETTINGS: [&str; 2] = ["-c", "max_connections=500"];
const PATIENCE: Duration = Duration::from_secs(60);

/// Either client can reach the engine that testcontainers has used.
const REMOVE_THROUGH_API: &str =
    r#"docker rm --force --volumes "$1" || podman ${DOCKER_HOST:+--url "$DOCKER_HOST"} rm --force --volumes "$1""#;

/// Returns the server's URL, or `None` where no engine answers.
pub(super) fn start(image: &str) -> Result<Option<String>, String> {
    // The caller may be on a runtime's thread, where no other runtime can be waited for.
    let through_api = std::thread::scope(|threads| threads.spawn(|| on_own_runtime(image)).join());
    let through_api = through_api.unwrap_or_else(|_| Some(Err("the engine's client panicked".to_owned())));

    let answers = |command: &&str| succeeds(Command::new(command).arg("info"));
    let address = through_api.or_else(|| COMMANDS.into_iter().find(answers).map(|it| through_command(it, image)));

    let explained = |cause| {
        format!(
            "A container of {image} did not start: {cause}\n\
             Name an image that the engine has in TEST_POSTGRES_IMAGE, or a server in TEST_DATABASE_URL."
        )
    };
    let address = address.transpose().map_err(explained)?;

    Ok(address.map(|address| format!("postgres://postgres:postgres@{address}/postgres")))
}

fn on_own_runtime(image: &str) -> Option<Result<String, String>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().ok()?;

    runtime.block_on(async {
        let engine = docker_client_instance().await.ok()?;
        engine.ping().await.ok()?;

        Some(through_api(&engine, image).await.map_err(|error| error.to_string()))
    })
}

/// It is chosen beforehand, so that a container which fails to start is removed too.
fn new_name() -> String {
    format!("prorata-test-{}", uuid::Uuid::now_v7().simple())
}

/// Returns the host and port.
async fn through_api(engine: &Docker, image: &str) -> Result<String, Box<dyn std::error::Error>> {
    let name = new_name();
    std::mem::forget(on_exit(Command::new("sh"), REMOVE_THROUGH_API, &[Path::new(&name)]));

    let (repository, tag) = name_and_tag(image);
    let request = Postgres::default().with_name(repository).with_tag(tag).with_cmd(SETTINGS);
    let container = request.with_container_name(&name).with_startup_timeout(PATIENCE).start().await?;

    // Podman gives a published port no address, and testcontainers then overlooks it.
    let inspected = engine.inspect_container(&name, None::<InspectContainerOptions>).await?;
    let bindings = inspected.network_settings.and_then(|settings| settings.ports?.remove("5432/tcp")?);
    let port = bindings.into_iter().flatten().find_map(|binding| binding.host_port);

    let address = format!("{}:{}", container.get_host().await?, port.ok_or("the image does not expose port 5432")?);
    std::mem::forget(container);

    Ok(address)
}

/// Returns the host and port.
fn through_command(engine: &str, image: &str) -> Result<String, String> {
    let name = new_name();
    let remove = r#""$1" rm --force --volumes "$2""#;
    std::mem::forget(on_exit(Command::new("sh"), remove, &[Path::new(engine), Path::new(&name)]));

    let published = format!("{}::5432", Ipv4Addr::LOCALHOST);
    let flags = ["run", "--detach", "--name", &name, "--publish", &published, "--env", "POSTGRES_PASSWORD=postgres"];
    output(Command::new(engine).args(flags).arg(image).args(SETTINGS))?;

    // While the image makes its database, the server listens only on a socket.
    let began = Instant::now();
    while !succeeds(Command::new(engine).args(["exec", &name, "pg_isready", "--host=127.0.0.1"])) {
        let is_running = output(Command::new(engine).args(["inspect", "--format", "{{.State.Running}}", &name]))?;
        if is_running != "true" || began.elapsed() > PATIENCE {
            let log = output(Command::new("sh").args(["-c", r#""$0" logs "$1" 2>&1"#, engine, &name]))?;
            return Err(format!("Postgres never took connections. Its log: {log}"));
        }

        std::thread::sleep(Duration::from_millis(200));
    }

    output(Command::new(engine).args(["port", &name, "5432"]))
}

/// What a command prints, or else its complaint.
fn output(command: &mut Command) -> Result<String, String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| error.to_string())?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();

    if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
}

/// A colon before the last slash belongs to a registry's port.
fn name_and_tag(image: &str) -> (&str, &str) {
    image.rsplit_once(':').filter(|(_, tag)| !tag.contains('/')).unwrap_or((image, "latest"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_registrys_port_is_not_taken_for_a_tag() {
        assert_eq!(name_and_tag("postgres:15"), ("postgres", "15"));
        assert_eq!(name_and_tag("localhost:5000/postgres"), ("localhost:5000/postgres", "latest"));
        assert_eq!(name_and_tag("localhost:5000/postgres:15"), ("localhost:5000/postgres", "15"));
    }

    #[test]
    fn an_engine_that_fails_is_quoted() {
        assert!(through_command("sh", "postgres").unwrap_err().contains("run"));
    }
}
