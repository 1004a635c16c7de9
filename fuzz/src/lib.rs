//! What the fuzz targets share.

use std::{fs, path::Path};

use tempfile::TempDir;

const INSTRUMENTS: &str = "symbol,isin,market,class,static_price,lot,tick,maturity
GAMMA,IT00VARCO037,EXM,share,100,1,0.01,
DELTA,IT00VARCO045,MOT,italian-government,98.5,1000,0.01,2067-03-01
IOTA,,IDEM,wheat-future,280,1,0.25,2067-03-10
";

/// A folder, in memory if possible, with a `gateway.toml` and an `instruments.csv`.
pub fn site() -> TempDir {
    let memory = tempfile::tempdir_in(Path::new("/dev/shm"));
    let folder = memory.or_else(|_| tempfile::tempdir()).unwrap();
    fs::write(folder.path().join("gateway.toml"), include_str!("gateway.toml")).unwrap();
    fs::write(folder.path().join("instruments.csv"), INSTRUMENTS).unwrap();
    folder
}
