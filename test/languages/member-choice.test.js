import { expect } from 'chai';
import { findApplicant, newAddress } from '../community/joiners.js';
import { usePortal } from '../support/portal.js';
import { PSEUDO, usePseudoLanguage } from '../support/pseudo-language.js';

describe("a member's language", () => {
  const portal = usePortal();
  usePseudoLanguage(portal);
  const languageOf = (page) => page.dom.querySelector('html').getAttribute('lang');

  it('is chosen under Account, beats the browser, is in the download, and can be given back', async () => {
    const agent = await portal.signedIn();
    agent.headers = { 'accept-language': 'en' };
    const saved = await (await agent.get('/account')).press('Save language', { language: 'qps' });
    expect([languageOf(saved), saved.find('[role=status]')]).to.deep.equal(['qps', '⟦Saved.⟧']);
    expect(JSON.parse((await agent.get('/account/data')).body).member.language).to.equal('qps');
    await portal.membership.invite(agent.member);
    expect((await portal.mailbox.take(agent.member.email, /Welcome/)).subject).to.match(/^⟦/);

    expect((await saved.press('⟦Save language⟧', { language: '' })).find('[role=status]')).to.equal('Saved.');
    expect(languageOf(await agent.get('/account', { headers: PSEUDO }))).to.equal('qps');
  });

  it('must be one on the list', async () => {
    const agent = await portal.signedIn();
    for (const language of ['xx', '__proto__', 'de\0', 'de-DE'])
      expect((await agent.send('/account/language', { language })).status, language).to.equal(400);
    expect((await portal.members.get(agent.member.id)).language).to.equal(null);
  });

  async function applyIn(headers) {
    const [{ url }, agent, email] = [await portal.joinLinks.add(), portal.agent(headers), newAddress()];
    await agent.send(url, { name: 'Jo', email });
    await agent.send((await portal.mailbox.take(email, /Confirm/)).link);
    return findApplicant(portal, email);
  }

  it("starts as the applicant's, whoever answers them, and does not reach the approvers", async () => {
    const admin = await portal.addMember({}, ['admin']);
    const [approved, declined] = [await applyIn(PSEUDO), await applyIn(PSEUDO)];
    expect((await portal.applicants.approve(approved.id)).language).to.equal('qps');
    await portal.applicants.decline(declined.id);
    expect((await portal.mailbox.take(approved.email, /Welcome/)).subject).to.match(/^⟦/);
    expect((await portal.mailbox.take(declined.email, /Your application to/)).subject).to.match(/^⟦/);
    expect((await portal.mailbox.take(admin.email, /has applied/)).subject).to.match(/^Someone/);
  });

  it("stays unchosen for an applicant who reads the portal's own, or one that it lacks", async () => {
    for (const wish of ['en-US', 'xx']) {
      const { id } = await applyIn({ 'accept-language': wish });
      expect((await portal.applicants.approve(id)).language).to.equal(null);
    }
  });
});
