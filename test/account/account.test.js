import { expect } from 'chai';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { enrolTotp, levelOf } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';

describe("a member's account", () => {
  const portal = usePortal();
  let agent, app;
  beforeEach(async () => {
    [agent, app] = [await portal.signedIn(), await portal.addApp({ name: 'Wiki' })];
  });

  async function askToMove(email) {
    const page = await (await agent.get('/account/email')).press('Send a code', { email });
    return [page, (await portal.mailbox.take(email, /Confirm your address/)).code];
  }

  it('edits name and username and nothing else, and keeps what was typed when refused', async () => {
    await portal.addMember({ username: 'Taken' });
    const refused = await (
      await agent.get('/account')
    ).press('Save', { name: 'New Name', username: 'taken' });
    expect([refused.alert, refused.value('name')]).to.deep.equal([
      'Another member already has that username.',
      'New Name',
    ]);
    await refused.press('Save', { username: 'free', email: 'other@example.org' });
    expect((await app.signIn(agent)).claims()).to.include({
      name: 'New Name',
      preferred_username: 'free',
      email: agent.member.email,
    });
  });

  it('changes email once the new address is proved, and tells the old one', async () => {
    const email = `${unique('new-')}@example.org`;
    const [page, code] = await askToMove(email);
    expect(
      (await page.press('Change my address', { code: code === '000000' ? '111111' : '000000' })).status,
    ).to.equal(400);
    expect((await portal.members.get(agent.member.id)).email).to.equal(agent.member.email);
    await page.press('Change my address', { code });
    expect(await portal.members.get(agent.member.id)).to.include({ email, emailVerified: true });
    expect((await portal.mailbox.take(agent.member.email, /Your address is now/)).text).to.include(email);
  });

  it('allows five tries at the code, and needs a recent sign-in', async () => {
    const [page, code] = await askToMove(`${unique('new-')}@example.org`);
    for (let tries = 0; tries < 5; tries++)
      await page.press('Change my address', { code: code === '000000' ? '111111' : '000000' });
    expect((await page.press('Change my address', { code })).status).to.equal(410);
    portal.advance('21m');
    expect((await agent.get('/account/email')).title).to.equal("Confirm it's you");
  });

  it("does not take another member's address", async () => {
    const [page, code] = await askToMove((await portal.addMember()).email);
    expect((await page.press('Change my address', { code })).alert).to.include('Another member already has');
  });

  it('lists sessions, and ending one stops its tokens at once', async () => {
    const phone = portal.agent({
      'user-agent': 'Mozilla/5.0 (Android 14; Mobile; rv:130.0) Gecko/130.0 Firefox/130.0',
    });
    await portal.signInAt(await phone.get('/login'), agent.member);
    const [theirs, mine] = [await app.signIn(phone), await app.signIn(agent)];
    const list = await agent.get('/account/sessions');
    expect(list.text).to.match(/Firefox on Android 127\.0\.0\.1 · last used .* Apps: Wiki/);

    const { url } = list.form('End: Firefox on Android');
    await (await portal.signedIn()).send(url);
    expect(await app.working(theirs)).to.deep.equal(ALL_WORK);
    await agent.send(url);
    expect([await app.working(theirs), await app.working(mine)]).to.deep.equal([NONE_WORK, ALL_WORK]);
  });

  it('ends all other sessions, or all', async () => {
    const other = await portal.signedIn(agent.member);
    const list = await (await agent.get('/account/sessions')).press('End all other sessions');
    expect([await levelOf(other), await levelOf(agent)]).to.deep.equal([undefined, 'silver']);
    const copy = await agent.copy();
    await list.press('Sign out everywhere');
    expect(await levelOf(copy)).to.equal(undefined);
  });

  it('revokes lasting access', async () => {
    await portal.allow('member', { scope: ['offline_access'] }, app);
    const tokens = await app.signIn(agent, { scope: 'openid offline_access' });
    const after = await (await agent.get('/account/sessions')).press('Revoke: Wiki');
    expect(after.text).to.include('None.');
    expect(await app.working(tokens)).to.deep.equal(NONE_WORK);
  });

  it('downloads their data, without secrets', async () => {
    const { key } = await enrolTotp(portal, agent);
    const { body, headers } = await agent.get('/account/data');
    expect(headers.get('content-disposition')).to.include('attachment');
    const data = JSON.parse(body);
    expect([data.member.email, data.authenticatorApp, data.sessions.length]).to.deep.equal([
      agent.member.email,
      true,
      1,
    ]);
    expect(data.activity.map(({ event }) => event)).to.include('totp.added');
    expect(body)
      .not.to.include(key.replaceAll(' ', ''))
      .and.not.to.match(/hash|sealed/i);
  });
});
