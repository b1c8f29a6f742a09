import { expect } from 'chai';
import { daysAfter } from '../../src/systems/members/role-fields.ts';
import { usePortal } from '../support/portal.js';
import { apply, findApplicant, newAddress, sendForm, startJoining } from './joiners.js';

const RULES = 'https://space.example/rules#v1';

describe('joining', () => {
  const portal = usePortal();
  afterEach(async () => {
    await portal.joinLinks.configure({ agreement: '', contact: '' });
    for (const { key } of await portal.profileFields.all()) await portal.profileFields.remove(key);
  });
  const askPhone = () =>
    portal.profileFields.add('phone', { label: 'Phone', required: true, atJoining: true });

  it('makes an applicant only at the proof, and lets them into nothing', async () => {
    const [link, app] = [await portal.joinLinks.add(), await portal.addApp()];
    const { email, waiting, mail, approval } = await startJoining(portal, link, {
      name: 'Visit evil.example',
    });
    expect(waiting.find('#match-code')).to.equal(mail.code);
    expect(mail.text + mail.html).not.to.include('evil');
    expect(await findApplicant(portal, email)).to.equal(undefined);

    expect((await approval.press('Approve')).text).to.include('What happens next');
    expect((await waiting.agent.get(`${waiting.url}/status`)).body).to.equal('{"changed":true}');
    expect(await findApplicant(portal, email)).to.include({ name: 'Visit evil.example' });
    await portal.mailbox.take(email, /has your application/);
    expect((await approval.press('Approve')).status).to.equal(410);

    expect(await portal.members.findByEmail(email)).to.equal(undefined);
    expect(await waiting.agent.cookie('session')).to.equal(undefined);
    expect((await waiting.agent.get(mail.link.replace('/join', ''))).status).to.equal(410);
    const asked = await waiting.agent.get(
      `/auth?${new URLSearchParams({ client_id: app.id, redirect_uri: app.redirectUri, response_type: 'code', scope: 'openid', code_challenge: 'a'.repeat(43), code_challenge_method: 'S256' })}`,
    );
    await asked.press('Email me a link', { email });
    const last = await portal.db.row('select event, detail from audit_log order by id desc limit 1');
    expect(last).to.deep.equal({
      event: 'sign-in.failed',
      detail: { method: 'email', reason: 'unknown address' },
    });
  });

  it('makes a member at once by a link with no approval, with roles, fields and the agreement', async () => {
    await Promise.all([portal.roles.add('woodshop'), portal.roles.add('gone'), askPhone()]);
    await portal.joinLinks.configure({ agreement: RULES });
    const link = await portal.joinLinks.add({ roles: ['Woodshop', 'gone'], approval: false });
    const { email, approval } = await startJoining(portal, link, { phone: '0123 456', agree: RULES });
    await portal.roles.remove('gone');
    expect((await approval.press('Approve')).title).to.match(/^Welcome/);
    const member = await portal.members.getByEmail(email);
    expect(member).to.deep.include({
      emailVerified: true,
      fields: { phone: '0123 456' },
      joinDate: portal.clock.today(),
    });
    expect(member.roles.map(({ name }) => name)).to.deep.equal(['woodshop']);
    const agreed = await portal.db.row('select url, at from agreements where member_id = $1', [member.id]);
    expect(agreed.url).to.equal(RULES);
    expect(agreed.at).to.be.instanceOf(Date);
    await portal.mailbox.take(email, /^Welcome/);
  });

  it("gives a link's role for its term, counted from the day that they become a member", async () => {
    await Promise.all([portal.roles.add('trial', '', { term: '30d' }), portal.roles.add('unending')]);
    for (const approval of [false, true]) {
      const link = await portal.joinLinks.add({ roles: ['trial', 'unending'], approval });
      const { email } = await apply(portal, link);
      if (approval) {
        portal.advance('5d');
        await portal.applicants.approve(email);
      }
      expect((await portal.members.getByEmail(email)).roles).to.have.deep.members([
        { name: 'trial', until: daysAfter(portal.clock.today(), 30) },
        { name: 'unending', until: null },
      ]);
    }
  });

  it('needs the code in another browser, so a scanner can neither approve nor cancel', async () => {
    const { email, mail, waiting } = await startJoining(portal, await portal.joinLinks.add());
    const other = await portal.agent().get(mail.link);
    for (const button of ['Approve', 'Approve', 'Approve', 'Approve', "This wasn't me"])
      expect((await other.press(button)).status).to.equal(400);
    expect(await findApplicant(portal, email)).to.equal(undefined);
    expect((await other.press('Approve', { code: mail.code })).title).to.equal('We have your application');
    expect((await waiting.agent.get(waiting.url)).title).to.equal('We have your application');
  });

  it('ends at the third wrong code, when cancelled, and after 15 minutes', async () => {
    const link = await portal.joinLinks.add();
    const [guessed, cancelled, late] = await Promise.all([1, 2, 3].map(() => startJoining(portal, link)));
    const other = await portal.agent().get(guessed.mail.link);
    for (const status of [400, 400, 410])
      expect(
        (await other.press('Approve', { code: guessed.mail.code === '0000' ? '1111' : '0000' })).status,
      ).to.equal(status);
    await cancelled.approval.press("This wasn't me");
    for (const { approval } of [guessed, cancelled])
      expect((await approval.press('Approve')).status).to.equal(410);
    portal.advance('16m');
    expect((await late.approval.press('Approve')).status).to.equal(410);
    const form = await (await late.waiting.agent.get(late.waiting.url)).follow('Back to the form');
    expect(form.value('email')).to.equal(late.email);
    expect((await portal.agent().get(form.url)).value('email')).to.equal('');
  });

  it('admits one of 20 simultaneous joiners by a link for one use', async () => {
    const link = await portal.joinLinks.add({ uses: 1 });
    const joiners = await Promise.all(Array.from({ length: 20 }, () => startJoining(portal, link)));
    const pages = await Promise.all(joiners.map(({ approval }) => approval.press('Approve')));
    expect(pages.filter(({ status }) => status === 200)).to.have.length(1);
    expect(pages.filter(({ text }) => text.includes('has been used up'))).to.have.length(19);
    expect(await portal.db.rows('select from applicants where link_id = $1', [link.id])).to.have.length(1);
  });

  it('lets thirty people on one network through', async () => {
    const link = await portal.joinLinks.add();
    await Promise.all(Array.from({ length: 30 }, () => apply(portal, link)));
    expect((await portal.joinLinks.get(link.id)).used).to.equal(30);
  });

  it("shows the same page for an address that is or was a member's, and mails what to do", async () => {
    const link = await portal.joinLinks.add({ approval: false });
    const [active, left, disabled, moved] = await Promise.all(
      [{}, { leaveDate: '2020-01-01' }, {}, {}].map((fields) => portal.addMember(fields)),
    );
    await portal.membership.setDisabled(disabled.id, true);
    await portal.membership.update(moved.id, { email: newAddress() });
    const shape = async (email) => {
      const page = await sendForm(portal, link, { email });
      return [page.status, page.text.replace(email, '').replace(/\d{4}/, '')];
    };
    const stranger = await shape(newAddress());
    for (const [{ email }, advice] of [
      [active, 'already a member'],
      [left, 'not active'],
      [disabled, 'not active'],
      [moved, 'used to be'],
    ]) {
      expect(await shape(email)).to.deep.equal(stranger);
      const mail = await portal.mailbox.take(email, /^About your request/);
      expect(mail.text)
        .to.include(advice)
        .and.not.to.match(/\/join\/|Ada/);
    }
  });

  it('keeps what was typed in a refused form', async () => {
    await askPhone();
    await portal.joinLinks.configure({ agreement: RULES });
    const link = await portal.joinLinks.add();
    const good = { name: '<b>Ada</b>', email: newAddress(), phone: '0123', agree: RULES };
    for (const bad of [
      { name: ' ' },
      { name: 'a'.repeat(201) },
      { email: 'ada' },
      { phone: '' },
      { agree: '' },
      { agree: `${RULES}0` },
    ]) {
      const typed = { ...good, ...bad };
      const page = await sendForm(portal, link, typed);
      expect(page.status, JSON.stringify(bad)).to.equal(400);
      expect(page.alert).to.be.a('string');
      for (const name of ['name', 'email', 'phone']) expect(page.value(name)).to.equal(typed[name]);
      expect(page.dom.querySelector('[name=agree]').hasAttribute('checked')).to.equal(!('agree' in bad));
    }
  });

  for (const [what, change, said] of [
    ['the link is withdrawn', (link) => portal.joinLinks.withdraw(link.url), 'withdrawn'],
    [
      'the link expires',
      (link) => portal.db.run(`update join_links set until = '2020-01-01' where id = $1`, [link.id]),
      'expired',
    ],
    ['an agreement is added', () => portal.joinLinks.configure({ agreement: RULES }), 'form has changed'],
    ['a field becomes required', askPhone, 'form has changed'],
    ["the address becomes a member's", (_, email) => portal.addMember({ email }), 'given an account'],
  ]) {
    it(`spends nothing if ${what} before the proof`, async () => {
      const link = await portal.joinLinks.add();
      const { email, approval } = await startJoining(portal, link);
      await change(link, email);
      expect((await approval.press('Approve')).text).to.include(said);
      expect(await findApplicant(portal, email)).to.equal(undefined);
      expect((await portal.joinLinks.get(link.id)).used).to.equal(0);
    });
  }

  it('says whom to ask about a link that does not work', async () => {
    await portal.joinLinks.configure({ contact: 'the front desk' });
    const link = await portal.joinLinks.add({ until: portal.clock.today() });
    const form = await portal.agent().get(link.url);
    portal.advance('2d');
    const pages = [await form.press('Join', { name: 'Ada', email: newAddress() })];
    for (const url of [link.url, link.url.slice(0, -1), '/join']) pages.push(await portal.agent().get(url));
    expect(pages.map(({ status }) => status)).to.deep.equal([410, 410, 404, 404]);
    for (const { text } of pages) expect(text).to.include('the front desk');
  });

  it('limits requests by address, mailbox, network and link', async () => {
    const link = await portal.joinLinks.add();
    const statuses = async (emails) => {
      const seen = [];
      for (const email of emails) seen.push((await sendForm(portal, link, { email })).status);
      return seen;
    };
    expect(await statuses(Array(4).fill(newAddress()))).to.deep.equal([200, 200, 200, 429]);
    const tagged = Array.from({ length: 11 }, (_, tag) => `victim+${tag}@example.org`);
    expect(await statuses(tagged)).to.deep.equal([...Array(10).fill(200), 429]);
    for (const rule of ['join-from-ip', 'join-by-link']) {
      await portal.db.run('update rate_limits set hits = case when rule = $1 then 999 else 0 end', [rule]);
      expect(await statuses([newAddress()]), rule).to.deep.equal([429]);
    }
  });

  it('refuses a link with admin, an unknown role, a past day or odd uses', async () => {
    for (const [input, said] of [
      [{ roles: [' ADMIN.'] }, 'cannot carry'],
      [{ roles: ['nothing'] }, 'no role'],
      [{ until: '2020-01-01' }, 'has passed'],
      ...['0', '-1', '1.5', '1e9', '100001'].map((uses) => [{ uses }, 'whole number']),
    ])
      expect((await portal.joinLinks.add(input).catch((error) => error)).message).to.include(said);
  });
});
