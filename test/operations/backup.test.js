import { mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { writeBackup } from '../../adapters/backups/backup.ts';
import { Database } from '../../adapters/database.ts';
import { migrationSource, TABLES } from '../../adapters/migrate.ts';
import { openVault } from '../../adapters/vault.ts';
import { ALL_WORK } from '../support/app.js';
import { addController } from '../support/controller.js';
import { enrolTotp, giveFob, goldAgent, levelOf, totpCode } from '../support/factors.js';
import { newDatabase, scratchFolder, TestPortal, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';

function scratchFile() {
  const folder = scratchFolder();
  mkdirSync(folder);
  return join(folder, 'portal.backup');
}

describe('backup and restore', () => {
  const portal = usePortal();

  it('moves a running embedded portal to an external Postgres, with everything still working', async () => {
    const [moving, file] = [await new TestPortal().start({ DATABASE_URL: '' }), scratchFile()];
    try {
      const [agent, app] = [await goldAgent(moving), await moving.addApp()];
      const [{ key }, uid, tokens] = [
        await enrolTotp(moving, agent),
        await giveFob(moving, agent.member),
        await app.signIn(agent),
      ];
      await moving.membership.update(agent.member.id, { name: 'O\'Brien "李" \\ ?' });

      let writing = true;
      const writer = (async () => {
        while (writing) await moving.addMember({}, ['admin']);
      })();
      const { rows } = await commandJson(moving.env, 'backup', file);
      writing = false;
      await writer;
      expect([rows.member_roles, statSync(file).mode & 0o777]).to.deep.equal([rows.members, 0o600]);

      await moving.server.close();
      Object.assign(moving.env, { DATABASE_URL: await newDatabase(), DATA_DIR: scratchFolder() });
      expect((await commandJson(moving.env, 'restore', file)).rows).to.include({ members: rows.members });
      await moving.start();

      expect([await levelOf(agent), await app.working(tokens)]).to.deep.equal(['gold', ALL_WORK]);
      expect((await app.userinfo(tokens)).name).to.equal('O\'Brien "李" \\ ?');
      const [byPasskey, byCode] = [moving.agent(), await moving.signedIn(agent.member)];
      await agent.passkey.signIn(byPasskey);
      await byCode.send('/login/code', { code: totpCode(moving, key, 1) });
      expect([await levelOf(byPasskey), await levelOf(byCode)]).to.deep.equal(['gold', 'gold']);
      expect((await moving.keyfobs.find(moving.keyfobs.hash(uid))).memberId).to.equal(agent.member.id);
      expect((await moving.allow('member', { groups: [] })).id).to.equal(2);
    } finally {
      await moving.stop();
    }
  });

  it('overwrites only when asked, and then also under a running portal', async () => {
    const [agent, file] = [await portal.signedIn(), scratchFile()];
    await commandJson(portal.env, 'backup', file);
    const later = await portal.signedIn();
    expect((await command(portal.env, 'restore', file)).stderr).to.include('add --replace');
    expect(await levelOf(later)).to.equal('silver');
    await commandJson(portal.env, 'restore', file, '--replace');
    expect([await levelOf(agent), await levelOf(later)]).to.deep.equal(['silver', undefined]);
    expect((await (await portal.addApp()).signIn(agent)).claims().sub).to.equal(agent.member.id);
  });

  it('numbers new rows after the restored ones, so that doors open and fields keep their order', async () => {
    const [door, file] = [await addController(portal), scratchFile()];
    const { uid } = await door.addUser();
    await door.check(uid);
    for (const key of ['phone', 'shirt']) await portal.profileFields.add(key, { label: key });
    await commandJson(portal.env, 'backup', file);
    await commandJson(portal.env, 'restore', file, '--replace');

    expect(await door.check(uid)).to.include({ allow: true });
    expect(await door.taps()).to.have.length(2);
    await portal.profileFields.add('locker', { label: 'Locker' });
    expect((await portal.profileFields.all()).map(({ key }) => key)).to.deep.equal([
      'phone',
      'shirt',
      'locker',
    ]);
  });

  it('changes nothing for a wrong key, or a damaged, short, newer or foreign file', async () => {
    const [file, other] = [scratchFile(), scratchFile()];
    await portal.addMember();
    await commandJson(portal.env, 'backup', file);
    const [bytes, before] = [readFileSync(file), await portal.memberSearch.all()];
    const text = gunzipSync(bytes).toString();
    expect(
      (await command({ ...portal.env, SECRET_KEY: 'x'.repeat(32) }, 'restore', file, '--replace')).stderr,
    ).to.match(/^SECRET_KEY/);
    for (const [content, message] of [
      [bytes.subarray(0, -20), 'damaged'],
      [gzipSync(text.replace(/end\n$/, '')), 'cut short'],
      [gzipSync(text.replace('001-sign-in', '999-future')), 'newer release'],
      ['ISSUER=https://id.example.org', 'not a backup'],
    ]) {
      writeFileSync(other, content);
      expect((await command(portal.env, 'restore', other, '--replace')).stderr).to.include(message);
    }
    expect((await command(portal.env, 'backup', other)).stderr).to.include('exists and is not a backup');
    expect(await portal.memberSearch.all()).to.deep.equal(before);
  });

  it('migrates a backup of an older schema, and not under a portal with other keys', async () => {
    const [url, file] = [await newDatabase(), scratchFile()];
    const old = new Database(() => url);
    await old.knex.migrate.up({ migrationSource, TABLES });
    await openVault(old, portal.env.SECRET_KEY);
    await old.run(
      `insert into members (id, email, created) values (gen_random_uuid(), 'early@example.org', now())`,
    );
    await writeBackup(old, file, new Date());
    await old.close();

    expect((await command(portal.env, 'restore', file, '--replace')).stderr).to.include('Stop it');
    const env = { ...portal.env, DATABASE_URL: await newDatabase() };
    await commandJson(env, 'restore', file);
    expect((await commandJson(env, 'member', 'list'))[0].email).to.equal('early@example.org');
  });

  it('restores text that holds Unicode line separators, also after a change of key', async () => {
    const [file, claims] = [scratchFile(), { note: 'a\u2028b\u2029c' }];
    await portal.allow('member', claims);
    const changed = { ...portal.env, SECRET_KEY: 'n'.repeat(32), PREVIOUS_SECRET_KEY: portal.env.SECRET_KEY };
    expect((await command(changed, 'backup', file)).stdout).to.include('NOT the SECRET_KEY set here');
    changed.DATABASE_URL = await newDatabase();
    await commandJson(changed, 'restore', file);
    const restored = await commandJson({ ...changed, PREVIOUS_SECRET_KEY: '' }, 'claimset', 'list');
    expect(restored.at(-1).claims).to.deep.equal(claims);
  });

  it('does not put a backup in the place of a link', async () => {
    const [empty, link] = [scratchFile(), scratchFile()];
    writeFileSync(empty, '');
    symlinkSync(empty, link);
    expect((await command(portal.env, 'backup', link)).stderr).to.include('not an ordinary file');
  });

  it('covers every table', async () => {
    const tables = await portal.db.rows(
      `select tablename from pg_tables where schemaname = 'public' and tablename !~ '^knex_|^catalog_version'`,
    );
    expect(tables.map(({ tablename }) => tablename)).to.have.members(TABLES);
  });
});
