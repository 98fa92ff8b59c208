//! Runs the programs behind a test's Postgres, and clears up after them.

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

/// Postgres and PgBouncer refuse to run as root, so they run as `nobody`.
#[cfg(unix)]
const NOBODY: u32 = 65_534;

/// Where a program really is, on the path or in one of these folders. What is on the path may be a link.
pub(super) fn locate(name: &str, folders: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;

    std::env::split_paths(&path).chain(folders).find_map(|folder| folder.join(name).canonicalize().ok())
}

pub(super) fn free_port() -> Option<u16> {
    Some(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).ok()?.local_addr().ok()?.port())
}

/// Runs `script` when the returned child's input closes, which it does however this process ends.
pub(super) fn on_exit(mut shell: Command, script: &str, arguments: &[&Path]) -> Option<Child> {
    shell.args(["-c", &format!("trap '' INT TERM; read -r _; {script}"), "sh"]).args(arguments);
    shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

pub(super) fn succeeds(command: &mut Command) -> bool {
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

pub(super) fn unprivileged(program: PathBuf) -> Command {
    let mut command = Command::new(program);
    command.current_dir(std::env::temp_dir());
    #[cfg(unix)]
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout.trim_ascii() == b"0") {
        use std::os::unix::process::CommandExt;
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}
