// Visits every page of a member, an applicant, an approver, a trainer and a keyholder, without reading a label.
import { expect } from 'chai';
import { daysAfter } from '../../src/systems/members/role-fields.ts';
import { addController } from '../support/controller.js';
import { enrolPasskey, giveFob, totpCode } from '../support/factors.js';
import { until } from '../support/wait.js';

/** The words on these pages that are data, and have no digit in them. */
export const DATA = ['member'];

const mailTo = (portal, address) => portal.mailbox.take(address, /./);

async function account({ portal, signedIn, see }) {
  const day = (days) => daysAfter(portal.clock.today(), days);
  const member = await portal.addMember({ name: 'Ada1', joinDate: day(-9), leaveDate: day(900) });
  const agent = await signedIn(member);
  await see('home-empty', agent.get('/'));
  await see('taps-empty', agent.get('/account/taps'));
  await see('methods-empty', agent.get('/account/sign-in'));
  await see('passkey', agent.get('/account/passkeys'));
  await see('passkey-offer', agent.get('/account/passkeys?offer=1'));

  await portal.profileFields.save(member.id, { paid: 'yes' });
  await portal.addMember({ username: 'taken1' });
  await see('profile', agent.get('/account'));
  await see('profile-saved', agent.send('/account', { name: 'Ada2', givenName: 'Ada3' }));
  await see('profile-bad-username', agent.send('/account', { username: '1 1' }), 400);
  await see('profile-taken-username', agent.send('/account', { username: 'taken1' }), 409);
  await see('profile-long-name', agent.send('/account', { name: '1'.repeat(201) }), 400);
  await see('language-unknown', agent.send('/account/language', { form: 'language', language: 'x1' }), 400);
  for (const [name, values, status] of [
    ['missing', { phone: '' }, 400],
    ['bad-phone', { phone: '1' }, 400],
    ['bad-choice', { phone: '123', shirt: '9' }, 400],
    ['outdated', { phone: '123', seen: 'phone=1' }, 409],
    ['saved', { phone: '123' }, 200],
  ])
    await see(`details-${name}`, agent.send('/account/fields', { form: 'fields', ...values }), status);

  await see('email', agent.get('/account/email'));
  await see('email-same', agent.send('/account/email', { email: member.email }), 400);
  await see('email-bad', agent.send('/account/email', { email: '1' }), 400);
  const asked = await see('email-code', agent.send('/account/email', { email: 'moved@example.org' }));
  const [code] = /\b\d{6}\b/.exec((await see.mail('moved@example.org')).text);
  await see('email-short-code', agent.send(asked.url, { code: '1' }), 400);
  await see(
    'email-wrong-code',
    agent.send(asked.url, { code: code === '000000' ? '111111' : '000000' }),
    400,
  );
  await see('email-changed', agent.send(asked.url, { code }));
  await see('email-over', agent.get(asked.url), 410);

  const setup = await see('totp', agent.send('/account/totp'));
  await see('totp-bad-code', agent.send(setup.url, { code: '1' }), 400);
  await see('recovery-codes', agent.send(setup.url, { code: totpCode(portal, setup.find('#totp-key')) }));
  await see('totp-over', agent.get(setup.url));
  await enrolPasskey(agent);
  const [passkey] = await portal.passkeys.listFor(member.id);
  await see('passkey-renamed', agent.send(`/account/passkeys/${passkey.id}/rename`, { name: 'Phone1' }));

  const door = await addController(portal, { name: 'Door1' });
  await portal.apps.add('station1', { scopes: 'keyfob:station', stationUrl: 'http://127.0.0.1:1' });
  const uid = await giveFob(portal, member);
  await door.check(uid);
  await portal.membership.grantRole(door.role, member.id, day(-1));
  await door.check(uid);
  await door.upload([true, false].map((allow, id) => ({ id: id + 1, uid, allow })));
  await see('taps', agent.get('/account/taps'));
  await see('methods', agent.get('/account/sign-in'));

  const app = await portal.addApp({ name: 'Wiki1', description: 'Notes1' });
  await portal.allow('member', { scope: ['offline_access'] }, app);
  await app.signIn(agent, { scope: 'openid offline_access' });
  await see('home', agent.get('/'));
  await portal.sessions.authenticate(member.id, 'email', undefined, { shared: true });
  await see('sessions', agent.get('/account/sessions'));
  await see('app-revoked', agent.send(`/account/apps/${app.id}/revoke`));
  await see('sessions-ended', agent.send('/account/sessions/end-others'));
  await see('totp-removed', agent.send('/account/totp/remove'));
  await portal.membership.invite(await portal.members.get(member.id));
  await see('activity', agent.get('/account/activity'));
  await see('activity-empty', agent.get('/account/activity?before=1'));
  portal.advance('1h');
  await see('methods-unconfirmed', agent.get('/account/sign-in'));
}

