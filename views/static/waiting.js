// Waits for the mailed link to be approved, then loads this page again to carry on.
const { flow } = document.querySelector('#match-code').dataset;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let request;

// Tells the approval page, if it opens in this browser, that this tab is awake to carry on.
// Older iPhones have no such channel, and there the approval page carries on by itself.
if (window.BroadcastChannel) {
  const channel = new BroadcastChannel(flow);
  channel.onmessage = () => channel.postMessage('waiting');
}

// A phone that suspends the tab can leave its request hanging.
document.addEventListener('visibilitychange', () => document.hidden || request.abort());

async function hasChanged() {
  request = new AbortController();
  const headers = { Accept: 'application/json' };
  const response = await fetch(`${location.pathname}/status`, { headers, signal: request.signal });
  if (!response.ok) await pause(3000);
  return (await response.json()).changed;
}

async function wait() {
  while (!(await hasChanged().catch(() => false))) await pause(500);
  location.replace(location.pathname);
}

wait();
