const TOKEN_KEY = "varco-token";
const READ_TIMEOUT_MS = 5000;

export class Refusal extends Error {
  constructor(status, { error, faults = [] }) {
    super([error, ...faults].join("\n"));
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

async function call(path, options) {
  // No token has other characters, and a header could not carry them.
  const shown = (token.get() ?? "").replace(/[^!-~]/g, "?");
  const response = await fetch(`api/v1/${path}`, { ...options, headers: { Authorization: `Bearer ${shown}` } });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(response.status, answer);
  return answer;
}

export const get = (path, query = {}) =>
  call(`${path}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) });

export const firstItems = async (path, query) => (await get(path, query)).items;

export async function allItems(path) {
  const items = [];
  for (let from = 0; from !== null; ) {
    const page = await get(path, { limit: 1000, from });
    items.push(...page.items);
    from = page.next;
  }
  return items;
}

export const act = (request) => call("actions", { method: "POST", body: JSON.stringify(request) });
