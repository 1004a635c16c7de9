//! Times loading a generated instrument file, and reports the process's peak memory.
//!
//! `cargo run --release -p varco-config --example load_instruments -- [COUNT] [italian]`

use std::{
    env,
    error::Error,
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::Path,
    time::Instant,
};

const CONFIG: &str = r#"
comp_id = "GATEWAY"
listen = "127.0.0.1:9880"
rulebook = "borsa-70"
instruments = "instruments.csv"
trading_date = "2026-12-18"
upstream = [{ comp_id = "VENUE", simulator = true }]
member = [{ comp_id = "MEMBER1", firm = "ALPHA", fix = "4.4", tier = "base", auth = "none" }]
"#;

const HEADER: &str =
    "symbol,isin,market,class,currency,lot,tick,liquidity_band,maturity,static_price";

/// Equal shares of each, from `market` to `maturity`.
const KINDS: [&str; 4] = [
    "EXM,share,EUR,1,,5,",
    "MOT,italian-government,EUR,1000,0.01,,2041-03-18",
    "ETFPLUS,equity,EUR,1,,6,",
    "SEDEX,certificate,EUR,1,0.001,,2029-12-21",
];

fn main() -> Result<(), Box<dyn Error>> {
    let count = env::args().nth(1).map_or(Ok(100_000), |count| count.parse())?;
    // Semicolons and decimal commas: 12,345 is ambiguous, which costs a second pass.
    let italian = env::args().nth(2).is_some_and(|form| form == "italian");
    let folder = tempfile::tempdir()?;
    let (config, file) =
        (folder.path().join("gateway.toml"), folder.path().join("instruments.csv"));
    fs::write(&config, CONFIG)?;
    generate(&file, count, italian)?;

    let start = Instant::now();
    let loaded = varco_config::load(&config).map_err(|faults| format!("{:?}", faults.first()))?;
    let seconds = start.elapsed().as_secs_f64();

    let (count, file_mb) = (loaded.catalog.len(), fs::metadata(file)?.len() as f64 / 1e6);
    let peak = peak_mb().map_or("unknown".to_owned(), |mb| format!("{mb:.0} MB"));
    println!("{count} instruments ({file_mb:.1} MB file): {seconds:.2} s, peak memory {peak}");
    Ok(())
}

fn generate(path: &Path, count: usize, italian: bool) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let rows = (0..count)
        .zip(KINDS.iter().cycle())
        .map(|(n, kind)| format!("S{n},{},{kind},{}.{:03}", isin(n), 1 + n % 199, n % 997));
    for row in [HEADER.to_owned()].into_iter().chain(rows) {
        writeln!(file, "{}", if italian { row.replace(',', ";").replace('.', ",") } else { row })?;
    }
    file.flush()
}

fn isin(serial: usize) -> String {
    // The letters I and T count as 18 and 29.
    let digits = format!("1829{serial:09}");
    let weighted = digits.bytes().rev().zip([2, 1].into_iter().cycle());
    let sum: u32 = weighted
        .map(|(digit, weight)| u32::from(digit - b'0') * weight)
        .map(|n| n / 10 + n % 10)
        .sum();
    format!("IT{serial:09}{}", (10 - sum % 10) % 10)
}

/// The largest resident set so far, which only Linux reports this way.
fn peak_mb() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().strip_suffix(" kB")?.parse::<f64>().ok()? * 1024.0 / 1e6)
}