async function joining({ portal, visitor, signedIn, see }) {
  const agree = 'https://example.org/rules';
  await portal.roles.add('desk1');
  await portal.joinLinks.configure({ agreement: agree, approvers: 'desk1' });
  const approver = await signedIn(await portal.addMember({ name: 'Desk1' }, ['desk1']));
  await see('approvals-empty', approver.get('/approvals'));
  const [link, direct] = [
    await portal.joinLinks.add({ roles: ['desk1'] }),
    await portal.joinLinks.add({ approval: false, uses: 1 }),
  ];

  async function send({ url }, email, values) {
    const agent = visitor();
    await agent.get(url);
    return agent.send(url, { name: 'Jo1', email, phone: '123', agree, ...values });
  }
  async function start(by, email) {
    await portal.db.run('delete from rate_limits');
    const waiting = await see('join-waiting', send(by, email));
    return { agent: waiting.agent, waiting: waiting.url, mailed: (await see.mail(email)).link };
  }

  await see('join-no-link', visitor().get('/join'), 404);
  await see('join-bad-link', visitor().get('/join/1'), 404);
  await see('join', visitor().get(link.url));
  await see('join-direct', visitor().get(direct.url));
  await see('join-no-name', send(link, 'a@example.org', { name: '' }), 400);
  await see('join-no-tick', send(link, 'a@example.org', { agree: '' }), 400);
  await see('join-old-agreement', send(link, 'a@example.org', { agree: `${agree}1` }), 400);
  await start(link, approver.member.email);

  const cancelled = await start(link, 'cancels@example.org');
  const other = visitor();
  await see('join-approve-elsewhere', other.get(cancelled.mailed));
  await see('join-no-code', other.send(cancelled.mailed), 400);
  await see('join-cancel-unticked', other.send(`${cancelled.mailed}/cancel`), 400);
  await see('join-cancelled', cancelled.agent.send(`${cancelled.mailed}/cancel`));
  await see('join-was-cancelled', cancelled.agent.get(cancelled.waiting), 410);
  await see('join-expired', other.get(cancelled.waiting), 410);
  await see('join-spent', other.get(cancelled.mailed), 410);

  const [first, late] = [await start(direct, 'first@example.org'), await start(direct, 'late@example.org')];
  await see('join-approve', first.agent.get(first.mailed));
  await see('joined-member', first.agent.send(first.mailed));
  await see('join-used-up', late.agent.send(late.mailed), 410);

  for (const email of ['approved@example.org', 'declined@example.org']) {
    const { agent, mailed } = await start(link, email);
    await see('joined-applicant', agent.send(mailed));
    await see.mail(email);
  }
  await see('home-approver', approver.get('/'));
  await see('approvals', approver.get('/approvals'));
  const [approved, declined] = await portal.applicants.all();
  await see('approved', approver.send(`/approvals/${approved.id}/approve`));
  await see('declined', approver.send(`/approvals/${declined.id}/decline`));
  await see('answered-already', approver.send(`/approvals/${declined.id}/decline`));
}

