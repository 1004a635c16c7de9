//! `[cluster]` and `[cluster.tls]`.

use super::{Secrets, identity, tls};
use crate::{
    Cluster, NatsLogin, Secret,
    document::{
        Table,
        value::{self, Value},
    },
    spelling::quote,
    text,
};

const DEFAULT_REPLICAS: u32 = 3;
const MAX_NAME_BYTES: usize = 64;

pub(super) fn read(table: &Table, secrets: Secrets) -> Option<Cluster> {
    let name = table.required("name", name);
    let node = table.optional("node", identity::name);
    let nats = table.list("nats", url);
    if !table.has("nats") || table.is_empty_list("nats") {
        table.missing("`nats`, a list such as [\"nats://10.0.0.1:4222\"]");
    }
    let replicas = table.optional("replicas", value::integer(1..=5)).unwrap_or(DEFAULT_REPLICAS);
    if replicas < DEFAULT_REPLICAS {
        table.warn("replicas", "with fewer than 3, losing one NATS server can stop trading");
    }
    let login = login(table, secrets);
    let tls = table.table("tls", |table| tls::client(table, secrets));
    Some(Cluster { name: name?, node, nats, replicas, login, tls })
}

/// The cluster's name is part of the names of a NATS stream and of its subjects.
fn name(value: Value) -> Result<String, String> {
    let name = value.str()?;
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if is_plain && (1..=MAX_NAME_BYTES).contains(&name.len()) {
        Ok(name.to_owned())
    } else {
        Err(format!("{} is not 1 to {MAX_NAME_BYTES} letters, digits, - and _", quote(name)))
    }
}

fn url(value: Value) -> Result<String, String> {
    let text = value.str()?;
    if text.contains('@') {
        // Not quoted: it holds a password.
        return Err("a URL may not hold a login: use `user` and `password_env`".to_owned());
    }
    let (scheme, address) = text.split_once("://").unwrap_or(("nats", text));
    let scheme = scheme.to_ascii_lowercase();
    let address = address.trim_end_matches('/');
    let (host, port) = match address.rsplit_once(':') {
        Some(parts) if !address.ends_with(']') => parts,
        _ => (address, "4222"),
    };
    let is_name =
        |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_".contains(&b));
    let in_brackets = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let is_host = in_brackets.map_or(!host.is_empty() && is_name(host), |address| {
        address.parse::<std::net::Ipv6Addr>().is_ok()
    });
    if ["nats", "tls"].contains(&scheme.as_str())
        && is_host
        && port.parse().is_ok_and(|p: u16| p > 0)
    {
        Ok(format!("{scheme}://{host}:{port}"))
    } else {
        Err(format!("{} is not a URL such as \"nats://10.0.0.1:4222\"", quote(text)))
    }
}

fn login(table: &Table, secrets: Secrets) -> Option<NatsLogin> {
    let user = table.optional("user", |value| value.str().map(str::to_owned));
    let password = table.optional("password_env", |value| secrets.password(value));
    let token = table.optional("token_env", |value| secrets.password(value));
    let credentials = table.optional("credentials", |value| credentials(value, secrets));
    match (table.has("user"), table.has("password_env")) {
        (true, false) => table.missing("`password_env` for `user`"),
        (false, true) => table.missing("`user` for `password_env`"),
        _ => {}
    }
    let mut given = ["user", "token_env", "credentials"].into_iter().filter(|key| table.has(key));
    if let Some((first, second)) = given.next().zip(given.next()) {
        table.error(second, format_args!("give it or `{first}`, not both"));
    }
    let by_password = user.zip(password).map(|(user, password)| NatsLogin::User(user, password));
    by_password
        .or(token.map(NatsLogin::Token))
        .or(credentials.flatten().map(NatsLogin::Credentials))
}

fn credentials(value: Value, secrets: Secrets) -> Result<Option<Secret>, String> {
    if value.str()?.contains("-----BEGIN") {
        return Err("expected the path of a .creds file, found its content".to_owned());
    }
    let path = value::path(value)?;
    if let Secrets::Unread = secrets {
        return Ok(None);
    }
    let text =
        text::read(&path).map_err(|fault| format!("{}: {}", path.display(), fault.message))?;
    if !["NATS USER JWT", "USER NKEY SEED"].iter().all(|part| text.contains(part)) {
        return Err(format!(
            "{}: expected a user's JWT and seed, as nsc writes them",
            path.display()
        ));
    }
    Ok(Some(Secret(text)))
}
