import { confirmAction } from "./actions.js";
import { allItems, firstItems, get, token } from "./api.js";
import { showLatency } from "./chart.js";
import { actionButton, byId, clock, duration, grouped, h, pill, show } from "./dom.js";
import { showLatestActions, showOverrides, showRejects } from "./feeds.js";
import { choose, refreshInstrument, search } from "./instrument.js";
import { showFirms, showMembers, showUpstreams, withRates } from "./sessions.js";

const REFRESH_MS = 1000;
const TYPING_PAUSE_MS = 200;

let members = [];
let lastRefreshed = null;
let searchTimer;

async function refresh() {
  const [status, everyone, firms, upstreams, seconds, rejects, overrides, actions] = await Promise.all([
    get("status"),
    allItems("members").then(withRates),
    allItems("firms"),
    allItems("upstreams"),
    firstItems("latency"),
    firstItems("rejects", { limit: 30 }),
    firstItems("overrides"),
    firstItems("actions", { limit: 10 }),
    lastRefreshed === null ? search() : refreshInstrument(),
  ]);
  [members, lastRefreshed] = [everyone, Date.now()];
  showStatus(status);
  showFigures(status, seconds.at(-1));
  showLatency(seconds);
  showMembers(members);
  showFirms(firms);
  showUpstreams(upstreams);
  showRejects(rejects);
  showOverrides(overrides);
  showLatestActions(actions);
}

function showStatus({ comp_id, trading_date, phase, rulebook, not_ready, killed }) {
  document.title = `${comp_id} · Varco`;
  const state = killed ? pill("Killed", "bad") : not_ready.length ? pill("Not ready", "bad") : pill("Ready", "good");
  show("summary", h("b", {}, comp_id), state, h("small", {}, [phase, trading_date, rulebook].join(" · ")));
  const release = actionButton("Release", { action: "release", all: true });
  show("alarms",
    killed && h("p", {}, "The kill switch is on for the whole gateway.", release),
    not_ready.map((reason) => h("p", {}, `Not ready: ${reason}.`)));
}

function showFigures(status, second) {
  const total = (name) => grouped(Math.round(members.reduce((sum, member) => sum + member.rates[name], 0)));
  const latency = (name) => (second?.count ? duration(second[name]) : "–");
  const figures = [
    ["Requests / s", total("requests")],
    ["Rejects / s", total("rejects")],
    ["Latency, p50", latency("p50")],
    ["Latency, p99", latency("p99")],
    ["Open orders", grouped(status.open_orders)],
    ["Members online", `${members.filter((member) => member.logged_on).length} of ${members.length}`],
  ];
  show("figures", figures.map(([name, value]) => h("div", { class: "card" }, h("small", {}, name), h("b", {}, value))));
}

// One refresh at a time, none in a hidden tab, and fewer the more members there are to list.
async function keepRefreshing() {
  for (;;) {
    try {
      if (!document.hidden) await refresh();
      document.body.classList.remove("stale");
    } catch (error) {
      if (error.status === 401) return signOut();
      document.body.classList.add("stale");
      const since = lastRefreshed === null ? "" : ` These figures are from ${clock(lastRefreshed)}.`;
      show("alarms", h("p", {}, `The gateway is not answering (${error.message}).${since}`));
    }
    await new Promise((resume) => setTimeout(resume, Math.max(REFRESH_MS, members.length * 2)));
  }
}

async function signIn() {
  try {
    const { name, operator } = await get("caller");
    byId("sign-out").textContent = `Sign out ${name}${operator ? "" : " (read-only)"}`;
    document.body.classList.toggle("read-only", !operator);
    [byId("sign-in").hidden, byId("console").hidden] = [true, false];
    keepRefreshing();
  } catch (error) {
    byId("sign-in").hidden = false;
    byId("sign-in-error").textContent = error.status === 401 ? "That token is not known." : "The gateway is not answering.";
  }
}

function signOut() {
  token.forget();
  location.reload();
}

// The next refresh reports a gateway that does not answer.
const quietly = (request) => request.catch(() => {});

document.addEventListener("click", ({ target }) => {
  const { action, symbol } = /** @type {Element} */ (target).closest("button")?.dataset ?? {};
  if (action) confirmAction(JSON.parse(action));
  if (symbol) quietly(choose(symbol));
});
byId("sign-out").onclick = signOut;
byId("member-filter").oninput = () => showMembers(members);
byId("search").oninput = () => {
  clearTimeout(searchTimer);
  searchTimer = setTimeout(() => quietly(search()), TYPING_PAUSE_MS);
};
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  token.set(byId("sign-in").querySelector("input").value.trim());
  signIn();
};
// A new link, pasted into a tab that is already here.
addEventListener("hashchange", () => location.reload());

// `varco demo` prints a link with the token after the #.
const linked = new URLSearchParams(location.hash.slice(1)).get("token");
if (linked) {
  token.set(linked);
  history.replaceState(null, "", location.pathname);
}
if (token.get()) signIn();
else byId("sign-in").hidden = false;
