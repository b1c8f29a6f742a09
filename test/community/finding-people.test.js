import { expect } from 'chai';
import pg from 'pg';
import { shared } from '../support/hooks.js';
import { unique, usePortal } from '../support/portal.js';

async function databaseIn(encoding) {
  const [name, admin] = [unique('test_'), new pg.Client(shared.postgres.url)];
  await admin.connect();
  await admin.query(
    `create database ${name} template template0 encoding '${encoding}' locale_provider libc locale 'C'`,
  );
  await admin.end();
  return { DATABASE_URL: shared.postgres.url.replace(/postgres$/, name) };
}

for (const [encoding, spellings] of Object.entries({
  UTF8: ['Zoë', 'zoe', 'ZOË', "o'brien", 'O’Brien'],
  SQL_ASCII: ['Zoë', "o'brien", 'O’Brien'],
})) {
  describe(`finding someone by name, in a ${encoding} database`, () => {
    const portal = usePortal(() => databaseIn(encoding));
    let agent, zoe;
    before(async () => {
      await portal.roles.add('trainer');
      await portal.roles.add('laser', '', { managedBy: 'trainer' });
      await portal.profileFields.add('kin', { label: 'Emergency contact', visibleTo: 'trainer' });
      agent = await portal.signedIn(await portal.addMember({}, ['trainer']));
      zoe = await portal.addMember({ name: 'Zoë O’Brien' }, ['laser']);
    });

    it('takes the name as it is typed, to grant, among holders and to look up', async () => {
      for (const typed of [...spellings, 'zoey']) {
        const query = new URLSearchParams({ q: typed });
        const pages = [
          await agent.send('/roles/laser', { member: typed }),
          await agent.get(`/roles/laser?${query}`),
          await agent.get(`/lookup?${query}`),
        ];
        const found = pages.map(({ status, body }) => status === 200 && body.includes(zoe.id));
        expect(found, typed).to.deep.equal(Array(3).fill(typed !== 'zoey'));
      }
    });

    it('asks which is meant when a username is how someone else’s name is typed', async () => {
      const other = await portal.addMember({
        username: encoding === 'UTF8' ? 'zoe' : 'brien',
        name: 'Someone Else',
      });
      await portal.membership.update(zoe.id, { name: 'Zoë Brien' });
      expect((await agent.send('/roles/laser', { member: other.username })).title).to.equal(
        'Who gets laser?',
      );
    });
  });
}
