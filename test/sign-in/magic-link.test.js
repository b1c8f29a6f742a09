import { expect } from 'chai';
import { usePortal } from '../support/portal.js';
import { times, until } from '../support/wait.js';

describe('magic links', () => {
  const portal = usePortal();

  async function ask(typed = (email) => email) {
    const [member, agent] = [
      await portal.addMember(),
      portal.agent({
        'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
      }),
    ];
    const waiting = await (
      await agent.get('/login')
    ).press('Email me a link', { email: typed(member.email) });
    const mail = await portal.mailbox.take(member.email);
    const code = waiting.find('#match-code');
    const wrong = String((Number(code) + 1) % 10000).padStart(4, '0');
    return {
      member,
      agent,
      mail,
      code,
      wrong,
      waiting,
      reload: () => agent.get(waiting.url),
      open: () => portal.agent().get(mail.link),
    };
  }

  it('mails the code and the link, as text and HTML, to the stored address only', async () => {
    const { mail, code, member } = await ask((email) => ` \u200b${email.toUpperCase()}\u00a0`);
    expect(mail.recipients).to.deep.equal([member.email]);
    expect(mail.code).to.equal(code);
    expect(mail.html).to.include(code).and.include(mail.link);
  });

  it('names the waiting browser', async () => {
    const page = await (await ask()).open();
    expect(page.text)
      .to.include('Firefox on Linux')
      .and.include('127.0.0.1')
      .and.match(/\d\d:\d\d/);
    expect(page.find('#match-code')).to.equal(undefined);
    expect(page.value('code')).to.equal('');
  });

  it('never holds the match code in the approval page, shown or hidden', async () => {
    // Random tokens are taken out, because any four digits can turn up in them.
    const source = ({ body, text }) => (body + text.replaceAll(' ', '')).replace(/[0-9a-f-]{32,}/g, '');
    const approvalPages = async ({ open, agent, mail, wrong }) => {
      const page = await open();
      const refused = [await page.press('Approve', { code: wrong }), await page.press("This wasn't me")];
      const pages = [page, ...refused, await agent.get(mail.link)];
      expect(pages.map(({ title }) => title)).to.deep.equal(Array(4).fill('Approve this sign-in?'));
      return pages.map(source).join();
    };
    // Nor can a code be told from digits that every such page has, such as the year.
    const usual = await approvalPages(await ask());
    let link = await ask();
    while (usual.includes(link.code)) link = await ask();
    expect(source(link.waiting)).to.include(link.code);
    expect(await approvalPages(link)).not.to.include(link.code);
  });

  it('signs in the waiting browser only, and verifies the address', async () => {
    const { member, code, open, reload } = await ask();
    expect(member.emailVerified).to.equal(false);
    const approved = await (
      await open()
    ).press('Approve', { code: ` ${code.slice(0, 2)}-${code.slice(2)} ` });
    expect(await approved.agent.cookie('session')).to.equal(undefined);
    expect((await reload()).title).to.equal('Your apps');
    expect((await portal.members.get(member.id)).emailVerified).to.equal(true);
    expect((await open()).status).to.equal(410);
  });

  it('gives nothing to a browser that has the waiting address but not its cookie', async () => {
    const { code, open, waiting } = await ask();
    const { agent } = await (await open()).press('Approve', { code });
    expect((await agent.get(waiting.url)).status).to.equal(410);
    expect(await agent.cookie('session')).to.equal(undefined);
  });

  it('is neither approved nor spent by a scanner that presses every button', async () => {
    const { mail, code, open, reload } = await ask();
    await portal.agent().request(mail.link, { method: 'HEAD' });
    for (let round = 0; round < 4; round++) {
      for (const button of ['Approve', "This wasn't me"])
        await (await (await open()).press(button)).press(button);
    }
    expect((await reload()).title).to.equal('Check your email');
    await (await open()).press('Approve', { code });
    expect((await reload()).title).to.equal('Your apps');
  });

  it('allows three tries', async () => {
    const { code, wrong, open, reload } = await ask();
    const page = await open();
    expect((await page.press('Approve', { code: wrong })).alert).to.include('2 tries left');
    expect((await page.press('Approve', { code: wrong })).alert).to.include('1 try left');
    expect((await page.press('Approve', { code: wrong })).status).to.equal(410);
    expect((await page.press('Approve', { code })).status).to.equal(410);
    expect((await reload()).title).to.equal('This sign-in was cancelled');
  });

  it('judges no more than three of many simultaneous guesses', async () => {
    const { wrong, open } = await ask();
    const page = await open();
    const answers = await times(20, () => page.press('Approve', { code: wrong }));
    expect(answers.map(({ status }) => status).sort()).to.deep.equal([400, 400, ...Array(18).fill(410)]);
    expect(answers.filter(({ text }) => /does not match|third wrong/.test(text))).to.have.length(3);
  });

  it('is cancelled by "This wasn\'t me"', async () => {
    const { open, reload } = await ask();
    expect((await (await open()).press("This wasn't me", { not_me: 'true' })).title).to.equal(
      'Sign-in cancelled',
    );
    expect((await reload()).title).to.equal('This sign-in was cancelled');
  });

  it('expires after 15 minutes, even once approved', async () => {
    const [fresh, approved] = [await ask(), await ask()];
    await (await approved.open()).press('Approve', { code: approved.code });
    portal.advance('15m');
    expect((await fresh.open()).status).to.equal(410);
    expect((await (await approved.reload()).follow('Sign in again')).title).to.equal('Sign in');
  });

  it('refuses a link with a changed token, or one sent to a former address', async () => {
    const { mail, member, open } = await ask();
    expect(
      (await portal.agent().get(mail.link.replace(/.$/, (last) => (last === '0' ? '1' : '0')))).status,
    ).to.equal(410);
    await portal.membership.update(member.id, { email: `new-${member.email}` });
    expect((await open()).status).to.equal(410);
  });

  it('approves once and signs in once, of 20 simultaneous uses', async () => {
    const { mail, agent, member, waiting } = await ask();
    const page = await agent.get(mail.link);
    const approvals = await times(20, () => page.press('Approve', { waiting_tab: 'true' }));
    expect(approvals.map(({ status }) => status).sort()).to.deep.equal([200, ...Array(19).fill(410)]);
    const copies = await times(20, () => agent.copy());
    const pages = await Promise.all(copies.map((copy) => copy.get(waiting.url)));
    expect(pages.map(({ title }) => title).sort()).to.deep.equal([...Array(19).fill('Sign in'), 'Your apps']);
    expect(await portal.db.rows('select id from sessions where member_id = $1', [member.id])).to.have.length(
      1,
    );
  });

  it('shows unknown and disabled addresses the same page, and mails nothing', async () => {
    const { waiting, member } = await ask();
    const disabled = await portal.membership.setDisabled((await portal.addMember()).id, true);
    const shape = (page, email) => [page.status, page.text.replace(email, '').replace(/\d{4}/, '')];
    for (const email of ['nobody@example.org', disabled.email]) {
      const page = await (await portal.agent().get('/login')).press('Email me a link', { email });
      expect(shape(page, email)).to.deep.equal(shape(waiting, member.email));
    }
    await until(async () => !(await portal.db.row('select from outbox')));
    expect(portal.mailbox.unread).to.deep.equal([]);
  });

  for (const email of [
    '',
    'nobody',
    '"a@evil.test"@example.org',
    'a@b@example.org',
    'a@example.org, b@example.org',
    'a@example.org\r\nBcc: b@example.org',
    '"><script>',
  ]) {
    it(`refuses ${JSON.stringify(email)}, and keeps what was typed`, async () => {
      const page = await (
        await portal.agent().get('/login')
      ).press('Email me a link', { email, shared: 'true' });
      expect([page.status, page.value('email')]).to.deep.equal([400, email]);
      expect(page.alert).to.include('one email address');
      expect(page.dom.querySelector('[name=shared]').hasAttribute('checked')).to.equal(true);
    });
  }

  it('refuses a form without its CSRF token, or from another site', async () => {
    const page = await portal.agent().get('/login');
    expect((await page.press('Email me a link', { email: 'a@example.org', csrf: 'x' })).status).to.equal(403);
    page.agent.headers = { 'sec-fetch-site': 'same-site' };
    expect((await page.press('Email me a link', { email: 'a@example.org' })).status).to.equal(403);
  });

  it('never goes on to another site', async () => {
    const agent = await portal.signedIn();
    for (const next of [
      '//evil.test',
      '/\\evil.test',
      'https://evil.test',
      '/.//evil.test',
      '/\t/evil.test',
    ]) {
      const page = await agent.get(`/login?next=${encodeURIComponent(next)}`, { follow: false });
      expect(page.headers.get('location'), next).to.equal('/');
    }
  });
});
