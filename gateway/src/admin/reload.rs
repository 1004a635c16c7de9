//! Reads the config again, away from the engine's thread, and hands it to all who use it.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use tokio::sync::{Mutex, oneshot, watch};
use varco_config::{Cluster, Config, Fault, Settings, Upstream};
use varco_validator::Catalog;

use super::{Desk, api::Done, problem::Problem};
use crate::{
    access::Roster,
    engine::{Declined, Prepared, Warrant},
    net::Stopped,
};

/// Reads the config's files.
pub(crate) type Loader = Arc<dyn Fn() -> Result<Config, Vec<Fault>> + Send + Sync>;

/// Keeps a copy of the catalog, as an embedded simulator does.
pub(crate) struct Follower {
    /// As the files have it.
    pub(crate) catalog: Arc<Catalog>,
    /// The revision of the overrides that it has been told of.
    pub(crate) seen: Option<u64>,
    pub(crate) tell: Box<dyn Fn(Arc<Catalog>) + Send + Sync>,
}

pub(crate) struct Reloader {
    loader: Option<Loader>,
    /// The settings at the start, some of which hold until the next.
    started_with: Arc<Settings>,
    roster: watch::Sender<Arc<Roster>>,
    /// In a cluster: what this gateway starts from when it is next elected.
    next_config: Option<watch::Sender<Config>>,
    /// Held through a reload, so that two cannot cross.
    turn: Mutex<()>,
    follower: Mutex<Option<Follower>>,
    failed: AtomicBool,
}

impl Reloader {
    pub(crate) fn new(
        loader: Option<Loader>,
        settings: &Settings,
        roster: watch::Sender<Arc<Roster>>,
        follower: Option<Follower>,
        next_config: Option<watch::Sender<Config>>,
    ) -> Self {
        let (started_with, follower) = (Arc::new(settings.clone()), Mutex::new(follower));
        let (turn, failed) = Default::default();
        Self { loader, started_with, roster, next_config, turn, follower, failed }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Relaxed)
    }
}

impl Desk {
    pub(super) async fn reload(&self, warrant: Warrant) -> Result<Done, Problem> {
        let _turn = self.reloader.turn.lock().await;
        let outcome = self.swap_config(warrant.clone()).await;
        self.reloader.failed.store(outcome.is_err(), Ordering::Relaxed);
        let Warrant { who, why } = warrant;
        match &outcome {
            Ok(Done { done, needs_restart, warnings }) => {
                tracing::info!(who, why, "{done}");
                warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                needs_restart.iter().for_each(|key| tracing::warn!("`{key}` needs a restart"));
            }
            Err(Problem { error, faults, .. }) => {
                tracing::error!(who, why, "not reloaded: {error}");
                faults.iter().for_each(|fault| tracing::error!("{fault}"));
            }
        }
        outcome
    }

    /// Reads the files, and keeps them for a cluster's next term.
    async fn load_config(&self) -> Result<(Config, Done), Problem> {
        let Reloader { loader, started_with, next_config, .. } = &self.reloader;
        let no_files = || Declined::Conflict("this gateway has no files to reload".to_owned());
        let (loader, running) = (loader.clone().ok_or_else(no_files)?, started_with.clone());
        let next_config = next_config.clone();
        let loading = in_background(move || {
            let mut config = loader()?;
            let needs_restart = keep_fixed_keys(&mut config.settings, &running);
            next_config.inspect(|next| _ = next.send_replace(config.clone()));
            let done = describe(&config, needs_restart);
            Ok((config, done))
        });
        loading.await?.map_err(|faults: Vec<Fault>| Problem::in_files(lines(&faults)))
    }

    async fn swap_config(&self, warrant: Warrant) -> Result<Done, Problem> {
        let (Reloader { roster, follower, .. }, (config, mut done)) =
            (&self.reloader, self.load_config().await?);
        let today = match self.remote.read(|engine, _| engine.calendar_date()).await {
            Err(Stopped::Standby(_)) => {
                self.access.send_replace(config.settings.admin);
                return Ok(done);
            }
            today => today?,
        };
        let is_followed = follower.lock().await.is_some();
        let preparing = in_background(move || {
            let prepared = Prepared::new(config, today);
            let Config { settings, catalog, .. } = prepared.config();
            (settings.clone(), is_followed.then(|| Arc::new(catalog.clone())), prepared)
        });
        let (settings, catalog, mut prepared) = preparing.await?;

        let mut following = follower.lock().await;
        let swap = self.remote.change(move |engine, now| {
            (engine.handle_reload(&warrant, &mut prepared, now), prepared)
        });
        let (reloaded, old) = swap.await?;
        drop(tokio::task::spawn_blocking(|| drop(old)));
        let reloaded = reloaded?;
        self.access.send_replace(settings.admin.clone());
        let renewed = roster.borrow().renewed(settings, &reloaded.sessions);
        roster.send_replace(Arc::new(renewed));
        if let Some((follower, catalog)) = following.as_mut().zip(catalog) {
            (follower.catalog, follower.seen) = (catalog, None);
        }
        drop(following);
        self.update_follower().await;
        done.warnings.extend(reloaded.warnings);
        if reloaded.overrides > 0 {
            done.done += &format!("; overrides still in force: {}", reloaded.overrides);
        }
        Ok(done)
    }

