const escape = (text: string): string =>
  text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

const action = (path: string, label: string): string =>
  `<form method="post" action="${path}"><button>${label}</button></form>`;

export function samplePage(claims: object | undefined, result: string | undefined): string {
  const signedIn = `
    <p>You are signed in. The ID token says:</p>
    <pre id="claims">${escape(JSON.stringify(claims ?? {}, null, 2))}</pre>
    ${action('/send-email', 'Call the email API')} ${action('/unlock', 'Unlock the server room')}
    ${action('/charge', 'Pay for laser time')} ${action('/logout', 'Sign out')}`;
  return `<!doctype html>
    <html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="color-scheme" content="light dark"><title>Sample app</title>
    <style>
      body { max-width: 40rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui, sans-serif }
      pre, #result { padding: 1rem; border-radius: .5rem; background: #8882; white-space: pre-wrap; overflow-wrap: anywhere }
      form { display: inline } button { margin: .2rem 0; padding: .5rem 1rem; font: inherit }
    </style>
    <main><h1>Sample app</h1>
    ${result ? `<p id="result">${escape(result)}</p>` : ''}
    ${claims ? signedIn : '<p>You are not signed in.</p><p><a href="/login">Sign in</a></p>'}</main>`;
}
