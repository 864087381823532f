// The token comes in the fragment, which a browser sends to no server.
const token = new URLSearchParams(location.hash.slice(1)).get("token");

/**
 * @param {string} method
 * @param {string} path under /v1
 * @param {string} [body] JSON
 * @returns {Promise<Response>}
 */
export async function request(method, path, body) {
  const headers = new Headers({ "Content-Type": "application/json" });
  if (token) headers.set("Authorization", `Bearer ${token}`);
  const response = await fetch(`v1/${path}`, { method, headers, ...(body && { body }) });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/**
 * Reads the event stream until it ends. EventSource cannot send the token.
 * @param {() => void} opened
 * @param {(line: import("./exchange.js").Line) => void} heard
 */
export async function follow(opened, heard) {
  const { body } = await request("GET", "events");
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
