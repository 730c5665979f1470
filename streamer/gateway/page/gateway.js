// Talking to the gateway. Addresses are relative, so a proxy may put the page under any path.

const SILENCE_MS = 4000; // it sends a heartbeat every second
const RETRY_MS = { first: 500, longest: 5000 };
const KEY = "streamer-api-key";

export class Refusal extends Error {
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

export const rememberKey = (key) => sessionStorage.setItem(KEY, key);

export async function get(path) {
  const key = sessionStorage.getItem(KEY);
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(`v1/${path}`, { headers, signal: AbortSignal.timeout(10_000) });
  const document = await response.json();
  if (!response.ok) throw new Refusal(response.status, document.error);
  return document;
}

export const getOf = (series, what) => get(`series/${encodeURIComponent(series)}/${what}`);

/** Follow the live feed for good. `onLost` may return a promise, to put off the next attempt. */
export async function follow(onFrame, onLost) {
  let waitMs = RETRY_MS.first;
  for (;;) {
    const refusal = await listen((frame) => {
      waitMs = RETRY_MS.first;
      onFrame(frame);
    });
    await onLost(refusal);
    // At random, or every screen would come back in the same instant.
    await new Promise((resolve) => setTimeout(resolve, waitMs * (0.5 + Math.random() / 2)));
    waitMs = Math.min(2 * waitMs, RETRY_MS.longest);
  }
}

/** Resolves when the connection closes or goes silent, with the gateway's refusal if it gave one. */
function listen(onFrame) {
  return new Promise((resolve) => {
    const socket = new WebSocket(new URL("v1/stream/live", location).href.replace(/^http/, "ws"));
    let watchdog = setTimeout(end, SILENCE_MS);

    function end(refusal) {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve(refusal);
    }

    socket.onopen = () => socket.send(JSON.stringify({ key: sessionStorage.getItem(KEY) }));
    socket.onclose = () => end();
    socket.onmessage = ({ data }) => {
      const frame = JSON.parse(data);
      if (frame.kind === "error") return end(new Refusal(frame.status, frame.error));
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
      onFrame(frame);
    };
  });
}
