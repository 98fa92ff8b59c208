//! Holds the APIs and the command line to each release's own description of them.
//!
//! The snapshots in `promises.rs` show every change, and can be accepted. These comparisons allow
//! only additions, and the files in `released/` that they read are never edited.

mod help;
mod openapi;
mod schema;

use std::path::PathBuf;

use crate::process::Folder;

/// The folder of each release, such as `released/0.1`.
fn releases() -> Vec<PathBuf> {
    let folders = std::fs::read_dir(crate::fixture("released")).unwrap();
    let releases: Vec<_> = folders.map(|entry| entry.unwrap().path()).collect();

    assert!(!releases.is_empty(), "no release is recorded");
    releases
}

#[test]
fn the_apis_keep_what_each_release_offered() {
    let present = prorata_http::openapi();

    for release in releases() {
        let released = std::fs::read_to_string(release.join("openapi.json")).unwrap();
        let breaks = openapi::breaks(&serde_json::from_str(&released).unwrap(), &present);

        assert!(breaks.is_empty(), "clients of {} would break:\n{}", release.display(), breaks.join("\n"));
    }
}

#[test]
fn the_command_line_keeps_what_each_release_offered() {
    let present = whole_help(&Folder::new());

    for release in releases() {
        let released = std::fs::read_to_string(release.join("help.txt")).unwrap();
        let breaks = help::breaks(&released, &present);

        assert!(breaks.is_empty(), "scripts for {} would break:\n{}", release.display(), breaks.join("\n"));
    }
}

/// The short help of the binary, followed by that of every command below it.
pub(crate) fn whole_help(folder: &Folder) -> String {
    help_below(folder, "")
}

fn help_below(folder: &Folder, command: &str) -> String {
    let mut text = folder.run(format!("{command} -h").trim());

    for inner in help::subcommands(&text) {
        text += "\n";
        text += &help_below(folder, &format!("{command} {inner}"));
    }

    text
}
