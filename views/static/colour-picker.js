// The picker only fills in the text field, which can also be typed in or left empty.
const field = document.getElementById('colour');
const picker = document.getElementById('colour-picker');

picker.hidden = false;
picker.addEventListener('input', () => (field.value = picker.value));
field.addEventListener('input', () => {
  const digits = /^#?([0-9a-f]{3}|[0-9a-f]{6})$/i.exec(field.value.trim())?.[1];
  if (digits) picker.value = `#${digits.length === 3 ? digits.replace(/./g, '$&$&') : digits}`;
});
