// Each button copies the element before it. Without this script the buttons stay hidden.
async function copy(source) {
  try {
    await navigator.clipboard.writeText(source.textContent);
    return true;
  } catch {
    // Plain http has no clipboard API. If the old way fails too, the text is left selected.
    getSelection().selectAllChildren(source);
    return document.execCommand('copy');
  }
}

const status = document.getElementById('copy-status');
for (const button of document.querySelectorAll('button[data-copy]')) {
  let reset;
  button.hidden = false;
  button.addEventListener('click', async () => {
    const copied = await copy(button.previousElementSibling);
    button.textContent = copied ? 'Copied' : 'Copy it by hand';
    status.textContent = `${button.textContent}: ${button.dataset.copy}`;
    clearTimeout(reset);
    reset = setTimeout(() => (button.textContent = 'Copy'), 4000);
  });
}
