// A reader types wherever the focus is, and presses digits by their place on a US keyboard.
const input = document.querySelector('[name=uid]');
// A longer pause than this means that the last reading was cut off.
const NEW_READING_AFTER = 2000;
let lastKey = 0;

document.addEventListener('keydown', (event) => {
  if (event.key.length > 1 || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.timeStamp - lastKey > NEW_READING_AFTER) input.value = '';
  lastKey = event.timeStamp;
  input.focus();
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1];
  if (!digit) return;
  event.preventDefault();
  input.value += digit;
});
