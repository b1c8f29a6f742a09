// If the waiting tab is awake in this browser, it carries on: the app may have left its state there.
const input = document.querySelector('[name=waiting_tab]');
if (input && window.BroadcastChannel) {
  const channel = new BroadcastChannel(input.dataset.flow);
  let silence;
  channel.onmessage = ({ data }) => {
    if (data !== 'waiting') return;
    input.value = 'true';
    clearTimeout(silence);
    silence = setTimeout(() => (input.value = ''), 1500);
  };
  channel.postMessage('anyone?');
  setInterval(() => channel.postMessage('anyone?'), 500);
}
