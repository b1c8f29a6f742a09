// Runs the passkey prompt for the page's passkey form, then submits the form with the answer.
const webauthn = globalThis.SimpleWebAuthnBrowser;
const form = document.querySelector('form[data-passkey]');
// A challenge lasts ten minutes, and a sign-in page can be left open for longer.
const RENEW_AUTOFILL = 5 * 60 * 1000;
let prompting = false;

async function fetchOptions() {
  const response = await fetch(`${new URL(form.action).pathname}/options`, {
    method: 'POST',
    headers: { Accept: 'application/json', 'X-Requested-With': 'page' },
    body: new URLSearchParams({ csrf: form.elements.csrf.value }),
  });
  if (response.redirected) return undefined;
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(), { advice: answer.advice });
  return answer;
}

function send(credential) {
  const { elements } = form;
  elements.credential.value = credential ? JSON.stringify(credential) : '';
  if (document.querySelector('[name=shared]:checked')) elements.shared.value = 'true';
  form.submit();
}

async function offerAutofill() {
  if (!('autofill' in form.dataset) || !(await webauthn.browserSupportsWebAuthnAutofill())) return;
  try {
    const optionsJSON = await fetchOptions();
    // A new request aborts the one before it, and the button's must win.
    if (!prompting) send(await webauthn.startAuthentication({ optionsJSON, useBrowserAutofill: true }));
  } catch {
    // Nobody asked for this one, so there is nothing to report.
  }
}

async function prompt(event) {
  event.preventDefault();
  const problem = form.querySelector('[aria-live]');
  const start = form.dataset.passkey === 'create' ? webauthn.startRegistration : webauthn.startAuthentication;
  problem.textContent = '';
  prompting = true;
  try {
    const optionsJSON = await fetchOptions();
    // Without options the member must confirm it's them again, and sending the form leads there.
    send(optionsJSON && (await start({ optionsJSON })));
  } catch (error) {
    prompting = false;
    problem.textContent =
      error.advice ??
      (error.name === 'InvalidStateError' ? form.dataset.alreadyHeld : form.dataset.unfinished);
    offerAutofill();
  }
}

async function noteAuthenticator() {
  const holdsPasskeys = document.querySelector('[name=holds_passkeys]');
  if (holdsPasskeys && (await webauthn.platformAuthenticatorIsAvailable())) holdsPasskeys.value = 'true';
}

// No top-level await: Safari 14 has passkeys, and would refuse the whole file.
if (form && webauthn?.browserSupportsWebAuthn()) {
  form.addEventListener('submit', prompt);
  form.hidden = false;
  document.querySelector('[data-without-passkeys]')?.remove();
  offerAutofill();
  setInterval(offerAutofill, RENEW_AUTOFILL);
  noteAuthenticator();
}
