// The page's one connection. The server sends the parts of its view that have changed, and takes commands.

const RETRY_MS = 1000;

/** The latest of each part. */
export const view = {};

const watchers = [];
const unanswered = new Map();
let socket;
let lastId = 0;

/** Calls `render(view)` whenever any of these parts changes. */
export function watch(parts, render) {
  watchers.push({ parts: parts.split(" "), render });
}

/** Resolves once the command is carried out and its effect is shown. Rejects with the reason if it is refused. */
export function send(command) {
  if (socket.readyState !== WebSocket.OPEN) return Promise.reject(new Error("The bench is not connected."));
  const id = ++lastId;
  socket.send(JSON.stringify({ id, ...command }));
  return new Promise((resolve, reject) => unanswered.set(id, { resolve, reject }));
}

export function connect() {
  socket = new WebSocket(`ws://${location.host}/drive`);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.view) return take({ ...message.view, ...(view.connected ? {} : { connected: true }) });
    const command = unanswered.get(message.id);
    unanswered.delete(message.id);
    if (message.error) command?.reject(new Error(message.error));
    else command?.resolve();
  };
  socket.onclose = () => {
    for (const command of unanswered.values()) command.reject(new Error("The bench is not connected."));
    unanswered.clear();
    take({ connected: false });
    setTimeout(connect, RETRY_MS);
  };
}

function take(changes) {
  Object.assign(view, changes);
  for (const { parts, render } of watchers) {
    if (parts.some((part) => part in changes)) render(view);
  }
}
