//! `/metrics`. Labels are CompIDs, firms and reject codes, so no peer can add a series.

use std::{
    fmt,
    sync::{Arc, atomic::Ordering},
};

use axum::{extract::State, http::header, response::IntoResponse};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, EncodeGaugeValue, NoLabelSet, text},
    metrics::MetricType,
    registry::Registry,
};

use super::{AdminState, latency::Totals, paging::read_all, response::Problem};
use crate::{
    channels::{ClusterStatus, Role, Unavailable},
    engine::inspect::view::{Firm, Member, Status, Upstream},
};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// All that one scrape shows.
struct Scrape {
    /// A standby has none.
    engine: Option<EngineMetrics>,
    cluster: Option<ClusterStatus>,
    free_bytes: Option<u64>,
    reload_failed: bool,
    denied: u64,
}

struct EngineMetrics {
    status: Status,
    members: Vec<Member>,
    upstreams: Vec<Upstream>,
    firms: Vec<Firm>,
    latency: Totals,
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "OpenMetrics text")))]
pub(super) async fn metrics(
    State(state): State<Arc<AdminState>>,
) -> Result<impl IntoResponse, Problem> {
    let folder = state.data_dir.clone();
    let disk = tokio::task::spawn_blocking(|| rustix::fs::statvfs(folder).ok()).await;
    let scrape = Scrape {
        engine: match EngineMetrics::read(&state).await {
            Err(Unavailable::Standby { .. }) => None,
            engine => Some(engine?),
        },
        cluster: state.engine.cluster_status(),
        free_bytes: disk.ok().flatten().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize)),
        reload_failed: state.reloader.has_failed(),
        denied: state.denied.load(Ordering::Relaxed),
    };
    let mut registry = Registry::with_prefix("varco");
    registry.register_collector(Box::new(scrape));
    let mut body = String::new();
    text::encode(&mut body, &registry).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], body))
}

impl Collector for Scrape {
    fn encode(&self, encoder: DescriptorEncoder) -> fmt::Result {
        let out = &mut MetricWriter(encoder);
        let free = self.free_bytes.map(|bytes| ([], bytes as f64));
        out.gauges("journal_free_bytes", "Space left on the journal's disk", free)?;
        out.gauges(
            "reload_failed",
            "1 if the latest reload was refused",
            [([], i64::from(self.reload_failed))],
        )?;
        out.counters("admin_denied", "HTTP requests refused for their token", [([], self.denied)])?;
        if let Some(ClusterStatus { cluster, role, standbys, .. }) = &self.cluster {
            let labelled = |value: i64| [([("cluster", cluster.as_str())], value)];
            let is_active = (*role == Role::Active).into();
            out.gauges(
                "cluster_active",
                "1 if it is active and has its quorum",
                labelled(is_active),
            )?;
            out.gauges(
                "cluster_standbys",
                "Standbys ready to take over",
                labelled(standbys.len() as i64),
            )?;
        }
        if let Some(engine) = &self.engine {
            engine.write_gateway(out)?;
            engine.write_members(out)?;
            engine.write_upstreams(out)?;
            engine.write_firms(out)?;
        }
        Ok(())
    }
}

impl EngineMetrics {
    async fn read(state: &AdminState) -> Result<Self, Unavailable> {
        let latency = {
            let mut latency = state.latency.lock().await;
            latency.collect(&state.engine).await?;
            latency.totals
        };
        Ok(Self {
            status: state.status().await?,
            members: read_all(&state.engine, |view, part| view.list_members(part)).await?,
            upstreams: read_all(&state.engine, |view, part| view.list_upstreams(part)).await?,
            firms: read_all(&state.engine, |view, part| view.list_firms(part)).await?,
            latency,
        })
    }

    fn write_gateway(&self, out: &mut MetricWriter) -> fmt::Result {
        let Self { status, latency, .. } = self;
        let build = [("version", status.version), ("rulebook", &status.rulebook)];
        out.gauges("build_info", "The version and the rulebook", [(build, 1_i64)])?;
        for (name, help, value) in [
            ("ready", "1 if /readyz would succeed", status.not_ready.is_empty().into()),
            ("kill_switch", "1 if the whole gateway's kill switch is on", status.killed.into()),
            (
                "journal_space_low",
                "1 if orders are refused for lack of disk",
                (status.journal_space != "ample").into(),
            ),
            ("open_orders", "Orders open at venues", status.open_orders),
            ("instruments", "Instruments listed", status.instruments),
            ("overrides", "Operators' overrides in force", status.overrides),
        ] {
            out.gauges(name, help, [([], value as i64)])?;
        }
        let unrouted = [([], status.unrouted_reports)];
        out.counters("unrouted_reports", "Venues' reports that reached no member", unrouted)?;
        let help = "From reading a request to writing it upstream";
        let buckets = latency.buckets();
        let count = buckets.iter().map(|(_, count)| count).sum();
        let mut family =
            out.0.encode_descriptor("latency_seconds", help, None, MetricType::Histogram)?;
        family.encode_histogram::<NoLabelSet>(latency.sum_seconds, count, &buckets, None)
    }

