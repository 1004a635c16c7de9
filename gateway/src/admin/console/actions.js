// The one dialog through which every action is confirmed.

import { act, Refusal } from "./api.js";
import { byId, h } from "./dom.js";

const TOAST_MS = 8000;
const LIMITS = ["x", "tick", "max_qty", "max_value", "max_open_value", "max_day_value"];
const SUBJECTS = { member: "Member", firm: "Firm", symbol: "Instrument", market: "Market", all: "The whole gateway", none: "All markets" };

// A field is drawn from a request that may be partly filled in, and adds its part to the one sent.
const labelled = (label, control) => h("label", {}, label, control);
const options = (pairs, chosen) => pairs.map(([value, text]) => h("option", { value, selected: value === chosen && "" }, text));

const input = (name, label, attributes, convert = (text) => text.trim()) => ({
  draw: (given) => labelled(label, h("input", { name, value: given[name], autocomplete: "off", ...attributes })),
  read: (data) => (data.get(name) ? { [name]: convert(data.get(name)) } : {}),
});
const text = (name, label) => input(name, label, { required: "" });
const count = (name, label, required) => input(name, label, { type: "number", min: 1, required }, Number);
const until = (required) =>
  input("until", required ? "Until" : "Until (if empty, until lifted)", { type: "datetime-local", required }, (local) => new Date(local).toISOString());

const choice = (name, label, values) => ({
  draw: (given) => labelled(label, h("select", { name }, options(values.map((value) => [value, value]), given[name]))),
  read: (data) => ({ [name]: data.get(name) }),
});

const isNamed = (kind) => kind !== "all" && kind !== "none";

const subject = (...kinds) => ({
  draw(given) {
    const chosen = kinds.find((kind) => kind in given) ?? kinds[0];
    const kind = h("select", { name: "kind" }, options(kinds.map((kind) => [kind, SUBJECTS[kind]]), chosen));
    const name = h("input", { name: "name", required: "", autocomplete: "off", value: isNamed(chosen) && given[chosen] });
    const nameField = labelled("Name", name);
    kind.onchange = () => (name.disabled = nameField.hidden = !isNamed(kind.value));
    kind.onchange();
    return h("div", { class: "pair" }, labelled("For", kind), nameField);
  },
  read(data) {
    const kind = data.get("kind");
    return kind === "none" ? {} : { [kind]: kind === "all" || data.get("name").trim() };
  },
});

const [killScope, marketScope] = [subject("member", "firm", "all"), subject("none", "market", "symbol")];
const [symbol, session] = [text("symbol", "Instrument"), text("comp_id", "Member or upstream")];

// Its title, its effect, its fields, and whether it stops someone from trading.
const ACTIONS = {
  kill: ["Kill switch", "Blocks order entry and cancels every open order. Releasing it does not bring them back.", [killScope], true],
  release: ["Release a kill switch", "Orders are accepted again, unless another kill switch covers the member.", [killScope]],
  disconnect: ["Disconnect", "Logs the session out. It may log on again at once.", [session], true],
  sequence: ["Set sequence numbers", "Only for a session that is not connected.", [session, count("next_in", "Next to receive"), count("next_out", "Next to send")]],
  quota: ["Change a quota", "Takes effect with the next message.", [subject("member", "firm"), count("tps", "Messages per second", ""), until(null)]],
  static_price: ["Change a static price", "The price collar moves with it.", [symbol, text("price", "Static price"), until(null)]],
  suspend: ["Suspend an instrument", "New orders and amendments are refused. Open orders stay, and can be cancelled.", [symbol, until(null)], true],
  resume: ["Resume an instrument", "Ends its suspension.", [symbol]],
  phase: ["Set the phase", "Orders are checked in this phase, whatever the schedule says.", [choice("phase", "Phase", ["continuous", "call", "closed"]), marketScope, until(null)]],
  limit: ["Override a limit", "x is the price collar, in percent. The limit in the files comes back at the stated time.", [subject("symbol", "member", "firm"), choice("limit", "Limit", LIMITS), text("value", "A figure, or off"), until(true)], true],
  conditions: ["Declare market conditions", "The reports on quoting obligations take them into account.", [choice("condition", "Conditions", ["stressed", "exceptional", "normal"]), marketScope, until(null)]],
  lift: ["Lift an override", "The setting in the files holds again.", [choice("setting", "Setting", ["quota", "static_price", "suspended", "phase", ...LIMITS]), subject("none", "market", "symbol", "member", "firm")]],
  reload: ["Reload the files", "Reads the config, the instruments and the rulebook again. If any has a fault, nothing changes.", []],
};

const dialog = /** @type {HTMLDialogElement} */ (byId("confirm"));
const proceed = /** @type {HTMLButtonElement} */ (byId("proceed"));
const form = dialog.querySelector("form");
const menu = /** @type {HTMLSelectElement} */ (form.elements.namedItem("action"));
let toastTimer;

export function confirmAction(request) {
  form.reset();
  menu.replaceChildren(...options(Object.entries(ACTIONS).map(([name, [title]]) => [name, title]), request.action));
  menu.onchange = () => draw(request);
  draw(request);
  dialog.showModal();
  /** @type {HTMLInputElement} */ (form.querySelector("input:invalid")).focus();
}

function draw(given) {
  const [, effect, fields, isDrastic] = ACTIONS[menu.value];
  byId("effect").textContent = effect;
  byId("refusal").textContent = "";
  byId("fields").replaceChildren(...fields.map((field) => field.draw(given)));
  proceed.className = isDrastic ? "danger" : "primary";
}

function announce({ done, warnings, needs_restart }) {
  const [toast, restarts] = [byId("toast"), needs_restart.map((key) => `${key} has changed, and needs a restart`)];
  toast.textContent = [done[0].toUpperCase() + done.slice(1), ...restarts, ...warnings].join("\n");
  toast.hidden = false;
  toast.onclick = () => (toast.hidden = true);
  clearTimeout(toastTimer);
  if (restarts.length === 0) toastTimer = setTimeout(toast.onclick, TOAST_MS);
}

byId("cancel").onclick = () => dialog.close();

form.onsubmit = async (event) => {
  event.preventDefault();
  const data = new FormData(form);
  const parts = ACTIONS[menu.value][2].map((field) => field.read(data));
  proceed.disabled = true;
  try {
    announce(await act(Object.assign({ action: menu.value, why: data.get("why") }, ...parts)));
    dialog.close();
  } catch (error) {
    const unanswered = "The gateway did not answer. See Latest actions for whether it acted.";
    byId("refusal").textContent = error instanceof Refusal ? error.message : unanswered;
  } finally {
    proceed.disabled = false;
  }
};