    /// Gives the follower the catalog with the overrides in it, if either has changed.
    pub(super) async fn update_follower(&self) {
        let mut follower = self.reloader.follower.lock().await;
        let Some(Follower { catalog, seen, tell }) = &mut *follower else { return };
        let (mut catalog, since) = (catalog.clone(), *seen);
        let changes = self.remote.read(move |engine, _| engine.amended_since(since)).await;
        let Ok(Some((revision, amended))) = changes else { return };
        let amend = move || {
            for new in amended {
                // The engine has compiled this very instrument, so neither step can fail.
                let Some(id) = catalog.by_symbol(new.symbol.as_bytes()) else { continue };
                let _ = Arc::make_mut(&mut catalog).amend(id, |instrument| *instrument = new);
            }
            catalog
        };
        if let Ok(catalog) = in_background(amend).await {
            tell(catalog);
            *seen = Some(revision);
        }
    }
}

/// Runs `work` on a thread that gives way to the engine's.
async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Problem> {
    let (reply, answer) = oneshot::channel();
    let work = move || {
        crate::net::give_way();
        let _ = reply.send(work());
    };
    thread::Builder::new().name("reload".to_owned()).spawn(work).map_err(Problem::internal)?;
    answer.await.map_err(|_| Problem::internal("the reload's thread ended without an answer"))
}

fn describe(config: &Config, needs_restart: Vec<&'static str>) -> Done {
    let Config { settings, catalog, warnings, .. } = config;
    let (members, instruments) = (settings.members.len(), catalog.len());
    let rulebook = catalog.rulebook().name();
    let done =
        format!("reloaded: members {members}, instruments {instruments}, rulebook {rulebook}");
    Done { done, needs_restart, warnings: lines(warnings) }
}

/// A bad instrument file can have a fault on each of a million lines.
fn lines(faults: &[Fault]) -> Vec<String> {
    const MAX_LINES: usize = 50;
    let (errors, warnings): (Vec<_>, Vec<_>) = faults.iter().partition(|fault| fault.is_error());
    let shown = errors.iter().chain(&warnings).take(MAX_LINES).map(|fault| fault.to_string());
    let more = faults.len().checked_sub(MAX_LINES).filter(|&more| more > 0);
    shown.chain(more.map(|more| format!("and {more} more, which `varco check` lists"))).collect()
}

/// Puts back the settings that only a restart can change, and names those that differed.
fn keep_fixed_keys(new: &mut Settings, running: &Settings) -> Vec<&'static str> {
    fn put_back<T: Clone + PartialEq>(new: &mut T, running: &T) -> bool {
        mem::replace(new, running.clone()) != *running
    }
    let upstreams = mem::replace(&mut new.upstreams, running.upstreams.clone());
    // Tokens and certificates may change, but not where it listens nor whether it has TLS.
    let socket = |settings: &Settings| settings.admin.as_ref().map(|a| (a.listen, a.tls.is_some()));
    let admin_moved = socket(new) != socket(running);
    if admin_moved {
        let tokens = mem::replace(&mut new.admin, running.admin.clone()).map(|admin| admin.tokens);
        new.admin.iter_mut().zip(tokens).for_each(|(admin, tokens)| admin.tokens = tokens);
    }
    let cluster = mem::replace(&mut new.cluster, running.cluster.clone());
    let seat = |it: Option<Cluster>| it.map(|it| (it.name, it.node, it.nats, it.replicas));
    let keys = [
        ("comp_id", put_back(&mut new.comp_id, &running.comp_id)),
        ("listen", put_back(&mut new.listen, &running.listen)),
        ("data_dir", put_back(&mut new.data_dir, &running.data_dir)),
        ("busy_poll", put_back(&mut new.busy_poll, &running.busy_poll)),
        ("durability", put_back(&mut new.durability, &running.durability)),
        ("retention_days", put_back(&mut new.retention, &running.retention)),
        ("upstream", upstreams.iter().map(outline).ne(running.upstreams.iter().map(outline))),
        ("admin", admin_moved),
        ("cluster", seat(cluster) != seat(running.cluster.clone())),
    ];
    keys.into_iter().filter_map(|(key, differs)| differs.then_some(key)).collect()
}

/// All of an upstream that can be compared: of its TLS and its dictionary, only their presence.
fn outline(upstream: &Upstream) -> String {
    let mut rest = upstream.clone();
    let files = (rest.tls.take().is_some(), rest.dictionary.take().is_some());
    format!("{rest:?}{files:?}")
}
