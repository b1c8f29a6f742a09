import { expect } from 'chai';
import * as oidc from 'openid-client';
import { RULES } from '../../src/systems/records/rate-limits.ts';
import { parseReference, sha256 } from '../../src/base/secrets.ts';
import { storedMasterKey, tryUnwrap, Vault } from '../../adapters/vault.ts';
import { ALL_WORK, NONE_WORK } from '../support/app.js';
import { enrolPasskey, enrolTotp, giveFob, levelOf, nextStep, totpCode } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { failure, times } from '../support/wait.js';
import { onlyWinner } from './race.js';

describe('what someone gets with one stolen thing', () => {
  const portal = usePortal();

  it('changes no factor or address with a mailbox, even past the check at the page', async () => {
    const owner = await portal.signedIn();
    await enrolTotp(portal, owner);
    const sessionIn = async (agent) =>
      portal.sessions.resume(parseReference((await agent.cookie('session')).value));
    const silver = await sessionIn(await portal.signedIn(owner.member));
    for (const change of [
      (session) => portal.factors.renewRecoveryCodes(session),
      (session) => portal.emailChanges.start(session, `${unique('new-')}@example.org`),
      (session) => portal.totp.remove(session),
    ]) {
      expect((await failure(change(silver))).status).to.equal(403);
      await change(await sessionIn(owner));
    }
    expect((await portal.factors.heldBy(owner.member.id)).totp).to.equal(false);
  });

  it('guesses recovery codes only up to the limit', async () => {
    const owner = await portal.signedIn();
    const { recoveryCodes } = await enrolTotp(portal, owner);
    const thief = await portal.signedIn(owner.member);
    for (let guess = 0; guess < RULES['recovery-codes'].limit; guess++)
      expect((await thief.send('/login/code', { code: 'AAAA-AAAA-AAAA' })).status).to.equal(400);
    const { status } = await thief.send('/login/code', { code: recoveryCodes[0] });
    expect([status, await levelOf(thief)]).to.deep.equal([429, 'silver']);
  });

  it('guesses TOTP codes only up to the limit for the day', async () => {
    const owner = await portal.signedIn();
    const { key } = await enrolTotp(portal, owner);
    const thief = await portal.signedIn(owner.member);
    for (let tried = 0; tried < RULES['totp-daily'].limit; tried += RULES.totp.limit) {
      nextStep(portal);
      const right = [-1, 0, 1].map((steps) => totpCode(portal, key, steps));
      const code = ['111111', '222222', '333333', '444444'].find((guess) => !right.includes(guess));
      await times(RULES.totp.limit, () => thief.send('/login/code', { code }));
      portal.advance('16m');
    }
    const { status } = await thief.send('/login/code', { code: totpCode(portal, key) });
    expect([status, await levelOf(thief)]).to.deep.equal([429, 'bronze']);
  });

  it("blocks no real passkey by sending refused ones from the member's network", async () => {
    const passkey = await enrolPasskey(await portal.signedIn());
    const { limit, window } = RULES['bad-passkeys'];
    const sql = `insert into rate_limits values ('bad-passkeys', '127.0.0.1', $1, $2)`;
    await portal.db.run(sql, [limit, portal.clock.in(window)]);
    expect((await passkey.signIn(portal.agent(), { verified: false })).status).to.equal(429);
    expect((await passkey.signIn(portal.agent())).title).to.equal('Your apps');
  });

  it("floods no mailbox with its owner's session", async () => {
    const agent = await portal.signedIn();
    const { limit } = RULES['mail-to-self'];
    const pages = await times(limit + 1, () => agent.send('/login', { email: agent.member.email }));
    expect(pages.map(({ status }) => status).sort()).to.deep.equal([...Array(limit).fill(200), 429]);
  });

  it('collects no approved sign-in with a made-up cookie', async () => {
    const { email } = await portal.addMember();
    const waiting = await portal.agent().send('/login', { email });
    const { link, code } = await portal.mailbox.take(email);
    await portal.agent().send(link, { code });
    const cookies = await waiting.agent.jar.getCookieString(waiting.url.href);
    const forged = cookies.replace(/[0-9a-f]{64}/g, '0'.repeat(64));
    const forger = portal.agent({ cookie: forged });
    expect([(await forger.get(waiting.url)).status, await forger.cookie('session')]).to.deep.equal([
      410,
      undefined,
    ]);
    expect((await waiting.agent.get(waiting.url)).title).to.equal('Your apps');
  });

  it('floods no mailbox through changes of address', async () => {
    const email = `${unique('pestered-')}@example.org`;
    const agents = [await portal.signedIn(), await portal.signedIn()];
    const statuses = [];
    for (let round = 0; round < 6; round++)
      statuses.push((await agents[round % 2].send('/account/email', { email })).status);
    expect(statuses).to.deep.equal([200, 200, 200, 200, 200, 429]);
  });

  it('is warned against approving a sign-in or a device for someone else', async () => {
    const { email } = await portal.addMember();
    await portal.agent().send('/login', { email });
    const approval = await portal.agent().get((await portal.mailbox.take(email)).link);
    expect(approval.text).to.include('you would let someone else in');
    const { config } = await portal.addApp({ grants: 'device_code' });
    const { user_code: code } = await oidc.initiateDeviceAuthorization(config, {});
    const confirmation = await (await portal.agent().get('/device')).press('Continue', { code });
    expect(confirmation.text).to.include('you would be signing them in');
  });

  it("gets nothing from another app's code or refresh token with an app's secret", async () => {
    const [agent, app, rival] = [await portal.signedIn(), await portal.addApp(), await portal.addApp()];
    const page = await app.visit(agent);
    expect(
      (await failure(oidc.authorizationCodeGrant(rival.config, page.arrived, page.checks))).error,
    ).to.equal('invalid_grant');
    const tokens = await app.signIn(agent);
    expect((await failure(rival.refresh(tokens))).error).to.equal('invalid_grant');
    expect(await rival.introspect(tokens.refresh_token)).to.deep.equal({ active: false });
    expect(await app.working(tokens)).to.deep.equal(ALL_WORK);
  });

  it('keeps nothing from winning a race for a copied code or refresh token', async () => {
    const [agent, app] = [await portal.signedIn(), await portal.addApp({ public: true })];
    const [page, tokens] = [await app.visit(agent), await app.signIn(agent)];
    for (const use of [() => page.exchange(page), () => app.refresh(tokens)])
      expect(await app.working(await onlyWinner(portal, 6, use))).to.deep.equal(NONE_WORK);
  });

  it("cannot read a forum's secret from a dump, decoded or not", async () => {
    const { client, secret } = await portal.apps.add(unique('forum-'), {
      protocol: 'discourse',
      redirectUris: 'https://forum.test/session/sso_login',
    });
    expect(portal.clients.signingSecretOf(client)).to.equal(secret);
    const dump = await portal.dump();
    expect(dump).to.include(client.sealedSecret).and.not.include(secret);
    expect(Buffer.from(client.sealedSecret, 'base64').includes(secret)).to.equal(false);
  });

  it("opens a dump's master key only with its SECRET_KEY", async () => {
    const [wrapped, sealed] = [await storedMasterKey(portal.db), portal.vault.seal('totp seed', 'seed')];
    for (const key of ['', '0'.repeat(64)]) expect(tryUnwrap(key, wrapped)).to.equal(undefined);
    expect(tryUnwrap(portal.env.SECRET_KEY, wrapped).open('totp seed', sealed)).to.equal('seed');
  });

  it('cannot find a fob in a dump by hashing every UID', async () => {
    const member = await portal.addMember();
    const uid = await giveFob(portal, member);
    const dump = await portal.dump();
    expect(dump).to.include(portal.keyfobs.hash(uid).toString('hex'));
    expect(dump).not.to.include(uid).and.not.include(sha256(uid).toString('hex'));
    expect(new Vault(Buffer.alloc(32)).keyedHash('keyfob', uid)).not.to.deep.equal(portal.keyfobs.hash(uid));
  });
});