    fn write_members(&self, out: &mut MetricWriter) -> fmt::Result {
        let members = || self.members.iter().map(|m| ([("member", m.session.comp_id.as_str())], m));
        let counts = |count: fn(&Member) -> u64| members().map(move |(label, m)| (label, count(m)));
        let levels = |level: fn(&Member) -> i64| members().map(move |(label, m)| (label, level(m)));
        out.counters(
            "requests",
            "Application messages from members",
            counts(|m| m.session.received),
        )?;
        out.counters("accepted", "Requests that passed every check", counts(|m| m.accepted))?;
        out.counters("reports", "Application messages to members", counts(|m| m.session.sent))?;
        let rejects = members().flat_map(|([member], m)| {
            m.rejects.iter().map(move |(code, count)| ([member, ("code", *code)], *count))
        });
        out.counters("rejects", "Requests refused", rejects)?;
        out.gauges("member_logged_on", "1 if logged on", levels(|m| m.session.logged_on.into()))?;
        out.gauges("member_blocked", "1 if a kill switch stops it", levels(|m| m.blocked.into()))?;
        out.gauges("member_quota", "Messages allowed per second", levels(|m| m.tps.into()))?;
        out.gauges("member_queued", "Messages that wait for quota", levels(|m| m.queued as i64))
    }

    fn write_upstreams(&self, out: &mut MetricWriter) -> fmt::Result {
        let all = || self.upstreams.iter().map(|u| ([("upstream", u.name.as_str())], u));
        let counts = |count: fn(&Upstream) -> u64| all().map(move |(label, u)| (label, count(u)));
        let levels = |level: fn(&Upstream) -> i64| all().map(move |(label, u)| (label, level(u)));
        out.counters("upstream_sent", "Application messages to it", counts(|u| u.session.sent))?;
        out.counters(
            "upstream_received",
            "Application messages from it",
            counts(|u| u.session.received),
        )?;
        out.gauges("upstream_logged_on", "1 if logged on", levels(|u| u.session.logged_on.into()))?;
        out.gauges(
            "upstream_waiting",
            "Requests that wait for its rate limit",
            levels(|u| u.waiting as i64),
        )?;
        out.gauges(
            "upstream_halted",
            "1 if stopped for a low sequence number",
            levels(|u| u.halted.into()),
        )?;
        out.gauges(
            "upstream_in_doubt",
            "Orders that it is being asked about",
            levels(|u| u.unreconciled as i64),
        )?;
        out.gauges(
            "upstream_cancels_owed",
            "The gateway's own cancels, yet to be confirmed",
            levels(|u| u.cancels_pending as i64),
        )
    }

    fn write_firms(&self, out: &mut MetricWriter) -> fmt::Result {
        let euros = |value: fn(&Firm) -> Option<&String>| {
            self.firms.iter().filter_map(move |firm| {
                Some(([("firm", firm.name.as_str())], value(firm)?.parse::<f64>().ok()?))
            })
        };
        out.gauges("firm_open_euros", "Its open orders", euros(|f| Some(&f.open_value)))?;
        out.gauges("firm_executed_euros", "Its trades today", euros(|f| Some(&f.executed_value)))?;
        out.gauges(
            "firm_max_open_euros",
            "Its limit on open orders",
            euros(|f| f.max_open_value.as_ref()),
        )?;
        out.gauges(
            "firm_max_day_euros",
            "Its limit on both together",
            euros(|f| f.max_day_value.as_ref()),
        )
    }
}

impl fmt::Debug for Scrape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Scrape").finish_non_exhaustive()
    }
}

type Labels<'a, const N: usize> = [(&'a str, &'a str); N];

/// Writes one family of series at a time.
struct MetricWriter<'a>(DescriptorEncoder<'a>);

impl MetricWriter<'_> {
    fn gauges<'a, const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (Labels<'a, N>, impl EncodeGaugeValue)>,
    ) -> fmt::Result {
        let mut family = self.0.encode_descriptor(name, help, None, MetricType::Gauge)?;
        series.into_iter().try_for_each(|(labels, value)| match N {
            0 => family.encode_gauge(&value),
            _ => family.encode_family(&labels)?.encode_gauge(&value),
        })
    }

    fn counters<'a, const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (Labels<'a, N>, u64)>,
    ) -> fmt::Result {
        let mut family = self.0.encode_descriptor(name, help, None, MetricType::Counter)?;
        series.into_iter().try_for_each(|(labels, count)| match N {
            0 => family.encode_counter::<NoLabelSet, _, u64>(&count, None),
            _ => family.encode_family(&labels)?.encode_counter::<NoLabelSet, _, u64>(&count, None),
        })
    }
}
