//! How the crates depend on each other, and the modules of the HTTP adapter on theirs.

#[path = "../../../domain/tests/domain/source.rs"]
mod source;

use std::path::Path;

use source::Source;

#[test]
fn the_domain_knows_no_adapter_and_adapters_know_only_the_domain() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let needs = |folder: &Path| -> Vec<String> {
        let manifest: toml::Table = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap().parse().unwrap();
        manifest["dependencies"].as_table().unwrap().keys().cloned().collect()
    };
    let ours = |folder: &Path| needs(folder).into_iter().filter(|name| name.starts_with("prorata")).collect::<Vec<_>>();
    for alone in ["domain", "testkit/simulators", "testkit/conformance"] {
        assert_eq!(ours(&root.join(alone)), [""; 0], "{alone}");
    }
    for adapter in std::fs::read_dir(root.join("adapters")).unwrap().map(|entry| entry.unwrap().path()) {
        assert_eq!(ours(&adapter), ["prorata-domain"], "{}", adapter.display());
    }
    assert!(
        needs(&root.join("domain"))
            .iter()
            .all(|name| !["axum", "sea-orm", "reqwest", "tokio"].contains(&name.as_str()))
    );
}

fn http() -> Source {
    Source::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../adapters/http/src"))
}

#[test]
fn no_files_of_the_http_adapter_use_each_other_in_a_circle() {
    assert_eq!(http().circle(), None);
}

#[test]
fn the_gate_uses_none_of_the_apis() {
    let source = http();
    let gate = source.modules.keys().filter(|module| module.first().is_some_and(|first| first == "gate"));
    let used: Vec<_> = gate.flat_map(|module| source.used_by(module)).collect();

    assert!(!used.is_empty());
    for module in used {
        let below = ["failure", "gate", "limits", "problem", "wire"];
        assert!(module.first().is_some_and(|first| below.contains(&first.as_str())), "the gate uses {module:?}");
    }
}
