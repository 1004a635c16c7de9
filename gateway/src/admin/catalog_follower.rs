//! Keeps a copy of the instruments up to date outside the engine, as an embedded simulator needs.

use std::sync::Arc;

use varco_validator::Catalog;

use super::background::in_background;
use crate::channels::EngineHandle;

pub(crate) struct CatalogFollower {
    /// As the files have it, without operators' overrides.
    catalog: Arc<Catalog>,
    /// The revision of the overrides that `on_change` was last given. `None` after a reload.
    seen_revision: Option<u64>,
    on_change: Box<dyn Fn(Arc<Catalog>) + Send + Sync>,
}

impl CatalogFollower {
    pub(crate) fn new(
        catalog: Arc<Catalog>,
        on_change: impl Fn(Arc<Catalog>) + Send + Sync + 'static,
    ) -> Self {
        Self { catalog, seen_revision: Some(0), on_change: Box::new(on_change) }
    }

    /// The next update passes this catalog on, whether or not the overrides have changed.
    pub(super) fn set_reloaded_catalog(&mut self, catalog: Arc<Catalog>) {
        self.catalog = catalog;
        self.seen_revision = None;
    }

    /// Passes on the catalog with the overrides applied to it, if either has changed.
    pub(super) async fn update(&mut self, engine: &EngineHandle) {
        let since = self.seen_revision;
        let changes = engine.read(move |engine, _| engine.amended_since(since)).await;
        let Ok(Some((revision, amended))) = changes else { return };
        let mut catalog = self.catalog.clone();
        let apply_overrides = move || {
            for new in amended {
                // The engine has compiled this very instrument, so neither step can fail.
                let Some(id) = catalog.by_symbol(new.symbol.as_bytes()) else { continue };
                let _ = Arc::make_mut(&mut catalog).amend(id, |instrument| *instrument = new);
            }
            catalog
        };
        if let Ok(catalog) = in_background(apply_overrides).await {
            (self.on_change)(catalog);
            self.seen_revision = Some(revision);
        }
    }
}
