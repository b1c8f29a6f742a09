import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { guardCell, unguardCell } from '../../src/systems/membership/spreadsheet/cells.ts';
import { membersAsCsv } from '../../src/systems/membership/spreadsheet/export.ts';
import { describeProblem } from '../../src/systems/membership/spreadsheet/import.ts';
import { describeChange } from '../../src/systems/membership/spreadsheet/plan.ts';
import { goldAgent, levelOf } from '../support/factors.js';
import { scratchFolder, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { failure } from '../support/wait.js';

const CLEAN = `email,name,username,roles,external id,join date,leave date,fob
zoe@example.org,Zoë O’Brien,zoe,laser,007,2024-03-25,,1EA68671
sam@example.org,Sam,,,8,2025-01-02,2030-12-31,
`;

describe('importing members', () => {
  const portal = usePortal();
  const plan = (file, options = {}) => portal.memberImport.plan(Buffer.from(file), options);
  const apply = (file, options = {}) => portal.memberImport.apply(Buffer.from(file), options, () => {});
  const summary = ({ changes, problems }) => [
    changes.map((change) => [change.after.email, describeChange(change), change.fobsAdded]),
    problems,
  ];
  const dated = (...dates) => CLEAN.replace(/\d{4}-\d\d-\d\d/g, () => dates.shift());
  beforeEach(() => portal.db.run('delete from members'));

  for (const [how, file, options] of [
    ['with a BOM and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['as UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['as UTF-16BE with no BOM', Buffer.from(CLEAN, 'utf16le').swap16()],
    [
      'as Windows-1252 with semicolons',
      Buffer.from(
        `sep=;\r${CLEAN.replaceAll(',', ';').replaceAll('\n', '\r').replace('’', '\x92')}`,
        'latin1',
      ),
    ],
    [
      'under a title, with empty rows',
      `Members, "2026"\n\n,,,\n${CLEAN.replace('\nsam', '\n , ,\n\nsam')}\n\n`,
    ],
    [
      'with other headings',
      CLEAN.replace(
        /.*/,
        ' E-Mail Address ,FULL NAME,Nick,Groups,Member No.,Date Joined,leave_date (ISO),Fob ID',
      ),
    ],
    [
      'padded and quoted',
      CLEAN.replace('Sam,', ' "Sam" ,')
        .replace('zoe@example.org', ' Zoe@Example.org\u00a0')
        .replace('007', '"=""007"""'),
    ],
    ['with day-first dates', dated('25/03/2024', '2/1/25', '31/12/2030 00:00')],
    ['with month-first dates', dated('3/25/2024', '1/2/2025', '12/31/2030 12:00:00 AM')],
    ['with other dates', dated('25th March 2024', '"Jan 2, 2025"', '31-Dec-30')],
    ['with dots and serial numbers', dated('45376', '02.01.2025', '2030/12/31')],
    ['with decimal fobs', CLEAN.replace('1EA68671', '1904649758'), { fobFormat: 'decimal-reversed' }],
  ]) {
    it(`reads the same file ${how}`, async () => {
      const clean = summary(await plan(CLEAN));
      expect(clean[0]).to.have.length(2);
      expect(summary(await plan(file, options))).to.deep.equal(clean);
    });
  }

  for (const [file, message] of [
    [
      dated('01/02/2024', '', ''),
      'Row 2, column "join date": "01/02/2024" could have its day or its month first',
    ],
    [dated('31/02/2024', '', ''), 'Row 2, column "join date": "31/02/2024" is not a date'],
    [
      CLEAN.replace('1EA68671', '1.90465E+09'),
      'Row 2, column "fob": The spreadsheet has turned this into "1.90465E+09"',
    ],
    [CLEAN.replace('1EA68671', '1904649758'), 'Row 2, column "fob": "1904649758" could be hex or decimal'],
    [`${CLEAN}\nZOE@example.org`, 'Row 5, column "email": This is the same member as on row 2'],
    [
      CLEAN.replace('Sam,', 'Sam,ZOE'),
      'Row 3, column "username": This already belongs to the member on row 2',
    ],
    [CLEAN.replace('sam@', 'sam at '), 'Row 3, column "email": Enter one email address'],
  ]) {
    it(`imports nothing, and says: ${message}`, async () => {
      expect((await apply(file)).problems.map(describeProblem).join()).to.include(message);
      expect(await portal.memberSearch.count()).to.equal(0);
    });
  }

  for (const [file, message] of [
    ['name\nSam', 'No column is headed "email"'],
    ['email,E-mail\na@b.org,c@d.org', 'mean the same'],
    ['email,name\na@b.org,"Sam\nc@d.org,Jo', 'Row 2 has a quotation mark'],
    ['email,name\na@b.org,Smith, Sam', 'Row 2 has more cells'],
    [Buffer.from('email,name\na@b.org,\xcf\xf3\xeb\xe8', 'latin1'), 'Line 2 has characters that are not'],
    ['PK\x03\x04', 'save it as CSV'],
    [`email\n${'a@b.org\n'.repeat(100_001)}`, 'more than 100,000 rows'],
  ]) {
    it(`refuses a whole file: ${message}`, async () =>
      expect((await failure(plan(file))).message).to.include(message));
  }

  it('changes nothing on a dry run, or the second time', async () => {
    const file = join(scratchFolder(), 'members.csv');
    mkdirSync(join(file, '..'));
    writeFileSync(file, CLEAN);
    expect((await command(portal.env, 'member', 'import', file, '--dry-run')).stdout).to.include(
      'add zoe@example.org; name: Zoë O’Brien',
    );
    expect(await portal.memberSearch.count()).to.equal(0);
    expect(await commandJson(portal.env, 'member', 'import', file)).to.include({ added: 2 });
    const before = await portal.dump();
    expect((await apply(CLEAN)).counts).to.deep.equal({ added: 0, changed: 0, unchanged: 2 });
    expect(await portal.dump()).to.equal(before);
    expect(await portal.keyfobs.find(portal.keyfobs.hash('1EA68671'))).to.include({
      memberId: (await portal.members.findByExternalId('007')).id,
    });
    expect((await command(portal.env, 'member', 'export')).stdout).to.include(
      'zoe@example.org,Zoë O’Brien,zoe,laser,007,2024-03-25,,,,\r\n',
    );
  });

  it('clears and takes away only when told to replace', async () => {
    await apply(CLEAN.replace('laser', 'laser (until 2020-01-01); lathe'));
    const sparse = 'external id,email,name,roles\n007,new@example.org,,laser';
    expect(describeChange((await plan(sparse)).changes[0])).to.deep.equal([
      'email: zoe@example.org → new@example.org',
    ]);
    await apply(sparse, { replace: true });
    expect(await portal.members.findByExternalId('007')).to.deep.include({
      name: null,
      username: 'zoe',
      roles: [{ name: 'laser', until: null }],
    });
  });

  it('signs out a member who has left, and undoes everything rather than remove the last admin', async () => {
    const [agent, admin] = [await portal.signedIn(), await portal.addMember({}, ['admin'])];
    const leaving = (member) => `email,leave date\nextra@example.org,\n${member.email},2020-01-01`;
    expect((await failure(apply(leaving(admin)))).message).to.include('last admin');
    expect(await portal.memberSearch.count()).to.equal(2);
    await apply(leaving(agent.member));
    expect([await levelOf(agent), await portal.sessionList.sessionsOf(agent.member.id)]).to.deep.equal([
      undefined,
      [],
    ]);
  });

  it('does not guess whether "wiki admin" is one role or two', async () => {
    await portal.roles.add('wiki');
    const file = 'email,roles\nbob@example.org,Wiki Admin';
    expect((await apply(file)).problems[0].message).to.include('could be one new role or several');
    await portal.roles.add('wiki admin');
    await apply(file);
    expect((await portal.members.getByEmail('bob@example.org')).roles).to.deep.equal([
      { name: 'wiki admin', until: null },
    ]);
  });

  it("warns of each row that could give away an admin's powers", async () => {
    const admin = await goldAgent(portal);
    await portal.addMember({ email: 'chair@example.org', externalId: '1' }, ['admin']);
    await portal.addMember({ email: 'gone@example.org', leaveDate: '2020-01-01' }, ['admin']);
    const file = `email,external id,leave date,roles
stranger@example.org,1,,
gone@example.org,,2999-01-01,
new@example.org,,,admin
plain@example.org,,,`;
    const { text } = await (await admin.get('/admin/import')).press('Preview', { file: new Blob([file]) });
    expect(text.match(/Row \d (changes the admin|makes) \w+/g)).to.deep.equal([
      'Row 2 changes the admin chair',
      'Row 3 changes the admin gone',
      'Row 4 makes new',
    ]);
  });

  it('applies a preview once, and not after members have changed', async () => {
    const admin = await goldAgent(portal);
    const preview = async () =>
      (await admin.get('/admin/import')).press('Preview', { file: new Blob([CLEAN]) });
    const [first, second] = [await preview(), await preview()];
    expect((await first.press('Import')).text)
      .to.include('Saving 2 of 2')
      .and.include('Done: 2 added');
    expect((await first.press('Import')).alert).to.include('has been used');
    expect((await second.press('Import')).alert).to.include('changed since the preview');
  });

  it('keeps awkward names as the same text through pages, mail, export and re-import', async () => {
    const admin = await goldAgent(portal);
    const names = ['<script>', '=1+1', "O'Brien", '李', "'=quoted", 'a;=1+1', '"Big" Al, Jr', '@here', '-1'];
    for (const [index, name] of names.entries()) {
      const email = `name${index}@example.org`;
      const page = await (await admin.get('/admin/members/new')).press('Add member', { email, name });
      expect([page.title, page.value('name')]).to.deep.equal([name, name]);
      const mail = await portal.mailbox.take(email, /^Welcome/);
      expect(mail.text).to.include(`Hello ${name},`);
      expect(mail.html + page.body).not.to.include('<script>');
    }
    await admin.send('/admin/export');
    const csv = membersAsCsv(await portal.memberSearch.all());
    for (const delimiter of [',', ';']) {
      for (const cell of parse(csv, {
        delimiter,
        bom: true,
        quote: delimiter === ',' && '"',
        relax_column_count: true,
      }).flat())
        expect(cell).not.to.match(/^[=+@-]/);
    }
    expect((await admin.send('/admin/export')).body).to.equal(csv.slice(1));
    await portal.db.run('delete from members');
    await apply(csv);
    expect((await portal.memberSearch.all()).slice(1).map(({ name }) => name)).to.deep.equal(names);
  });

  it('can undo the guard on any cell', () => {
    const text = fc.string({ unit: fc.constantFrom(...`a=+-@;'" `) });
    fc.assert(fc.property(text, (cell) => unguardCell(guardCell(cell)) === cell));
  });
});
