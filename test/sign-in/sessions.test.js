import { expect } from 'chai';
import { signInByEmail, usePortal } from '../support/portal.js';
import { times } from '../support/wait.js';

const token = async (agent) => (await agent.cookie('session')).value;
const isSignedIn = async (agent) => (await agent.get('/')).title === 'Your apps';

describe('sessions', () => {
  const portal = usePortal();

  it('uses an HttpOnly cookie of the form id:token, for 30 days from the last use', async () => {
    const agent = await portal.signedIn();
    const cookie = await agent.cookie('session');
    expect(cookie).to.include({ httpOnly: true, sameSite: 'lax' });
    expect(cookie.value).to.match(/^[0-9a-f]+:[0-9a-f]{64}$/);
    expect(cookie.TTL() / 86_400_000).to.be.closeTo(30, 0.1);
    for (const [wait, expected] of [
      ['29d', true],
      ['29d', true],
      ['30d', false],
    ]) {
      portal.advance(wait);
      expect(await isSignedIn(agent)).to.equal(expected);
    }
  });

  it('refuses the right id with a wrong token', async () => {
    const [id] = (await token(await portal.signedIn())).split(':');
    expect(await isSignedIn(portal.agent({ cookie: `portal_session=${id}:${'0'.repeat(64)}` }))).to.equal(
      false,
    );
  });

  it('rotates daily, through parallel requests and a lost response', async () => {
    const agent = await portal.signedIn();
    const [old, copies] = [await agent.copy(), await times(10, () => agent.copy())];
    portal.advance('25h');
    const answers = await Promise.all(copies.map((copy) => copy.get('/')));
    expect(answers.map(({ title }) => title)).to.deep.equal(Array(10).fill('Your apps'));
    portal.advance('3h');
    expect(await isSignedIn(agent)).to.equal(true);
    expect(await token(agent)).to.not.equal(await token(old));

    await agent.get('/');
    portal.advance('2m');
    expect([await isSignedIn(agent), await isSignedIn(old)]).to.deep.equal([true, false]);
  });

  it('rotates at each authentication, and a copied cookie does not share the step-up', async () => {
    const agent = await portal.signedIn();
    portal.advance('1h');
    const copied = await agent.copy();
    expect(
      (await portal.signInAt(await agent.get('/login?level=silver'), agent.member)).find('.badge'),
    ).to.equal('silver');
    expect((await copied.get('/')).find('.badge')).to.equal('bronze');
    portal.advance('2m');
    expect(await isSignedIn(copied)).to.equal(false);
  });

  it('ends the old session when someone else signs in', async () => {
    const agent = await portal.signedIn();
    const [before, other] = [await agent.copy(), await portal.addMember({ name: 'Other' })];
    const home = await portal.signInAt(await agent.get(`/login?since=${portal.clock.now()}`), other);
    expect(home.text).to.include('Other');
    expect(await isSignedIn(before)).to.equal(false);
  });

  it('treats a shared computer as shared, also after a step-up', async () => {
    const app = await portal.addApp();
    await portal.allow('member', { scope: ['offline_access'] }, app);
    const agent = await portal.signedIn(undefined, { shared: 'true' });
    await portal.signInAt(await agent.get(`/login?since=${portal.clock.now()}`), agent.member);
    expect((await agent.cookie('session')).isPersistent()).to.equal(false);
    expect((await app.signIn(agent, { scope: 'openid offline_access' })).scope).to.equal('openid');
    portal.advance('19m');
    expect(await isSignedIn(agent)).to.equal(true);
    portal.advance('20m');
    expect(await isSignedIn(agent)).to.equal(false);
  });

  it('creates the first admin once', async () => {
    const [link, spare] = [await portal.operatorLinks.setupLink(), await portal.operatorLinks.setupLink()];
    const form = await portal.agent().get(link);
    expect(
      (await form.press('Create admin and sign in', { email: 'x', name: 'Kept' })).value('name'),
    ).to.equal('Kept');
    const answers = await times(5, (n) =>
      form.press('Create admin and sign in', { email: `first${n}@example.org` }),
    );
    expect(answers.filter(({ status }) => status === 200)).to.have.length(1);
    expect((await portal.roles.countAdmins()).active).to.equal(1);
    expect((await portal.agent().get(spare)).status).to.equal(410);
    expect(await portal.operatorLinks.setupLink()).to.equal(undefined);
  });
});

describe('behind a proxy that ends TLS', () => {
  const portal = usePortal({ ISSUER: 'https://id.example.test' });

  it('uses https URLs and Secure cookies, whatever the request claims', async () => {
    const agent = portal.agent({
      'x-forwarded-host': 'evil.test',
      'x-forwarded-proto': 'http',
      'x-forwarded-for': '203.0.113.9',
    });
    agent.route = (url) => portal.address + url.pathname + url.search;
    const discovery = JSON.parse((await agent.get('/.well-known/openid-configuration')).body);
    expect(discovery.token_endpoint).to.equal('https://id.example.test/token');

    await portal.apps.add('wiki', { redirectUris: 'https://wiki.test/cb' }, ['member']);
    const page = await agent.get('/auth?client_id=wiki&response_type=code&scope=openid');
    const { arrived } = await signInByEmail(page, (await portal.addMember()).email, portal.mailbox);
    expect(arrived.searchParams.has('code')).to.equal(true);
    expect((await agent.jar.store.getAllCookies()).filter(({ secure }) => !secure)).to.deep.equal([]);
    expect((await agent.cookie('session')).key).to.equal('__Host-portal_session');
    expect(await portal.dump()).to.not.include('203.0.113.9');
  });
});
