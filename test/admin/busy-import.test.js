import { expect } from 'chai';
import { apiClient } from '../support/api.js';
import { goldAgent, levelOf } from '../support/factors.js';
import { unique, usePortal } from '../support/portal.js';
import { failure, times, until } from '../support/wait.js';

describe('while an import runs', () => {
  const portal = usePortal();
  const queueing = (count) => until(() => portal.memberLock.waiting === count, `${count} writers to queue`);
  let call, admin;
  before(async () => {
    call = await apiClient(portal, 'members:write');
    admin = await goldAgent(portal);
  });

  /** Runs `meanwhile` with the file imported but not committed. */
  async function during(file, meanwhile) {
    const [saved, finished] = [Promise.withResolvers(), Promise.withResolvers()];
    const importing = portal.memberLock.hold(async () => {
      saved.resolve(await portal.memberImport.apply(Buffer.from(file), { replace: true }, () => {}));
      await finished.promise;
    });
    try {
      expect((await Promise.race([saved.promise, importing])).problems).to.deep.equal([]);
      await meanwhile();
    } finally {
      finished.resolve();
      await importing;
    }
  }
  const anyFile = () => `email\n${unique('new-')}@example.org`;

  it('lets members sign in with more writers waiting than there are connections', async () => {
    const [member, mover] = [await portal.addMember(), await portal.signedIn()];
    const codePage = await mover.send('/account/email', { email: 'moved@example.org' });
    const [code] = /\b\d{6}\b/.exec((await portal.mailbox.take('moved@example.org', /^Confirm/)).text);
    let writers;
    await during(anyFile(), async () => {
      writers = Promise.all([
        times(15, (n) => call('PUT', `/members/w${n}`, { email: `w${n}@example.org` })),
        admin.send('/admin/members/new', { email: 'by-hand@example.org' }),
        mover.send(codePage.url, { code }),
      ]);
      await queueing(17);
      expect(await levelOf(await portal.signedIn(member))).to.equal('silver');
    });
    expect((await writers).flat().map(({ status }) => status)).to.deep.equal([
      ...Array(15).fill(201),
      200,
      200,
    ]);
  });

  it('lets in a member whom it is changing, and marks their address as proved afterwards', async () => {
    const member = await portal.addMember();
    await during(`email,id,username\n${member.email},new-id,newname`, async () => {
      expect(await levelOf(await portal.signedIn(member))).to.equal('silver');
    });
    await until(async () => (await portal.members.get(member.id)).emailVerified);
  });

  it('answers 503 to a writer who has waited too long', () =>
    during(anyFile(), async () => {
      const writer = call('PUT', '/members/late', { email: 'late@example.org', leave_date: '2020-01-01' });
      await queueing(1);
      portal.advance('3m');
      const { status, json } = await writer;
      expect([status, json.error]).to.deep.equal([503, 'temporarily_unavailable']);
    }));

  it('refuses a writer whose rights ended during the wait', async () => {
    const [sync, leaver] = [await apiClient(portal, 'members:write'), await goldAgent(portal)];
    const member = await portal.addMember({ externalId: 'target' });
    let writers;
    await during(`email,roles\n${leaver.member.email},`, async () => {
      writers = Promise.all([
        sync('PUT', '/members/target', { leave_date: '2020-01-01' }),
        leaver.send(`/admin/members/${member.id}/roles`, { role: 'admin' }),
      ]);
      await queueing(2);
      await portal.clients.remove(sync.id);
    });
    expect((await writers).map(({ status }) => status)).to.deep.equal([401, 410]);
    expect(await portal.members.get(member.id)).to.deep.equal(member);
  });

  it('saves exactly one of two forms for the same member', async () => {
    const { id } = await portal.addMember();
    const page = await admin.get(`/admin/members/${id}`);
    let saves;
    await during(anyFile(), async () => {
      saves = Promise.all(['One', 'Two'].map((name) => page.press('Save', { name })));
      await queueing(2);
    });
    const statuses = (await saves).map(({ status }) => status);
    expect(statuses).to.have.members([200, 409]);
    expect((await portal.members.get(id)).name).to.equal(['One', 'Two'][statuses.indexOf(200)]);
  });
});

describe('a file large enough for a process of its own', () => {
  const portal = usePortal();
  const rows = Array.from({ length: 3000 }, (_, n) => `member${n}@example.org,member${n}`);
  const file = (...more) => Buffer.from(['email,username', ...rows, ...more].join('\n'));

  it('finds clashes between distant rows, and refuses a damaged file', async () => {
    const { problems } = await portal.memberImport.plan(
      file('member0@example.org,', 'x@example.org,MEMBER1'),
      {},
    );
    expect(problems.map(({ message }) => message)).to.deep.equal([
      'This is the same member as on row 2.',
      'This already belongs to the member on row 3.',
    ]);
    expect((await failure(portal.memberImport.plan(file('a,b,c'), {}))).message).to.include(
      'Row 3002 has more',
    );
  });

  it('waits for the lock, and saves nothing if the rights to it have ended by then', async () => {
    const before = await portal.memberSearch.count();
    let checks = 0;
    const check = async () => {
      if (checks++) throw new Error('No longer an admin');
    };
    const [held, release] = [Promise.withResolvers(), Promise.withResolvers()];
    const holding = portal.memberLock.hold(() => (held.resolve(), release.promise));
    await held.promise;
    const importing = failure(
      portal.memberLock.rechecking(check, () => portal.memberImport.apply(file(), {}, () => {})),
    );
    await until(() =>
      portal.db.row(`select from pg_stat_activity where datname = current_database() and query ilike 'commit%'
        and application_name <> current_setting('application_name')`),
    );
    release.resolve();
    await holding;
    expect([(await importing).message, await portal.memberSearch.count()]).to.deep.equal([
      'No longer an admin',
      before,
    ]);
  });

  it('previews changes before additions, and imports every row', async () => {
    const [admin, { email }] = [await goldAgent(portal), await portal.addMember()];
    const upload = { file: new Blob([file(`${email},last`)]) };
    const preview = await (await admin.get('/admin/import')).press('Preview', upload);
    expect(preview.find('.rows strong')).to.equal(email);
    expect(preview.text).to.include('And 2801 more');
    expect((await preview.press('Import')).text).to.include('3000 added, 1 changed');
    expect(await portal.memberSearch.count()).to.equal(3002);
  });
});
