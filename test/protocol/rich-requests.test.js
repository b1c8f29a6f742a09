import { expect } from 'chai';
import { decodeJwt } from 'jose';
import { expectAccessible, press, signInByEmail, useChromium } from '../support/chromium.js';
import { usePortal } from '../support/portal.js';
import { useSampleApp } from '../support/sample.js';
import { failure } from '../support/wait.js';

const detailTypes = '{"charge": "Charge £{amount} for {item}"}';
const CHARGE = { type: 'charge', amount: '4.50', item: 'laser time' };
const asking = (...details) => ({ authorization_details: JSON.stringify(details) });

describe('rich authorization requests', () => {
  const portal = usePortal();
  const newBrowser = useChromium();
  const sample = useSampleApp(portal, { detailTypes });
  let agent, app;
  before(async () => {
    [agent, app] = [
      await portal.signedIn(),
      await portal.addApp({ detailTypes, grants: 'authorization_code refresh_token client_credentials' }),
    ];
  });

  it('charges £4.50 for laser time in the sample app', async () => {
    const page = await newBrowser();
    await page.goto(`${sample.url}/login`);
    await signInByEmail(page, agent.member.email, portal.mailbox);
    await press(page, 'Pay for laser time');
    await page.getByText('Charge £4.50 for laser time').waitFor();
    await expectAccessible(page, 'consent-charge');
    await press(page, 'Allow');
    expect(await page.textContent('#result')).to.include('would now charge £4.50');
  });

  it('shows every field, asks every time, and carries the details with no refresh token', async () => {
    const detail = { ...CHARGE, tip: '<b>9</b>' };
    const page = await app.visit(agent, asking(detail));
    expect(page.text).to.include('tip: "<b>9</b>"');
    const tokens = await page.exchange(await page.press('Allow'));
    for (const carrier of [tokens, decodeJwt(tokens.access_token), await app.introspect(tokens.access_token)])
      expect(carrier.authorization_details).to.deep.equal([detail]);
    expect(tokens.refresh_token).to.equal(undefined);
    expect((await app.visit(agent, { ...asking(detail), prompt: 'none' })).error).to.equal(
      'consent_required',
    );
  });

  it('refuses undeclared types, missing fields, hidden characters and other clients', async () => {
    for (const detail of [
      { type: 'other' },
      { type: 'charge', item: 'x' },
      { ...CHARGE, amount: { a: 1 } },
      { ...CHARGE, amount: '\u202e05.4' },
    ]) {
      expect((await app.visit(agent, asking(detail))).error).to.equal('invalid_authorization_details');
    }
    expect((await (await portal.addApp()).visit(agent, asking(CHARGE))).error).to.equal(
      'invalid_authorization_details',
    );
  });

  it('lets no token request add what the member did not approve', async () => {
    const page = await app.visit(agent, asking(CHARGE));
    const approved = await page.press('Allow');
    for (const attempt of [
      () => page.exchange(approved, asking({ ...CHARGE, amount: '450' })),
      async () => app.refresh(await app.signIn(agent), asking(CHARGE)),
      () => app.ownToken('', asking(CHARGE)),
    ]) {
      expect((await failure(attempt)).error).to.equal('invalid_authorization_details');
    }
  });
});
