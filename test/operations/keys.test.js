import { expect } from 'chai';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { ALL_WORK } from '../support/app.js';
import { enrolTotp, levelOf, nextStep, totpCode } from '../support/factors.js';
import { TestPortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { failure } from '../support/wait.js';

const kidOf = (tokens) => decodeProtectedHeader(tokens.access_token).kid;

describe('keys', () => {
  let portal, app, agent;
  const published = async () => (await fetch(app.endpoints.jwks_uri)).json();
  const verifies = (tokens, jwks) =>
    Promise.all(
      [tokens.access_token, tokens.id_token].map((jwt) => jwtVerify(jwt, createLocalJWKSet(jwks))),
    ).then(
      () => true,
      () => false,
    );
  beforeEach(async () => {
    portal = await new TestPortal().start();
    [app, agent] = [await portal.addApp(), await portal.signedIn()];
  });
  afterEach(() => portal.stop());

  /** With a client that has just started, and so has no cached keys. */
  const freshTokens = async () => (await portal.addApp()).signIn(agent);

  it('are published before use, with no restart, so that a cached JWKS never fails', async () => {
    const [before, cachedBefore] = [await app.signIn(agent), await published()];
    expect((await commandJson(portal.env, 'keys', 'rotate')).map(({ state }) => state)).to.deep.equal([
      'signing',
      'signing',
      'next',
      'next',
    ]);
    expect(await verifies(await app.signIn(agent), cachedBefore)).to.equal(true);
    expect(await app.working(before)).to.deep.equal(ALL_WORK);

    const cachedMeanwhile = await published();
    portal.advance('25h');
    const after = await freshTokens();
    expect(kidOf(after)).not.to.equal(kidOf(before));
    expect([await verifies(after, cachedMeanwhile), await verifies(before, await published())]).to.deep.equal(
      [true, true],
    );
  });

  it('can change at once, keeping old tokens or revoking them', async () => {
    const before = await app.signIn(agent);
    await command(portal.env, 'keys', 'rotate', '--now');
    expect(kidOf(await freshTokens())).not.to.equal(kidOf(before));
    expect((await app.userinfo(before)).sub).to.equal(agent.member.id);
    await command(portal.env, 'keys', 'rotate', '--revoke');
    expect([
      (await failure(app.userinfo(before))).status,
      await verifies(before, await published()),
    ]).to.deep.equal([401, false]);
  });

  it('rotate on a schedule, and old ones go once nothing can need them', async () => {
    const sizes = [];
    for (const wait of ['88d', '36h', '30d', '3d']) {
      portal.advance(wait);
      await portal.signingKeys.keepToSchedule();
      sizes.push((await published()).keys.length);
    }
    expect(sizes).to.deep.equal([2, 4, 4, 2]);
  });

  it('survive a change of SECRET_KEY; a wrong or missing one stops the start and makes no keys', async () => {
    nextStep(portal);
    const [{ key }, tokens, old] = [
      await enrolTotp(portal, agent),
      await app.signIn(agent),
      portal.env.SECRET_KEY,
    ];
    const stored = () => portal.db.rows('select wrapped_key, kid from keyring, signing_keys order by kid');
    const before = await stored();
    for (const SECRET_KEY of ['n'.repeat(40), '']) {
      const { code, stderr } = await command({ ...portal.env, SECRET_KEY }, 'serve');
      expect([code, stderr.slice(0, 10)]).to.deep.equal([1, 'SECRET_KEY']);
    }
    expect(await stored()).to.deep.equal(before);

    for (const PREVIOUS_SECRET_KEY of [old, old, '']) {
      await portal.server.close();
      await portal.start({ SECRET_KEY: 'n'.repeat(40), PREVIOUS_SECRET_KEY });
    }
    const other = await portal.signedIn(agent.member);
    await other.send('/login/code', { code: totpCode(portal, key, 1) });
    expect([await levelOf(other), await app.working(tokens)]).to.deep.equal(['gold', ALL_WORK]);
    expect((await command({ ...portal.env, SECRET_KEY: old }, 'member', 'list')).code).to.equal(1);
  });
});
