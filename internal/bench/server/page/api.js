import { language, say } from "./language.js";

/** @typedef {{ line: number, text: string, reason: string }} Unread */

/** What the server said of a request that it refused. */
export class Failure extends Error {
  /** @param {{ error: string, field?: string | undefined, unread?: Unread[] }} body */
  constructor({ error, field = "", unread = [] }) {
    super(error);
    this.field = field;
    this.unread = unread;
  }
}

/** @param {unknown} error */
export function failureOf(error) {
  return error instanceof Failure ? error : new Failure({ error: say("No connection to softcos") });
}

/**
 * @param {string} method
 * @param {string} path under /v1
 * @param {{ body?: string | Blob | undefined, signal?: AbortSignal }} [options]
 * @returns {Promise<Response>}
 */
export async function request(method, path, options = {}) {
  // The token comes in the fragment, which a browser sends to no server.
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  const response = await fetch(`v1/${path}?lang=${language()}`, { method, headers, ...options });
  if (!response.ok) throw new Failure(await response.json());
  return response;
}

/**
 * Reads the event stream until it ends. EventSource cannot send the token.
 * @param {AbortSignal} signal
 * @param {() => void} opened
 * @param {(line: import("./row.js").Line) => void} heard
 */
export async function follow(signal, opened, heard) {
  const { body } = await request("GET", "events", { signal });
  if (!body) return;
  opened();
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const events = (unfinished + part.value).split("\n\n");
    unfinished = events.pop() ?? "";
    for (const event of events) {
      if (event.startsWith("data: ")) heard(JSON.parse(event.slice("data: ".length)));
    }
  }
}
