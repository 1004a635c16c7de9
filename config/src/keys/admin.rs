//! `[admin]`, `[admin.tls]` and `[[admin.token]]`.

use std::net::SocketAddr;

use super::{Secrets, identity, listen_address, tls};
use crate::{
    Access, Admin, Secret, Token,
    document::{
        Table,
        value::{self, Value},
    },
};

/// The operator's name in the journal, for the token in `[admin]`'s own `token_env`.
const DEFAULT_NAME: &str = "admin";
const ADVISED_TOKEN_LENGTH: usize = 16;
const ACCESS: &[(&str, Access)] =
    &[("read-only", Access::ReadOnly), ("operator", Access::Operator)];

pub(super) fn read(
    table: &Table,
    member_address: Option<SocketAddr>,
    secrets: Secrets,
) -> Option<Admin> {
    let listen = table.required("listen", listen_address);
    let tls = table.table("tls", |table| tls::server_without_client_auth(table, secrets));
    let allow_plaintext = table.optional("allow_plaintext", value::boolean).unwrap_or(false);
    let tokens = tokens(table, secrets);
    let listen = listen?;
    if member_address == Some(listen) && listen.port() != 0 {
        table.error("listen", format_args!("members already connect to {listen}"));
    }
    if !(listen.ip().to_canonical().is_loopback() || table.has("tls") || allow_plaintext) {
        let advice = "add [admin.tls], or set allow_plaintext = true";
        table.error("listen", format_args!("tokens would cross the network unencrypted: {advice}"));
    }
    Some(Admin { listen, tls, tokens })
}

fn tokens(admin: &Table, secrets: Secrets) -> Vec<Token> {
    if !admin.has("token_env") && (!admin.has("token") || admin.is_empty_list("token")) {
        admin.missing("`token_env` or an [[admin.token]]");
    }
    let mut tokens = Vec::new();
    if let Some(secret) = admin.optional("token_env", secret(secrets)) {
        let token = Token { name: DEFAULT_NAME.to_owned(), access: Access::Operator, secret };
        add(&mut tokens, token, admin);
    }
    admin.tables("token", |table| {
        let name = table.required("name", identity::name);
        let access = table.required("access", value::one_of(ACCESS));
        let secret = table.required("token_env", secret(secrets));
        add(&mut tokens, Token { name: name?, access: access?, secret: secret? }, table);
        Some(())
    });
    tokens
}

/// The journal records who acted, so each name and each token must be unique.
fn add(tokens: &mut Vec<Token>, token: Token, table: &Table) {
    let secret = token.secret.reveal();
    if tokens.iter().any(|other| other.name == token.name) {
        table.error("name", format_args!("another token is already named {}", token.name));
    } else if let Some(other) = tokens.iter().find(|other| other.secret.reveal() == secret) {
        table.error("token_env", format_args!("the token is the same as {}'s", other.name));
    } else if secret.len() < ADVISED_TOKEN_LENGTH {
        let advice = format_args!("use {ADVISED_TOKEN_LENGTH} random characters or more");
        table.warn("token_env", format_args!("the token is short enough to guess: {advice}"));
    }
    tokens.push(token);
}

fn secret(secrets: Secrets) -> impl Fn(Value) -> Result<Secret, String> {
    move |value| {
        let reword = |cause: String| {
            cause
                .replace("MEMBER1_PASSWORD", "VARCO_ADMIN_TOKEN")
                .replace("the password", "the token")
        };
        let secret = secrets.password(value).map_err(reword)?;
        // It is sent in an HTTP header.
        if !secret.reveal().bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a token is printable ASCII, with no spaces".to_owned());
        }
        Ok(secret)
    }
}
