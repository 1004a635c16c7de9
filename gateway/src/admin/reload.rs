//! Reads the config again, away from the engine's thread, and hands it to all who use it.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use tokio::sync::{Mutex, watch};
use varco_config::{Config, Fault, Settings};

use super::{
    AdminState,
    background::in_background,
    response::{Done, Problem},
    restart_keys,
};
use crate::{
    access::AccessList,
    channels::Unavailable,
    engine::{ActionError, Attribution, PreparedConfig},
};

/// Reads the config's files.
pub(crate) type ConfigLoader = Arc<dyn Fn() -> Result<Config, Vec<Fault>> + Send + Sync>;

pub(crate) struct Reloader {
    loader: Option<ConfigLoader>,
    /// The settings at start-up, some of which hold until a restart.
    started_with: Arc<Settings>,
    access_list: watch::Sender<Arc<AccessList>>,
    /// In a cluster: what this gateway starts from when it is next elected.
    next_config: Option<watch::Sender<Config>>,
    /// Held through a reload, so that two cannot interleave.
    in_progress: Mutex<()>,
    latest_failed: AtomicBool,
}

impl Reloader {
    pub(crate) fn new(
        loader: Option<ConfigLoader>,
        settings: &Settings,
        access_list: watch::Sender<Arc<AccessList>>,
        next_config: Option<watch::Sender<Config>>,
    ) -> Self {
        Self {
            loader,
            started_with: Arc::new(settings.clone()),
            access_list,
            next_config,
            in_progress: Mutex::default(),
            latest_failed: AtomicBool::new(false),
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.latest_failed.load(Ordering::Relaxed)
    }

    /// Reads the files, and keeps the config for a cluster's next term.
    async fn load(&self) -> Result<(Config, Done), Problem> {
        let Some(loader) = self.loader.clone() else {
            return Err(
                ActionError::Conflict("this gateway has no files to reload".to_owned()).into()
            );
        };
        let running = self.started_with.clone();
        let next_config = self.next_config.clone();
        let loading = in_background(move || {
            let mut config = loader()?;
            let needs_restart = restart_keys::restore(&mut config.settings, &running);
            if let Some(next_config) = next_config {
                next_config.send_replace(config.clone());
            }
            let done = describe(&config, needs_restart);
            Ok((config, done))
        });
        loading.await?.map_err(|faults: Vec<Fault>| Problem::config_faults(list_faults(&faults)))
    }
}

/// Reloads, and logs the outcome.
pub(super) async fn reload(state: &AdminState, attribution: Attribution) -> Result<Done, Problem> {
    let _one_at_a_time = state.reloader.in_progress.lock().await;
    let outcome = load_and_apply(state, attribution.clone()).await;
    state.reloader.latest_failed.store(outcome.is_err(), Ordering::Relaxed);
    let Attribution { who, why } = attribution;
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

async fn load_and_apply(state: &AdminState, attribution: Attribution) -> Result<Done, Problem> {
    let (config, mut done) = state.reloader.load().await?;
    let today = match state.engine.read(|engine, _| engine.calendar_date()).await {
        // A standby has no engine. The rest of the config takes effect when it is elected.
        Err(Unavailable::Standby { .. }) => {
            state.settings.send_replace(config.settings.admin);
            return Ok(done);
        }
        today => today?,
    };
    let has_follower = state.follower.lock().await.is_some();
    let preparing = in_background(move || {
        let prepared = PreparedConfig::new(config, today);
        let Config { settings, catalog, .. } = prepared.config();
        let follower_catalog = has_follower.then(|| Arc::new(catalog.clone()));
        (settings.clone(), follower_catalog, prepared)
    });
    let (settings, follower_catalog, mut prepared) = preparing.await?;

    // Locked first, so that no update applies the new engine's overrides to the old catalog.
    let mut follower = state.follower.lock().await;
    let swap = state.engine.change(move |engine, now| {
        let reloaded = engine.handle_reload(&attribution, &mut prepared, now);
        // It now holds the old config, which is too large to free on the engine's thread.
        (reloaded, prepared)
    });
    let (reloaded, old_config) = swap.await?;
    tokio::task::spawn_blocking(|| drop(old_config));
    let reloaded = reloaded?;

    state.settings.send_replace(settings.admin.clone());
    let access_list = state.reloader.access_list.borrow().reloaded(settings, &reloaded.sessions);
    state.reloader.access_list.send_replace(Arc::new(access_list));
    if let (Some(follower), Some(catalog)) = (follower.as_mut(), follower_catalog) {
        follower.set_reloaded_catalog(catalog);
    }
    drop(follower);
    state.update_follower().await;

    done.warnings.extend(reloaded.warnings);
    if reloaded.overrides > 0 {
        done.done += &format!("; overrides still in force: {}", reloaded.overrides);
    }
    Ok(done)
}

fn describe(config: &Config, needs_restart: Vec<&'static str>) -> Done {
    let members = config.settings.members.len();
    let instruments = config.catalog.len();
    let rulebook = config.catalog.rulebook().name();
    let done =
        format!("reloaded: members {members}, instruments {instruments}, rulebook {rulebook}");
    Done { done, needs_restart, warnings: list_faults(&config.warnings) }
}

/// The first few, errors first: a bad instrument file can have a fault on each of a million lines.
fn list_faults(faults: &[Fault]) -> Vec<String> {
    const MAX_LINES: usize = 50;
    let (errors, warnings): (Vec<_>, Vec<_>) = faults.iter().partition(|fault| fault.is_error());
    let mut lines: Vec<_> =
        errors.iter().chain(&warnings).take(MAX_LINES).map(|fault| fault.to_string()).collect();
    if faults.len() > MAX_LINES {
        lines.push(format!("and {} more, which `varco check` lists", faults.len() - MAX_LINES));
    }
    lines
}
