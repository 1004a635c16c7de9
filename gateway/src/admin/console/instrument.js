// Finds an instrument, and shows the limits that its orders are checked against.

import { firstItems } from "./api.js";
import { actionButton, grouped, h, pill, show, typedIn } from "./dom.js";

const MAX_MATCHES = 6;

let matches = [];
let chosen = null;

// A search may look through every instrument, so it runs on typing and not on each refresh.
export async function search() {
  const wanted = typedIn("search");
  const queries = [{ symbol: wanted }, { search: wanted, limit: MAX_MATCHES }];
  const found = await Promise.all(queries.map((query) => firstItems("instruments", query)));
  if (wanted !== typedIn("search")) return;
  matches = [...new Set(found.flat().map((instrument) => instrument.symbol))];
  await choose(matches[0] ?? null);
}

export function choose(symbol) {
  chosen = symbol;
  const chip = (name) => h("button", { class: "small", "data-symbol": name, "aria-pressed": String(name === chosen) }, name);
  show("matches", matches.map(chip));
  return refreshInstrument();
}

export async function refreshInstrument() {
  const symbol = chosen;
  const [found] = symbol === null ? [] : await firstItems("instruments", { symbol });
  if (symbol !== chosen) return;
  show("instrument", found ? describe(found) : h("p", { class: "empty" }, "No instrument matches."));
}

function describe(instrument) {
  const { symbol, isin, market, currency, phase, suspended, halt, static_price } = instrument;
  const figure = (value, unit = "") => (value === null ? "none" : grouped(value) + unit);
  const percent = (value) => value ?? "off";
  const facts = [
    ["Tick", figure(instrument.tick)],
    ["Lot", figure(instrument.lot)],
    ["Last trade", figure(instrument.last_trade)],
    ["Max quantity", figure(instrument.max_qty)],
    ["Max value", figure(instrument.max_value, " €")],
    ["X · Y · Z", [instrument.x, instrument.y, instrument.z].map(percent).join(" · ")],
  ];
  return [
    h("div", { class: "title" },
      h("b", {}, symbol),
      h("small", {}, [market, instrument.class, currency, isin].filter(Boolean).join(" · ")),
      suspended ? pill("Suspended", "bad") : phase !== "continuous" && pill(phase, "warn")),
    halt ? h("p", { class: "error" }, halt) : collar(instrument),
    h("dl", {}, facts.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value)))),
    h("div", { class: "chips" },
      actionButton("Static price", { action: "static_price", symbol, price: static_price }),
      actionButton("Override a limit", { action: "limit", symbol }),
      actionButton("Phase", { action: "phase", symbol }),
      suspended ? actionButton("Resume", { action: "resume", symbol }) : actionButton("Suspend", { action: "suspend", symbol }, "risky")),
  ];
}

function collar({ lowest_price, static_price, highest_price }) {
  const stops = [["Lowest", lowest_price], ["Static price", static_price], ["Highest", highest_price]];
  const stop = ([name, price]) => h("div", {}, h("b", {}, price === null ? "any" : grouped(price)), h("small", {}, name));
  return h("div", { class: "collar" }, stops.map(stop));
}
