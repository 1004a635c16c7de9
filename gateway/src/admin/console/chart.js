// Latency percentiles by the second, on a logarithmic scale, over the load behind them.

import { byId, clock, duration, h, show } from "./dom.js";

const HEIGHT = 190;
const MARGIN = { left: 52, right: 8, top: 10, bottom: 22 };
const MIN_SECONDS = 60;
const LOAD_HEIGHT = 26;

export function showLatency(seconds) {
  const width = byId("latency").clientWidth;
  const measured = seconds.filter((second) => second.count > 0);
  if (measured.length === 0) {
    return show("latency", h("p", { class: "empty" }, "No request has been forwarded in the last five minutes."));
  }
  const low = Math.floor(Math.log10(Math.min(...measured.map((second) => second.p50))));
  const high = Math.max(low + 1, Math.ceil(Math.log10(Math.max(...measured.map((second) => second.p99)))));
  const [right, floor] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const step = (right - MARGIN.left) / Math.max(MIN_SECONDS, seconds.length);
  const x = (place) => right - (seconds.length - 0.5 - place) * step;
  const y = (micros) => floor - ((Math.log10(micros) - low) / (high - low)) * (floor - MARGIN.top);

  const decades = Array.from({ length: high - low + 1 }, (_, n) => 10 ** (low + n));
  const grid = decades.flatMap((micros) => [
    h("line", { x1: MARGIN.left, x2: right, y1: y(micros), y2: y(micros) }),
    h("text", { x: MARGIN.left - 8, y: y(micros) + 4, "text-anchor": "end" }, duration(micros)),
  ]);
  const every = Math.ceil(110 / step);
  const times = seconds.map(({ time }, place) =>
    (seconds.length - 1 - place) % every === 0 && x(place) > MARGIN.left + 20
      ? h("text", { x: x(place), y: HEIGHT - 4, "text-anchor": "end" }, clock(time))
      : null);
  const busiest = Math.max(...seconds.map((second) => second.count));
  const bars = seconds.map(({ count }, place) => `M${x(place)} ${floor}v${(-LOAD_HEIGHT * count) / busiest}`);
  const load = h("path", { class: "load", d: bars.join(""), "stroke-width": step * 0.7 });
  // An idle second is a gap, and a lone busy one a dot.
  const line = (name) => {
    const points = seconds.map((second, place) =>
      second.count ? `${seconds[place - 1]?.count ? "L" : "M"}${x(place)} ${y(second[name])}h0` : "");
    return h("path", { class: name, d: points.join("") });
  };
  const latest = measured.at(-1);
  const label = `Latest latency: p50 ${duration(latest.p50)}, p99 ${duration(latest.p99)}`;
  const frame = { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label };
  show("latency", h("svg", frame, load, line("p99"), line("p50"), grid, times));
}
