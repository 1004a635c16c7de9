//! Reads long lists from the engine a slice at a time, so that orders are handled in between.

use crate::{
    channels::{EngineHandle, Unavailable},
    engine::inspect::{Inspector, Selection, view::Page},
};

/// Calls a `list_*` method. Each call gives a short slice, and where the next starts.
type List<T> = fn(&Inspector, &Selection) -> Page<T>;

pub(super) async fn read_page<T: Send + 'static>(
    engine: &EngineHandle,
    list: List<T>,
    mut selection: Selection,
    limit: usize,
) -> Result<Page<T>, Unavailable> {
    let mut items = Vec::new();
    loop {
        selection.limit = Some(limit - items.len());
        let asked = selection.clone();
        let slice = engine.read(move |engine, _| list(&engine.inspect(), &asked)).await?;
        items.extend(slice.items);
        if slice.next.is_none() || items.len() == limit {
            return Ok(Page { items, next: slice.next });
        }
        selection.from = slice.next;
    }
}

pub(super) async fn read_all<T: Send + 'static>(
    engine: &EngineHandle,
    list: List<T>,
) -> Result<Vec<T>, Unavailable> {
    Ok(read_page(engine, list, Selection::default(), usize::MAX).await?.items)
}
