//! Holds the source to the layers that `docs/architecture.md` describes.

use std::collections::BTreeSet;
use std::path::Path;

use quote::ToTokens;
use syn::visit::Visit;

use crate::source::{Name, Source, is_builders, is_test, paths_in};

/// From the bottom up.
const LAYERS: [&str; 6] = ["value", "model", "pricing", "port", "workflow", "service"];

const NONE: [&str; 0] = [];

fn domain() -> Source {
    Source::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

fn height(layer: &str) -> Option<usize> {
    LAYERS.iter().position(|known| *known == layer)
}

/// Each module but the public face, with the height of its layer.
fn layered(source: &Source) -> impl Iterator<Item = (&Name, usize, &syn::File)> {
    let inner = source.modules.iter().filter(|(module, _)| module.first().is_some_and(|first| first != "api"));

    inner
        .map(|(module, file)| (module, height(&module[0]).unwrap_or_else(|| panic!("{module:?} is in no layer")), file))
}

/// The items that are compiled into the product, each with its module and the height of its layer.
fn product_items(source: &Source) -> impl Iterator<Item = (&Name, usize, &syn::Item)> {
    let modules = layered(source).filter(|(module, ..)| !is_builders(module));

    modules.flat_map(|(module, layer, file)| {
        file.items.iter().filter(|item| !is_test(item)).map(move |item| (module, layer, item))
    })
}

/// Paths that name a higher layer, or the public face. Tests are held to this too.
fn upward_paths(source: &Source) -> Vec<String> {
    let mut found = Vec::new();

    for (module, layer, file) in layered(source) {
        for path in paths_in(file.to_token_stream()) {
            let from_root = path.iter().take_while(|segment| ["crate", "super"].contains(&segment.as_str())).count();
            let Some(named) = path.get(from_root).filter(|_| from_root > 0) else { continue };

            // Enough `super`s reach the root as well, and only there can they name a layer.
            let points_up = match height(named) {
                Some(named) => named > layer,
                None => path[0] == "crate" || (named == "api" && from_root >= module.len()),
            };
            if points_up {
                found.push(format!("{} uses {}", module.join("::"), path.join("::")));
            }
        }
    }

    found
}

/// A released method may have to be written in a layer above its type. Calling it needs no import, so its name is
/// looked for.
fn upward_method_calls(source: &Source) -> Vec<String> {
    let defined_at = |name: &str| {
        let is_named = |item: &syn::Item| match item {
            syn::Item::Struct(defined) => defined.ident == name,
            syn::Item::Enum(defined) => defined.ident == name,
            _ => false,
        };
        product_items(source).filter(|(_, _, item)| is_named(item)).map(|(_, layer, _)| layer).max()
    };

    let mut calls = Vec::new();
    for (_, layer, item) in product_items(source) {
        let syn::Item::Impl(block) = item else { continue };
        let owner = block.self_ty.to_token_stream().to_string();
        if block.trait_.is_some() || defined_at(&owner).is_none_or(|home| home == layer) {
            continue;
        }

        for member in &block.items {
            if let syn::ImplItem::Fn(method) = member {
                let name = &method.sig.ident;
                calls.extend([(layer, format!("{owner} :: {name}")), (layer, format!(". {name} ("))]);
            }
        }
    }

    let mut found = Vec::new();
    for (module, layer, item) in product_items(source) {
        let text = item.to_token_stream().to_string();
        let made = calls.iter().filter(|(written_at, call)| layer < *written_at && text.contains(call));

        found.extend(made.map(|(_, call)| format!("{} calls {}", module.join("::"), call.replace(' ', ""))));
    }

    found
}

/// What one item does that only some modules may.
#[derive(Default)]
struct Deeds {
    waits: bool,
    sets_state: bool,
}

impl Visit<'_> for Deeds {
    fn visit_expr_await(&mut self, expression: &syn::ExprAwait) {
        self.waits = true;
        syn::visit::visit_expr_await(self, expression);
    }

    fn visit_expr_assign(&mut self, assignment: &syn::ExprAssign) {
        let target = assignment.left.to_token_stream().to_string();
        let fields: Vec<_> = target.split(|c: char| !c.is_alphanumeric() && c != '_').collect();

        self.sets_state |= target.contains('.') && fields.iter().any(|field| ["state", "status"].contains(field));
        syn::visit::visit_expr_assign(self, assignment);
    }
}

fn modules_that(source: &Source, does: impl Fn(&Deeds) -> bool) -> BTreeSet<String> {
    let mut found = BTreeSet::new();

    for (module, _, item) in product_items(source) {
        let mut deeds = Deeds::default();
        deeds.visit_item(item);

        found.extend(does(&deeds).then(|| module.join("::")));
    }

    found
}

#[test]
fn an_import_only_points_down() {
    assert_eq!(upward_paths(&domain()), NONE);
}

#[test]
fn no_layer_calls_a_method_that_is_written_above_it() {
    assert_eq!(upward_method_calls(&domain()), NONE);
}

#[test]
fn no_files_or_folders_use_each_other_in_a_circle() {
    assert_eq!(domain().circle(), None);
}

#[test]
fn only_services_wait() {
    let waiting = modules_that(&domain(), |deeds| deeds.waits);
    let (services, others): (Vec<_>, Vec<_>) = waiting.iter().partition(|module| module.starts_with("service::"));

    assert!(!services.is_empty());
    assert_eq!(others, NONE);
}

#[test]
fn each_state_machine_moves_in_its_own_file_and_nowhere_else() {
    let machines = ["change", "delivery", "invoice", "payment", "price_migration", "refund", "subscription"];

    assert_eq!(modules_that(&domain(), |deeds| deeds.sets_state), machines.map(|name| format!("model::{name}")).into());
}

#[test]
fn a_path_that_points_up_is_found_however_it_is_written() {
    let found = |code: &str| upward_paths(&Source::of([("model/invoice.rs", code)])).len();

    assert_eq!(found("use crate::{value::Money, model::Line}; use super::line::Line;"), 0);
    assert_eq!(found("use crate::{value::Money, workflow::{Account, quote}};"), 2);
    assert_eq!(found("use super::super::pricing::collectable;"), 1);
    assert_eq!(found("fn total() { assert!(crate::pricing::part_of()); }"), 1);
    assert_eq!(found("use crate::{Result, money::Money};"), 2);
}

#[test]
fn a_call_of_a_method_from_above_is_found() {
    let source = Source::of([
        ("model/line.rs", "struct Totals; fn add() { Totals::of(); }"),
        ("pricing/tax.rs", "impl Totals { fn of() {} } fn add() { Totals::of(); }"),
    ]);

    assert_eq!(upward_method_calls(&source), ["model::line calls Totals::of"]);
}

#[test]
fn a_circle_is_found_through_re_exports_and_between_folders() {
    let circle = |settle: &str| {
        let files = [
            ("lib.rs", ""),
            ("invoice/mod.rs", "pub(crate) use void::void;"),
            ("invoice/void.rs", ""),
            ("invoice/collect.rs", "use crate::settle; fn collect() { settle::settle(); }"),
            ("settle.rs", settle),
        ];
        Source::of(files).circle()
    };

    assert_eq!(circle("pub fn settle() {}"), None);
    assert_eq!(circle("pub fn settle() { super::invoice::void(); }").unwrap(), ["invoice", "settle"]);
}
