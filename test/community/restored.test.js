import { expect } from 'chai';
import { daysAfter } from '../../src/systems/members/role-fields.ts';
import { newDatabase, scratchFolder, usePortal } from '../support/portal.js';
import { commandJson } from '../support/process.js';
import { apply } from './joiners.js';

describe('a community, backed up and restored into a new database', () => {
  const portal = usePortal();

  it('keeps its managers, links, applicants and fields, and they work', async () => {
    // Added before its managers, so that its row can come first in the backup.
    await portal.roles.add('laser', 'Cuts', { term: '365d', listed: true });
    await portal.roles.add('trainer');
    await portal.roles.edit('laser', { managedBy: 'trainer' });
    await portal.roles.edit('trainer', { description: 'Teaches' });
    await portal.profileFields.add('phone', { label: 'Phone', atJoining: true, visibleTo: 'trainer' });
    await portal.profileFields.add('shirt', { label: 'Shirt', type: 'choice', choices: ['S', 'L, "tall"'] });
    const agree = 'https://space.example/rules';
    await portal.joinLinks.configure({ agreement: agree, approvers: 'trainer', contact: 'the desk' });
    const link = await portal.joinLinks.add({ roles: ['laser'], uses: 3 });
    await portal.joinLinks.withdraw((await portal.joinLinks.add()).id);
    const trainer = await portal.signedIn(await portal.addMember({ name: 'Tess' }, ['trainer']));
    const ada = await portal.applicants.approve((await apply(portal, link, { phone: '011', agree })).email);
    await trainer.send('/roles/laser/revoke', { member: ada.id });
    await trainer.send('/roles/laser', { member: ada.id });
    const { email } = await apply(portal, link, { phone: '022', agree });

    const state = () =>
      Promise.all([
        portal.roles.all(),
        portal.joinLinks.all(),
        portal.joinLinks.settings(),
        portal.applicants.all(),
        portal.profileFields.all(),
        portal.members.get(ada.id),
        portal.trainers.rolesOf(ada),
        portal.db.rows('select * from agreements'),
      ]);
    const [before, file] = [await state(), `${scratchFolder()}.backup`];
    await commandJson(portal.env, 'backup', file);
    await portal.server.close();
    Object.assign(portal.env, { DATABASE_URL: await newDatabase(), DATA_DIR: scratchFolder() });
    await commandJson(portal.env, 'restore', file);
    await portal.start();
    expect(await state()).to.deep.equal(before);

    await (await trainer.get('/approvals')).press(`Approve: ${email}`);
    const until = daysAfter(portal.clock.today(), 10);
    await trainer.send('/roles/laser/revoke', { member: ada.id });
    await trainer.send('/roles/laser', { member: ada.id, until });
    expect((await portal.members.get(ada.id)).roles).to.deep.equal([{ name: 'laser', until }]);
    expect((await portal.members.getByEmail(email)).fields).to.deep.equal({ phone: '022' });
    await apply(portal, link, { agree });
    expect((await portal.agent().get(link.url)).text).to.include('used up');
  });
});
