//! Reads a crate's source, and finds which of its modules each one uses.
//!
//! A name is followed through re-exports to the file that defines it. Paths count wherever they stand:
//! in an import, in the middle of an expression, or inside a macro.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;

/// A path from the crate's root, such as `["model", "invoice"]`.
pub(crate) type Name = Vec<String>;

pub(crate) struct Source {
    pub(crate) modules: BTreeMap<Name, syn::File>,
    /// For each module, the names that it imports and the paths that they stand for.
    imports: BTreeMap<Name, BTreeMap<String, Name>>,
}

impl Source {
    pub(crate) fn read(folder: &Path) -> Self {
        let mut files = Vec::new();
        collect_files(folder, "", &mut files);

        Self::of(files.iter().map(|(path, text)| (path.as_str(), text.as_str())))
    }

    /// From each file's path below `src`, and its text.
    pub(crate) fn of<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut source = Self { modules: BTreeMap::new(), imports: BTreeMap::new() };

        for (path, text) in files {
            let segments = path.trim_end_matches(".rs").split('/').filter(|part| !["mod", "lib"].contains(part));
            let module: Name = segments.map(str::to_owned).collect();
            let file = syn::parse_file(text).unwrap_or_else(|error| panic!("{path}: {error}"));

            source.imports.insert(module.clone(), imports_of(&file));
            source.modules.insert(module, file);
        }

        source
    }

    /// The modules that one uses outside its tests. To re-export a name is not to use it.
    pub(crate) fn used_by(&self, module: &Name) -> BTreeSet<Name> {
        let items = self.modules[module].items.iter().filter(|item| !is_test(item) && !is_reexport(item));
        let paths = items.flat_map(|item| paths_in(item.to_token_stream()));

        paths.filter_map(|path| self.home_of(module, &path)).filter(|home| home != module).collect()
    }

    /// Some modules that use each other in a circle, if any do. A folder counts as one among its neighbours.
    pub(crate) fn circle(&self) -> Option<Vec<String>> {
        let mut uses = BTreeMap::<String, BTreeSet<String>>::new();

        for module in self.modules.keys().filter(|module| !is_builders(module)) {
            for used in self.used_by(module) {
                let shared = module.iter().zip(&used).take_while(|(one, other)| one == other).count();
                let neighbour = |name: &Name| match name.get(..=shared) {
                    Some(inner) => inner.join("::"),
                    None => [name.as_slice(), &["self".to_owned()]].concat().join("::"),
                };

                uses.entry(neighbour(module)).or_default().insert(neighbour(&used));
            }
        }

        let mut cleared = BTreeSet::new();
        uses.keys().find_map(|start| circle_from(start, &uses, &mut Vec::new(), &mut cleared))
    }

    /// The module that defines what a path names. There is none if the path leads out of the crate.
    fn home_of(&self, from: &Name, path: &[String]) -> Option<Name> {
        let (first, rest) = path.split_first()?;

        match first.as_str() {
            "crate" => Some(self.home_below(Name::new(), rest)),
            "self" => Some(self.home_below(from.clone(), rest)),
            "super" if rest.first().is_some_and(|next| next == "super") => {
                self.home_of(&from[..from.len() - 1].to_vec(), rest)
            }
            "super" => Some(self.home_below(from[..from.len() - 1].to_vec(), rest)),
            _ if self.child(from, first).is_some() => Some(self.home_below(from.clone(), path)),
            _ => {
                let imported = self.imports[from].get(first).filter(|imported| imported[0] != *first)?;
                self.home_of(from, &[imported, rest].concat())
            }
        }
    }

    fn home_below(&self, module: Name, path: &[String]) -> Name {
        let Some((first, rest)) = path.split_first() else { return module };

        match self.child(&module, first) {
            Some(child) => self.home_below(child, rest),
            None => {
                self.imports[&module].get(first).and_then(|imported| self.home_of(&module, imported)).unwrap_or(module)
            }
        }
    }

    fn child(&self, module: &Name, name: &str) -> Option<Name> {
        let child = [module.as_slice(), &[name.to_owned()]].concat();

        self.modules.contains_key(&child).then_some(child)
    }
}

/// Builders are compiled for tests alone.
pub(crate) fn is_builders(module: &Name) -> bool {
    module.last().is_some_and(|name| name == "builders")
}

pub(crate) fn is_test(item: &syn::Item) -> bool {
    matches!(item, syn::Item::Mod(module) if module.ident == "tests")
}

fn is_reexport(item: &syn::Item) -> bool {
    matches!(item, syn::Item::Use(import) if !matches!(import.vis, syn::Visibility::Inherited))
}

fn imports_of(file: &syn::File) -> BTreeMap<String, Name> {
    let imports = file.items.iter().filter(|item| matches!(item, syn::Item::Use(_)));

    imports.flat_map(|item| paths_in(item.to_token_stream())).map(|path| (path.last().unwrap().clone(), path)).collect()
}

/// Every path of more than one segment, with groups such as `a::{b, c}` written out.
pub(crate) fn paths_in(tokens: TokenStream) -> Vec<Name> {
    paths_below(&[], tokens).into_iter().filter(|path| path.len() > 1).collect()
}

fn paths_below(prefix: &[String], tokens: TokenStream) -> Vec<Name> {
    let mut found = Vec::new();
    let mut path = Name::new();
    let mut colons = 0;

    for token in tokens {
        let continues = colons == 2 && !path.is_empty();
        colons = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') { colons + 1 } else { 0 };

        match token {
            TokenTree::Punct(_) if colons > 0 => {}
            TokenTree::Ident(name) if continues => path.push(name.to_string()),
            TokenTree::Group(group) if continues && group.delimiter() == Delimiter::Brace => {
                found.extend(paths_below(&std::mem::take(&mut path), group.stream()));
            }
            other => {
                found.push(std::mem::take(&mut path));

                match other {
                    TokenTree::Ident(name) if name == "self" && !prefix.is_empty() => path = prefix.to_vec(),
                    TokenTree::Ident(name) => path = [prefix, &[name.to_string()]].concat(),
                    TokenTree::Group(group) => found.extend(paths_below(&[], group.stream())),
                    _ => {}
                }
            }
        }
    }

    found.push(path);
    found
}

fn circle_from(
    at: &str,
    uses: &BTreeMap<String, BTreeSet<String>>,
    trail: &mut Vec<String>,
    cleared: &mut BTreeSet<String>,
) -> Option<Vec<String>> {
    if let Some(start) = trail.iter().position(|visited| visited == at) {
        return Some(trail[start..].to_vec());
    }
    if cleared.contains(at) {
        return None;
    }

    trail.push(at.to_owned());
    let circle = uses.get(at).into_iter().flatten().find_map(|next| circle_from(next, uses, trail, cleared));
    trail.pop();

    cleared.insert(at.to_owned());
    circle
}

fn collect_files(folder: &Path, prefix: &str, files: &mut Vec<(String, String)>) {
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());

        if entry.path().is_dir() {
            collect_files(&entry.path(), &format!("{name}/"), files);
        } else if name.ends_with(".rs") {
            files.push((name, std::fs::read_to_string(entry.path()).unwrap()));
        }
    }
}