async function training({ portal, signedIn, see }) {
  const day = (days) => daysAfter(portal.clock.today(), days);
  const path = '/roles/laser1';
  await portal.roles.add('laser1', 'Cuts1', { managedBy: 'keys1', term: '365d', listed: true });
  await portal.roles.add('lathe1', 'Turns1', { listed: true });
  const trainer = await signedIn(await portal.addMember({ name: 'Bo1 Tess1' }, ['keys1']));
  const pupil = await signedIn(await portal.addMember({ name: 'Bo1' }));
  const { id, email } = pupil.member;
  await portal.membership.grantRole('laser1', (await portal.addMember({ name: null })).id);
  const grant = (member, until = '') => trainer.send(path, { form: 'grant', member, until });

  await see('roles-none', pupil.get('/account/roles'));
  for (const [name, theirs] of Object.entries({
    trainer: path,
    approver: '/approvals',
    keyholder: '/lookup',
  }))
    await see(`not-${name}`, pupil.get(theirs), 403);
  await see('home-trainer', trainer.get('/'));
  await see('trainer-choice', grant('Bo1'));
  await see('trainer-granted', grant(email, day(5)));
  await see('trainer-holds-already', grant(email, day(4)), 409);
  await see('trainer-nobody', grant('9'), 404);
  await see('trainer-empty', grant(''), 400);
  await see('trainer-self', grant(trainer.member.email), 403);
  for (const [name, until] of Object.entries({ past: day(-1), far: day(400), bad: '1' }))
    await see(`trainer-${name}-day`, grant(email, until), 400);
  await portal.roleReminders.sendDue(10);
  await portal.membership.grantRole('lathe1', id, day(-1));
  await see('roles', pupil.get('/account/roles'));
  await see('trainer-taken-away', trainer.send(`${path}/revoke`, { member: id }));
  await see('trainer-not-held', trainer.send(`${path}/revoke`, { member: id }), 404);

  await see('lookup', trainer.get('/lookup?q=Bo1'));
  await see('lookup-nobody', trainer.get('/lookup?q=9'));
  await see('lookup-member', trainer.get(`/lookup/${id}`));
  await see('lookup-gone', trainer.get('/lookup/1'), 404);
  await see('activity-pupil', pupil.get('/account/activity'));
  portal.advance('2d');
  await see('trainer-send-again', grant(email), 403);
}

async function card({ portal, visitor, signedIn, see }) {
  const day = (days) => daysAfter(portal.clock.today(), days);
  await portal.roles.add('mill1', '', { showable: true });
  const member = await portal.addMember({ name: 'Cy1', joinDate: day(-9), leaveDate: day(9) }, ['mill1']);
  const agent = await signedIn(member);
  const ticks = { show: ['name', 'member_since', 'member_until'], role: 'mill1' };
  const text = (await see('card-made', agent.send('/account/card', ticks))).find('#card');
  const check = (pasted) => visitor().get(`/card?card=${pasted}`);
  await see('card-ticks', agent.get('/account/card'));
  await see('card-paste', visitor().get('/card'));
  await see('card-valid', check(text));
  await see('card-empty', check(''), 400);
  await see('card-altered', check('1'), 400);
  await see('card-long', check('1'.repeat(4001)), 413);
  await portal.roles.revoke('mill1', member.id);
  await see('card-tick-gone', agent.send('/account/card', ticks), 409);
  await see('card-untrue', check(text), 400);
  await portal.signOuts.shutOut([member.id]);
  await see('card-withdrawn', check(text), 400);
  portal.advance('10m');
  await see('card-expired', check(text), 400);
}

/** For a new portal. Calls `onPage(name, page)` for each page, and `onMail(mail)` for each mail. */
export async function walkMemberPages(portal, language, onPage, onMail = () => {}) {
  const headers = { 'accept-language': language };
  const visitor = () => portal.agent(headers);
  async function signedIn(member) {
    const agent = await portal.signedIn(member);
    await portal.members.setLanguage(member.id, language);
    return Object.assign(agent, { headers });
  }
  async function see(name, loading, status = 200) {
    const page = await loading;
    expect(page.status, `${name}: ${page.alert ?? page.title}`).to.equal(status);
    await onPage(name, page);
    return page;
  }
  see.mail = async (address) => {
    const mail = await mailTo(portal, address);
    await onMail(mail);
    return mail;
  };

  await portal.roles.add('keys1');
  for (const [key, settings] of Object.entries({
    phone: { label: 'Phone1', type: 'phone', required: true, atJoining: true, visibleTo: 'keys1' },
    shirt: { label: 'Shirt1', choices: ['S1', 'L1'], atJoining: true },
    photos: { label: 'Photos1', type: 'yes-no', atJoining: true },
    paid: { label: 'Paid1', type: 'yes-no', editable: false },
  }))
    await portal.profileFields.add(key, settings);

  for (const part of [account, joining, training, card]) await part({ portal, visitor, signedIn, see });
  await until(async () => !(await portal.db.row("select from outbox where kind = 'mail'")), 'the last mail');
  for (const mail of portal.mailbox.unread.splice(0)) await onMail(mail);
}
