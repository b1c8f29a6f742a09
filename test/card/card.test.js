import { expect } from 'chai';
import { decodeJwt, decodeProtectedHeader, importJWK, SignJWT } from 'jose';
import { daysAfter } from '../../src/systems/members/role-fields.ts';
import { goldAgent } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { failure } from '../support/wait.js';
import { verifySdJwt } from './verifier.js';

const NAME = 'Zoë <b>Żak</b> 李';
const ALL = ['name', 'member_since', 'member_until'];
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

describe('the membership card', () => {
  const portal = usePortal();
  let member, agent, laser, lathe, secret;
  beforeEach(async () => {
    [laser, lathe, secret] = ['laser', 'lathe', 'secret'].map(unique);
    for (const role of [laser, lathe, secret])
      await portal.roles.add(role, '', { showable: role !== secret });
    const fields = { name: NAME, joinDate: '2019-03-04', leaveDate: '2099-05-06' };
    member = await portal.addMember(fields, [laser, lathe, secret]);
    agent = await portal.signedIn(member);
  });

  const ask = (ticks = { show: ALL, role: laser }) => agent.send('/account/card', ticks);
  const make = async (ticks) => (await ask(ticks)).find('#card');
  const check = (card) => portal.agent().get(`/card?card=${encodeURIComponent(card)}`);
  const paste = async (card) => (await portal.agent().get('/card')).press('Check card', { card });
  const verify = (card) => verifySdJwt(card, portal.issuer, portal.clock.date());
  const offered = async () =>
    (await agent.get('/account/card')).dom
      .querySelectorAll('[type=checkbox]')
      .map((box) => box.getAttribute('value'));

  async function expectRefused(card, reason) {
    const page = await check(card);
    expect([page.status, page.find('[role=status]')]).to.deep.equal([400, undefined]);
    expect(page.alert).to.include(reason);
    expect(page.text).not.to.match(/Zoë|2019|2099|laser/);
  }

  it('holds what was ticked and no trace of the rest, by a check written from the RFC', async () => {
    const card = await make({ show: 'name', role: laser });
    const { header, claims, undisclosed } = await verify(card);
    const { jti, iat } = claims;
    expect(header).to.include({ typ: 'dc+sd-jwt', alg: 'ES256' }).and.have.keys('typ', 'alg', 'kid');
    expect(claims).to.deep.equal({
      ...{ iss: portal.issuer, vct: 'urn:hackspace-portal:card', jti, iat, exp: iat + 600 },
      ...{ name: NAME, roles: [laser] },
    });
    expect(undisclosed).to.deep.equal([]);
    expect(decodeJwt(card.split('~')[0])).not.to.have.any.keys('name', 'roles');
    expect((await check(card)).find('.facts')).to.equal(`Name${NAME} Roles${laser}`);
  });

  it('shows only membership when nothing is ticked, or when the disclosures are withheld', async () => {
    for (const card of [await make({}), `${(await make()).split('~')[0]}~`]) {
      expect((await verify(card)).claims).to.have.keys('iss', 'vct', 'jti', 'iat', 'exp');
      const page = await check(card);
      expect(page.find('[role=status]')).to.include('the membership stands');
      expect(page.find('.facts')).to.equal(undefined);
    }
  });

  it('has no id, digest or salt in common with the next one', async () => {
    const marks = (card) => {
      const [jwt, ...disclosures] = card.slice(0, -1).split('~');
      return [decodeJwt(jwt).jti, ...decodeJwt(jwt)._sd, ...disclosures];
    };
    expect(new Set([...marks(await make()), ...marks(await make()), member.id]).size).to.equal(19);
  });

  it('offers only facts that exist, and roles that are held and showable', async () => {
    expect(await offered()).to.deep.equal([...ALL, laser, lathe]);
    await portal.membership.grantRole(lathe, member.id, daysAfter(portal.clock.today(), -1));
    for (const role of [secret, lathe, 'admin', 'member']) {
      const page = await ask({ show: 'name', role });
      expect([page.status, page.find('#card')]).to.deep.equal([409, undefined]);
      expect(page.form('Make a card').values.show).to.deep.equal(['name']);
    }
    expect((await verify(await make({ show: ['email', 'id'] }))).claims).not.to.have.any.keys('email', 'id');
    agent = await portal.signedIn(await portal.addMember({ name: null, username: unique('ada') }));
    expect(await offered()).to.deep.equal([]);
    expect((await ask({ show: 'name' })).status).to.equal(409);
  });

  it('lets an admin mark a role as showable, on its page or by command', async () => {
    const admin = await goldAgent(portal);
    await (await admin.get(`/admin/roles/${secret}`)).press('Save card setting', { showable: 'true' });
    await (await admin.get(`/admin/roles/${secret}`)).press('Save trainers');
    await (await admin.get(`/admin/roles/${laser}`)).press('Save card setting', { showable: [] });
    await commandJson(portal.env, 'role', 'edit', lathe, '--no-showable');
    expect(await offered()).to.deep.equal([...ALL, secret]);
    expect(await commandJson(portal.env, 'role', 'add', 'mill', '--showable')).to.include({ showable: true });
    expect((await admin.send('/admin/roles/admin/card', { showable: 'true' })).alert).to.include('built in');
  });

  it('is taken as pasted: wrapped, quoted, or as its link', async () => {
    const card = await make();
    for (const pasted of [
      ` "${card.replace(/.{72}/g, '$&\r\n')}"\n`,
      `${portal.issuer}/card?card=${card.replaceAll('~', '%7E')}&utm_source=scanner`,
    ])
      expect((await paste(pasted)).find('.facts')).to.include(NAME);
    expect((await paste(' ')).alert).to.include('Paste the text');
    expect((await paste('nonsense')).value('card')).to.equal('nonsense');
  });

  it('says so when it is altered', async () => {
    const [card, other] = [await make(), await make({ role: lathe })];
    const [jwt, ...disclosures] = card.split('~');
    const [header, payload, signature] = jwt.split('.');
    const withJwt = (...parts) => [parts.join('.'), ...disclosures].join('~');
    const respelt = signature.slice(0, -1) + String.fromCharCode(signature.at(-1).charCodeAt() + 1);
    for (const altered of [
      withJwt(header, encode({ ...decodeJwt(jwt), exp: 9e9 }), signature),
      withJwt(encode({ ...decodeProtectedHeader(jwt), alg: 'none' }), payload, signature),
      withJwt(encode({ ...decodeProtectedHeader(jwt), kid: 'other' }), payload, signature),
      withJwt(header, payload, respelt),
      withJwt(header, payload, 'AA'),
      `${jwt}~${encode(['salt', 'name', 'Eve'])}~`,
      `${card}${other.split('~')[1]}~`,
      `${card}${disclosures[0]}~`,
      `${card}${jwt}`,
      card.slice(0, -9),
      jwt,
      `${encode(null)}.${encode(null)}.AA~`,
      'a.b.c~',
    ])
      await expectRefused(altered, 'altered');
    expect((await failure(verify(`${card}${other.split('~')[1]}~`))).message).to.include('not in the signed');
  });

  it('is not mistaken for anything else that our key signed', async () => {
    const jwt = (await make({})).slice(0, -1);
    const { privateJwk } = (await portal.catalog.current()).keys.find(
      ({ kid }) => kid === decodeProtectedHeader(jwt).kid,
    );
    const signed = async (header, claims) =>
      `${await new SignJWT({ ...decodeJwt(jwt), ...claims })
        .setProtectedHeader({ ...decodeProtectedHeader(jwt), ...header })
        .sign(await importJWK(privateJwk))}~`;
    expect((await check(await signed())).status).to.equal(200);
    await expectRefused(await signed({ typ: 'JWT' }), 'not one of our cards');
    await expectRefused(await signed({}, { vct: 'other' }), 'not one of our cards');
    await expectRefused(await signed({}, { iss: 'https://other.test' }), 'not one of our cards');
  });

  it('expires after 10 minutes', async () => {
    const card = await make();
    portal.advance('9m');
    expect((await check(card)).status).to.equal(200);
    portal.advance('1m');
    await expectRefused(card, 'expired');
    await portal.db.run('delete from flows');
    await expectRefused(card, 'expired');
  });

  const edit = (fields) => portal.membership.update(member.id, fields);
  for (const [what, reason, change] of [
    ['is disabled', 'has ended', () => portal.membership.setDisabled(member.id, true)],
    ['has left', 'has ended', () => edit({ leaveDate: '2020-01-01' })],
    [
      'passes their last day',
      'has ended',
      () => portal.db.run(`update members set leave_date = '2020-01-01' where id = $1`, [member.id]),
    ],
    ['is erased', 'has ended', () => portal.personalData.erase(member)],
    [
      'was disabled for a moment',
      'withdrawn',
      async () => {
        for (const disabled of [true, false]) await portal.membership.setDisabled(member.id, disabled);
      },
    ],
    ['loses a shown role', 'no longer true', () => portal.roles.revoke(laser, member.id)],
    ['may no longer show a role', 'no longer true', () => portal.roles.edit(laser, { showable: false })],
    ['gets an earlier last day', 'no longer true', () => edit({ leaveDate: '2098-01-01' })],
    ['is renamed', 'no longer true', () => edit({ name: 'Other' })],
  ])
    it(`shows no facts once the member ${what}`, async () => {
      const card = await make();
      expect((await check(card)).status).to.equal(200);
      await change();
      await expectRefused(card, reason);
    });

  it('tells nothing of changes to what it does not show', async () => {
    const card = await make({ role: laser });
    await portal.roles.revoke(lathe, member.id);
    await edit({ name: 'Other' });
    expect((await check(card)).status).to.equal(200);
  });

  it('outlives a rotation of keys, but not their revocation', async () => {
    const cards = [await make()];
    for (const rotation of [{}, { now: true }]) {
      await portal.signingKeys.rotate(rotation);
      cards.push(await make());
    }
    const kids = [];
    for (const card of cards) {
      kids.push((await verify(card)).header.kid);
      expect((await check(card)).status).to.equal(200);
    }
    expect(kids.map((kid) => kid === kids[0])).to.deep.equal([true, true, false]);
    await portal.signingKeys.rotate({ revoke: true });
    await expectRefused(cards[2], 'not one of our cards');
  });

  it('stays out of the log, the database, caches and Referer', async () => {
    const card = await make();
    const { headers } = await check(card);
    await paste(card);
    expect(headers.get('referrer-policy')).to.equal('strict-origin');
    expect(headers.get('cache-control')).to.equal('no-store');
    const kept = portal.logs.join() + (await portal.dump());
    expect(kept).to.include('"route":"/card"');
    for (const part of card.slice(0, -1).split(/[.~]/)) expect(kept).not.to.include(part);
  });

  it('is limited in size and rate', async () => {
    expect((await paste('a'.repeat(4001))).status).to.equal(413);
    const card = await make();
    await edit({ name: '李'.repeat(200) });
    expect((await ask()).alert).to.include('Tick less');
    await portal.db.run(`update rate_limits set hits = 300 where rule in ('cards', 'card-checks')`);
    for (const page of [await ask({}), await check(card), await paste(card)])
      expect([page.status, page.headers.has('retry-after')]).to.deep.equal([429, true]);
  });
});
