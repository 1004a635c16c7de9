// Members, firms and upstreams.

import { actionButton, grouped, h, pill, show, table, typedIn } from "./dom.js";

const MAX_ROWS = 50;
const NEARLY_FULL = 0.8;

let before = null;

// Gives each member its rates per second since the last call.
export function withRates(members) {
  const now = performance.now();
  const counts = (member) => ({
    requests: member.received,
    rejects: member.rejected,
    admitted: member.received - (member.rejects.THROTTLED ?? 0) - member.queued,
  });
  const rated = members.map((member) => {
    const [latest, earlier] = [counts(member), before?.counts.get(member.comp_id)];
    const rate = (name) => (earlier ? (Math.max(0, latest[name] - earlier[name]) * 1000) / (now - before.now) : 0);
    return { ...member, rates: { requests: rate("requests"), rejects: rate("rejects"), admitted: rate("admitted") } };
  });
  before = { now, counts: new Map(members.map((member) => [member.comp_id, counts(member)])) };
  return rated;
}

function meter(used, limit, label) {
  const kind = used >= limit * NEARLY_FULL ? "full" : null;
  const bar = h("progress", { value: Math.min(used, limit), max: limit, class: kind, "aria-label": label });
  return h("div", { class: "meter" }, bar, h("span", {}, label));
}

const switchButton = (killed, whom) =>
  killed ? actionButton("Release", { action: "release", ...whom }) : actionButton("Kill", { action: "kill", ...whom }, "risky");

function state(member) {
  if (member.blocked) return pill("Killed", "bad");
  if (member.role === "removed") return pill("Removed");
  return member.logged_on ? pill("Online", "good") : pill("Offline");
}

function quotaUse({ rates, tps, queued }) {
  const used = Math.min(Math.round(rates.admitted), tps);
  return tps > 0 && meter(used, tps, `${grouped(used)} / ${grouped(tps)}${queued ? ` +${queued} queued` : ""}`);
}

const MEMBER_COLUMNS = [
  ["Member", null, (m) => [h("b", {}, m.comp_id), h("small", { class: "wide" }, `${m.firm} · FIX ${m.fix}`)]],
  ["State", null, state],
  ["Quota use / s", "grow", quotaUse],
  ["Accepted", "number wide", (m) => grouped(m.accepted)],
  ["Rejected", "number wide", (m) => grouped(m.rejected)],
  ["", "buttons", (m) => [
    actionButton("Quota", { action: "quota", member: m.comp_id, tps: m.tps }, "wide"),
    switchButton(m.killed, { member: m.comp_id }),
  ]],
];

export function showMembers(members) {
  const wanted = typedIn("member-filter").toLowerCase();
  const found = members.filter((m) => `${m.comp_id} ${m.firm}`.toLowerCase().includes(wanted));
  // Rows stay in place under the pointer, unless there are too many to show.
  const weight = (m) => Number(m.logged_on) + (found.length > MAX_ROWS ? m.rates.requests : 0);
  found.sort((a, b) => weight(b) - weight(a));
  const hidden = found.length - MAX_ROWS;
  const note = found.length === 0 ? "No member matches." : hidden > 0 && `And ${grouped(hidden)} quieter ones.`;
  show("members", table(MEMBER_COLUMNS, found.slice(0, MAX_ROWS)), note && h("p", { class: "empty" }, note));
}

const euros = (value) => grouped(Math.round(Number(value)));
const exposure = (value, limit) =>
  limit === null ? euros(value) : [euros(value), h("small", {}, ` of ${euros(limit)}`)];

const FIRM_COLUMNS = [
  ["Firm", "grow", (firm) => [h("b", {}, firm.name), firm.killed && pill("Killed", "bad")]],
  ["Open", "number", (firm) => exposure(firm.open_value, firm.max_open_value)],
  ["Open and traded", "number wide", (f) => exposure(Number(f.open_value) + Number(f.executed_value), f.max_day_value)],
  ["", "buttons", (firm) => switchButton(firm.killed, { firm: firm.name })],
];

export function showFirms(firms) {
  const weight = (firm) => (firms.length <= MAX_ROWS ? 0 : firm.killed ? 1e15 : Number(firm.open_value));
  const shown = [...firms].sort((a, b) => weight(b) - weight(a)).slice(0, MAX_ROWS);
  const note = firms.length > MAX_ROWS && `And ${grouped(firms.length - MAX_ROWS)} with less at stake.`;
  show("firms", table(FIRM_COLUMNS, shown), note && h("p", { class: "empty" }, note));
}

const protocolOf = (upstream) => upstream.dialect === "standard" ? `FIX ${upstream.fix}` : upstream.dialect;

const UPSTREAM_COLUMNS = [
  ["Upstream", null, (u) => [h("b", {}, u.name), h("small", { class: "wide" }, protocolOf(u))]],
  ["State", "grow", (u) => (u.logged_on ? pill("Online", "good") : pill(u.halted ? "Halted" : "Down", "bad"))],
  ["Next in / out", "number wide", (u) => `${u.next_in} / ${u.next_out}`],
  ["Waiting", "number", (u) => grouped(u.waiting + u.cancels_owed)],
  ["", "buttons", (u) => actionButton("Disconnect", { action: "disconnect", comp_id: u.comp_id })],
];

export const showUpstreams = (upstreams) => show("upstreams", table(UPSTREAM_COLUMNS, upstreams));
