//! The crate's top-level modules are layered: each imports only from the layers below its own.
#![cfg(test)]

use std::{
    fs,
    path::{Path, PathBuf},
};

/// Lowest first. Modules in the same layer do not import each other.
const LAYERS: &[&[&str]] = &[
    &["collections", "dictionary", "threads", "token_bucket"],
    &["journal"],
    &["engine"],
    &["access", "channels", "recovery", "rehearsal"],
    &["audit", "maintenance", "node"],
    &["data_dir"],
    &["admin", "cluster", "net"],
    &["runtime", "fuzzing", "offline"],
];

/// These are compiled only for tests. Any module's unit tests may use their helpers.
const TEST_MODULES: &[&str] = &["simulation", "tests"];

#[test]
fn each_module_imports_only_from_the_layers_below_it() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for file in rust_files(&src) {
        let path = file.strip_prefix(&src).unwrap();
        let source = fs::read_to_string(&file).unwrap();
        faults.extend(faults_in(path, &source));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn an_import_from_above_or_beside_is_found_however_it_is_written() {
    for (path, source, imported) in [
        ("net/mod.rs", "use crate::runtime::Gateway;", "runtime"),
        (
            "net/mod.rs",
            "use crate::{engine::{Engine, ledger::{A, B}}, cluster::Cluster};",
            "cluster",
        ),
        ("net/mod.rs", "use crate::{\n    node,\n    {admin as operators},\n};", "admin"),
        ("net/mod.rs", "fn f() { crate::admin::run() }", "admin"),
        ("net/mod.rs", "use super::admin;", "admin"),
        ("net/reactor/input.rs", "use super::super::super::{node, admin};", "admin"),
        ("journal/mod.rs", "use crate::Gateway;", "Gateway"),
    ] {
        let faults = faults_in(Path::new(path), source);
        assert_eq!(faults, [format!("{path} imports {imported}, which is not below it")]);
    }
}

#[test]
fn a_nested_name_or_a_comment_is_no_import() {
    let source = "// crate::runtime\nuse crate::{engine::{admin, net}, node};\nuse super::cluster;";
    assert_eq!(faults_in(Path::new("admin/api.rs"), source), [""; 0]);
}

#[test]
fn a_new_module_must_be_given_a_layer() {
    assert_eq!(faults_in(Path::new("extra.rs"), ""), ["extra is in no layer"]);
}

/// `path` is relative to `src`.
fn faults_in(path: &Path, source: &str) -> Vec<String> {
    let without_extension = path.with_extension("");
    let names = without_extension.iter().map(|name| name.to_str().unwrap());
    let module_path: Vec<_> = names.filter(|&name| name != "mod").collect();
    let module = module_path[0];
    if module == "lib" || TEST_MODULES.contains(&module) {
        return Vec::new();
    }
    let Some(layer) = layer_of(module) else { return vec![format!("{module} is in no layer")] };

    let code = without_comments(source);
    let mut imports = names_after("crate::", &code);
    // Enough `super`s also reach the root. In an inline module they fall short, and name no layer.
    let relative = names_after(&"super::".repeat(module_path.len()), &code);
    imports.extend(relative.into_iter().filter(|name| layer_of(name).is_some()));

    let is_allowed = |name: &str| {
        let is_below = layer_of(name).is_some_and(|other| other < layer);
        is_below || name == module || TEST_MODULES.contains(&name)
    };
    let forbidden = imports.into_iter().filter(|name| !is_allowed(name));
    forbidden
        .map(|name| format!("{} imports {name}, which is not below it", path.display()))
        .collect()
}

fn layer_of(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

fn without_comments(source: &str) -> String {
    let lines: Vec<_> =
        source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    lines.join("\n")
}

/// The first name of each path that follows `prefix`.
fn names_after<'a>(prefix: &str, code: &'a str) -> Vec<&'a str> {
    code.split(prefix).skip(1).flat_map(first_names).collect()
}

/// `a::b` gives `a`, and `{a::{b, c}, d}` gives `a` and `d`. What follows the path is ignored.
fn first_names(path: &str) -> Vec<&str> {
    let path = path.trim_start();
    let Some(list) = path.strip_prefix('{') else {
        let name = path.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == '*')).next();
        return name.into_iter().filter(|name| !name.is_empty()).collect();
    };
    let mut names = first_names(list);
    let mut depth = 0;
    for (at, character) in list.char_indices() {
        match character {
            '{' => depth += 1,
            '}' if depth == 0 => break,
            '}' => depth -= 1,
            ',' if depth == 0 => names.extend(first_names(&list[at + 1..])),
            _ => {}
        }
    }
    names
}

fn rust_files(directory: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}
