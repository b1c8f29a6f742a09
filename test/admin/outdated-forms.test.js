import { expect } from 'chai';
import { goldAgent } from '../support/factors.js';
import { usePortal } from '../support/portal.js';

describe('an admin form that was open during another change', () => {
  const portal = usePortal();
  let admin;
  before(async () => void (admin = await goldAgent(portal)));

  it('does not clear a leave date, and keeps what was typed', async () => {
    const { id } = await portal.addMember();
    const page = await admin.get(`/admin/members/${id}`);
    await portal.membership.update(id, { leaveDate: '2020-01-31' });
    const again = await page.press('Save', { name: 'Corrected' });
    expect([again.status, again.text.match(/changed: (.*?)\./)[1]]).to.deep.equal([409, 'leave date']);
    await again.press('Save');
    expect(await portal.members.get(id)).to.include({ name: 'Corrected', leaveDate: '2020-01-31' });
  });

  it("does not lower an app's level or open it again", async () => {
    const app = await portal.addApp();
    const page = await admin.get(`/admin/clients/${app.id}`);
    await portal.apps.update(app.id, { minLevel: 'gold' });
    await portal.apps.letInOnly(app.id, []);
    const again = await page.press('Save', { name: 'Renamed' });
    expect(again.text).to.include('Minimum level, Who may use it');
    await again.press('Save');
    expect(await portal.clients.get(app.id)).to.include({ name: 'Renamed', minLevel: 'gold' });
    expect((await app.visit(admin)).status).to.equal(403);
  });

  it('replaces a changed ClaimSet only after showing the change', async () => {
    await portal.roles.add('laser');
    const { id } = await portal.allow('laser', { power: 100 });
    const stored = async () => (await portal.catalog.current()).claimSets.find((set) => set.id === id).claims;
    const page = await admin.get('/admin/roles/laser');
    await portal.apps.updateClaimSet(id, '{"power": 50}');
    const again = await page.press('Save', { claims: '{"power": 90}' });
    expect(again.text).to.include('changed this to {"power":50}');
    expect(await stored()).to.deep.equal({ power: 50 });
    await again.press('Save');
    expect(await stored()).to.deep.equal({ power: 90 });
  });
});
