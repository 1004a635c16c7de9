// Rejects, overrides and actions.

import { actionButton, clock, dayAndClock, h, pill, show } from "./dom.js";

function feed(id, items, nothing, entry) {
  const lines = items.map(entry).map(([head, aside, body]) =>
    h("li", {}, h("div", {}, head, h("span", { class: "aside" }, aside)), h("p", {}, body)));
  show(id, lines.length ? lines : h("li", { class: "empty" }, nothing));
}

export const showRejects = (rejects) =>
  feed("rejects", rejects, "None since the gateway started.", ({ code, member, symbol, cl_ord_id, time, text }) => [
    [pill(code, code === "THROTTLED" ? "warn code" : "bad code"), h("b", {}, member), h("small", {}, symbol, " ", cl_ord_id)],
    clock(time),
    text.replace(`${code}: `, ""),
  ]);

function undoRequest({ level, name, setting }) {
  const subject = level === "gateway" ? {} : { [level]: name };
  return setting === "conditions"
    ? { action: "conditions", condition: "normal", ...subject }
    : { action: "lift", setting, ...subject };
}

export const showOverrides = (overrides) =>
  feed("overrides", overrides, "None: everything is as the files say.", (override) => [
    [h("b", {}, override.name || "All markets"), pill(`${override.setting}: ${override.value}`, "warn code")],
    actionButton("Lift", undoRequest(override)),
    `Until ${override.until ? dayAndClock(override.until) : "lifted"} · ${override.who}: ${override.why}`,
  ]);

export const showLatestActions = (actions) =>
  feed("latest-actions", actions, "None yet.", ({ action: { action, until: _until, ...fields }, time, who, why }) => [
    [h("b", {}, action), h("small", {}, Object.entries(fields).map((field) => field.join(" ")).join(", "))],
    dayAndClock(time),
    `${who}: ${why}`,
  ]);
