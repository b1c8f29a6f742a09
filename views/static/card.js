// Once a card has expired, puts the template that follows it in its place.
const card = document.querySelector('[data-expires-in]');
// Counted from now, because this device's clock may be wrong.
const end = Date.now() + Number(card.dataset.expiresIn);

// One long timer would stand still while a phone sleeps.
const watch = setInterval(() => {
  if (Date.now() < end) return;
  clearInterval(watch);
  card.replaceWith(card.nextElementSibling.content);
}, 1000);
