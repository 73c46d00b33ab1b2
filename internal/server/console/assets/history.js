// The user's queries. Those of a client who has signed in last only as long as the credentials do.
import { credentials } from "./api.js";
import { gateway, stored } from "./dom.js";

const mostQueries = 50;

export const draft = stored("sessionStorage", `draft ${gateway}`);
const [lasting, passing] = ["localStorage", "sessionStorage"].map((area) => stored(area, `history ${gateway}`));
const store = credentials.get() ? passing : lasting;

// recall has the newest first.
export function recall() {
  try {
    return JSON.parse(store.get()).filter((query) => typeof query === "string");
  } catch {
    return [];
  }
}

// remember drops the oldest queries if the storage is full.
export function remember(query) {
  if (!query?.trim()) return;
  const all = [query, ...recall().filter((other) => other !== query)].slice(0, mostQueries);
  while (all.length > 0 && !store.set(JSON.stringify(all))) all.pop();
}

export const forget = () => [draft, lasting, passing].forEach((kept) => kept.clear());
