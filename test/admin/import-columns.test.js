import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { membersAsCsv } from '../../src/systems/membership/spreadsheet/export.ts';
import { describeProblem } from '../../src/systems/membership/spreadsheet/import.ts';
import { isSmall } from '../../src/systems/membership/spreadsheet/table.ts';
import { goldAgent, levelOf } from '../support/factors.js';
import { scratchFolder, usePortal } from '../support/portal.js';
import { command, commandJson } from '../support/process.js';
import { failure } from '../support/wait.js';
import { workbook, zip } from '../support/workbook.js';

describe('what an import takes a file to mean', () => {
  const portal = usePortal();
  const plan = (file, options = {}) => portal.memberImport.plan(Buffer.from(file), options);
  const apply = (file, options = {}) => portal.memberImport.apply(Buffer.from(file), options, () => {});
  const refusal = async (file, options) => (await failure(apply(file, options))).message;
  const problems = async (file) => (await plan(file)).problems.map(describeProblem).join('\n');
  async function first(file, options) {
    const { changes, problems: found } = await plan(file, options);
    expect(found).to.deep.equal([]);
    return changes[0].after;
  }
  beforeEach(() => portal.db.run('delete from members'));

  describe('columns', () => {
    const GRACE = { email: 'g@example.org', name: 'Grace Hopper' };
    const SPLIT = { ...GRACE, givenName: 'Grace', familyName: 'Hopper' };
    const FULL = { ...SPLIT, externalId: '7', joinDate: '2024-03-01' };
    for (const [file, expected] of [
      ['Surname,Name,Email\nHopper,Grace,g@example.org', SPLIT],
      ['Surname,Name,Email\nHopper,Grace Hopper,g@example.org', { ...GRACE, givenName: null }],
      ['Name;Vorname;E-Mail-Adresse;Mitglieds-Nr.;Eintritt\nHopper;Grace;g@example.org;7;1. März 2024', FULL],
      [
        "Nom;Prénom;Adresse e-mail;N° d'adhérent;Date d’adhésion\nHopper;Grace;g@example.org;7;1er mars 2024",
        FULL,
      ],
      ['Achternaam,Voornaam,E-mailadres,Lidnummer,Lid sinds\nHopper,Grace,g@example.org,7,1 mrt 2024', FULL],
      [
        'Apellidos,Nombre,Correo electrónico,Nº de socio,Fecha de alta\nHopper,Grace,g@example.org,7,1 de marzo de 2024',
        FULL,
      ],
      [
        'Voornaam,Tussenvoegsel,Achternaam,Mail\nJan,de,Wit,g@example.org',
        { name: 'Jan de Wit', familyName: 'de Wit' },
      ],
      [
        'Given Name,Family Name,E-mail 1 - Type,E-mail 1 - Value,E-mail 2 - Value\nGrace,Hopper,Work,g@example.org,x@example.org',
        SPLIT,
      ],
      ["Timestamp,What's your full name?,Your e-mail\n1/2/2024 9:00,Grace Hopper,g@example.org", GRACE],
      ['"Name\n(required)",Email\nGrace Hopper,g@example.org', GRACE],
      ['Email,Name (next of kin),Username (Discord)\ng@example.org,Dad,gh', { name: null, username: null }],
      ['Email,Name,First name\ng@example.org,Robert Smith,Bob', { name: 'Robert Smith', familyName: null }],
      ['Email,Vorname,Name\ng@example.org,Maria,von Trapp', { name: 'Maria von Trapp' }],
      ['Email,Name 2\ng@example.org,Jo', { name: null }],
      ['Email,Name,Name 2\ng@example.org,Grace Hopper,Jo', GRACE],
      ['Email Address,Your email\ng@example.org,x@example.org', { email: 'g@example.org' }],
      ['Email,Pseudo,Username\ng@example.org,gigi,grace', { username: 'grace' }],
      ['Handed,Estado,Email,Name\nleft,Jalisco,g@example.org,Grace Hopper\nright,,j@example.org,Jo', GRACE],
      ['Our list\nName;Where to write\nGrace Hopper;g@example.org', GRACE],
      ['Grace;g@example.org\nJo;j@example.org', { email: 'g@example.org' }],
      ['Name,Email,Notes\nGrace Hopper,g@example.org,"Ask:\nJo, j@example.org"', GRACE],
      [
        'Email,Joined,Left\ng@example.org,05.06.2024,11/30/2031',
        { joinDate: '2024-06-05', leaveDate: '2031-11-30' },
      ],
    ]) {
      it(`reads ${JSON.stringify(file.slice(0, 60))}`, async () =>
        expect(await first(file)).to.include(expected));
    }

    it('reads dotted dates month first only where that choice can mean no others', async () => {
      const joined = async (left) =>
        (await first(`email,joined,left\ng@example.org,05.06.2024,${left}`, { dateOrder: 'month-first' }))
          .joinDate;
      expect([await joined('1/2/2031'), await joined('')]).to.deep.equal(['2024-06-05', '2024-05-06']);
    });

    it('asks which column has the addresses if several could, or if they are someone else’s', async () => {
      const file = 'Home,Work\nh@example.org,w@example.org';
      expect(await refusal(file)).to.include('could be "Home" or "Work"');
      expect(await refusal('Name,Email (parent)\nJo,p@example.org')).to.include('could be "Email (parent)"');
      for (const column of ['work', 'B', '2'])
        expect(await first(file, { columns: [[column, 'E-mail']] })).to.include({ email: 'w@example.org' });
      expect(await refusal(file, { columns: [['Z', 'email']] })).to.include('no column "Z"');
      expect(await refusal(file, { columns: [['A', 'shoe']] })).to.include('not one of: email');
    });

    it('asks before taking the address of a relative', async () => {
      for (const heading of [
        "Mother's email",
        'Spouse email',
        'Dad email',
        'Aunt’s email',
        'Email (your parent)',
      ])
        expect(await refusal(`Name,${heading}\nJo,p@example.org`)).to.include(`could be "${heading}"`);
    });

    it('grants roles from a column such as Gruppe only when asked', async () => {
      for (const heading of ['Gruppe', 'Rol', 'Your role']) {
        const file = `Email,${heading}\ng@example.org,admin`;
        const { changes, notes } = await plan(file);
        expect(changes[0].rolesGranted).to.deep.equal([]);
        expect(notes.join()).to.include('--column B=roles');
        expect((await plan(file, { columns: [['B', 'roles']] })).changes[0].rolesGranted).to.have.length(1);
      }
    });

    it('offers a column of leaving dates as the leave date', async () => {
      for (const heading of ['Ausgetreten', 'Expired', 'Baja']) {
        const file = `Email,${heading}\ng@example.org,31.03.2031\nj@example.org,`;
        expect(await refusal(file)).to.include('--column B=leave-date');
        expect(await first(file, { columns: [['B', 'leave-date']] })).to.include({ leaveDate: '2031-03-31' });
      }
    });

    it('refuses an error value in a column that is used, and only there', async () => {
      for (const error of ['#N/A', '#REF!', '#DIV/0!', '#NV', '#¡VALOR!', '#####', 'Err:502'])
        expect(await problems(`email,name\ng@example.org,${error}`)).to.include(
          `Row 2, column "name": The spreadsheet has left the error "${error}"`,
        );
      expect(await problems('email,name\n#N/A,Jo\ng@example.org,G')).to.include('Row 2, column "email"');
      expect(await first('email,id,sum\ng@example.org,#12,#N/A')).to.include({ externalId: '#12' });
    });

    it('refuses a stray quotation mark in a note that swallows a member', async () =>
      expect(await refusal('email,notes\na@example.org,"tall\nb@example.org,6 ft 2"')).to.include(
        'quotation mark',
      ));

    it('skips a million empty rows, and still numbers those below them', async () =>
      expect(await problems(`email,name\ng@example.org,G\n${',\r\n'.repeat(1_048_000)}nobody,N`)).to.match(
        /^Row 1048003,/,
      ));

    it('exports given and family names after the other columns, and reads them back', async () => {
      await portal.addMember({ ...SPLIT, name: '#N/A' });
      const csv = membersAsCsv(await portal.memberSearch.all());
      expect(csv).to.include('leave date,fob,given name,family name\r\n');
      await portal.db.run('delete from members');
      expect(await first(csv)).to.include({ ...SPLIT, name: '#N/A' });
    });
  });

  describe('a status column', () => {
    const statuses = [['lapsed', 'not-a-member']];

    it('stops the import until it is answered or ignored', async () => {
      for (const file of [
        'email,Standing\ng@example.org,Lapsed',
        'email,Estado\ng@example.org,Baja',
        'email,Active?\ng@example.org,no',
        'email,Status\ng@example.org,',
      ]) {
        expect(await refusal(file)).to.include('may say who is a member');
        expect((await apply(file, { asking: true })).questions).to.have.length(1);
        expect(await portal.memberSearch.count()).to.equal(0);
        expect((await plan(file, { columns: [['B', 'ignore']] })).counts.added).to.equal(1);
      }
    });

    it('adds no leaver, ends a member, and changes nothing the second time', async () => {
      const agent = await portal.signedIn(await portal.addMember({ joinDate: portal.clock.today() }));
      const file = `email,status,roles,leave date\n${agent.member.email},Lapsed,laser,2999-01-01\nold@example.org, LAPSED,,\nnew@example.org,Active,,`;
      expect((await apply(file, { statuses })).counts).to.deep.equal({ added: 1, changed: 1, unchanged: 1 });
      expect([await levelOf(agent), await portal.memberSearch.count()]).to.deep.equal([undefined, 2]);
      expect((await portal.members.get(agent.member.id)).roles).to.deep.equal([]);
      portal.advance('3d');
      expect((await apply(file, { statuses, replace: true })).counts).to.deep.equal({
        added: 0,
        changed: 0,
        unchanged: 3,
      });
    });

    it('is answered at the terminal, which lists every column', async () => {
      const file = join(scratchFolder(), 'members.csv');
      mkdirSync(join(file, '..'));
      writeFileSync(file, 'Mail,Known as,Status,Shoe\ng@example.org,Grace,Paid,5\nj@example.org,Jo,Lapsed,6');
      const { stderr } = await command(portal.env, 'member', 'import', file);
      expect(stderr)
        .to.include('"Paid", "Lapsed"')
        .and.match(/D +Shoe +\(ignored\) +5/);
      const flags = [
        '--column',
        'Known as=name',
        '--status',
        'paid=member',
        '--status',
        'Lapsed=not a member',
      ];
      const { added, columns } = await commandJson(portal.env, 'member', 'import', file, ...flags);
      expect([added, ...columns.map(({ field }) => field)]).to.deep.equal([
        1,
        'email',
        'name',
        'status',
        null,
      ]);
    });
  });

  it('previews again, rather than import, when a choice on the page was changed', async () => {
    const admin = await goldAgent(portal);
    const file = new Blob(['Home,Work,Alias\nh@example.org,w@example.org,Gee']);
    const asked = await (await admin.get('/admin/import')).press('Preview', { file });
    expect([asked.status, asked.alert.includes('--')]).to.deep.equal([400, false]);
    const preview = await asked.press('Preview', { 'column-1': 'email' });
    const again = await preview.press('Import', { 'column-2': 'name' });
    expect([again.title, await portal.memberSearch.count()]).to.deep.equal(['Check the import', 1]);
    expect((await again.press('Import')).text).to.include('Done: 1 added');
    expect((await portal.members.getByEmail('w@example.org')).name).to.equal('Gee');
    expect((await again.press('Preview again')).alert).to.include('has been used');
  });

  describe('a workbook', () => {
    const one = (heading, cell) =>
      workbook({
        Members: [
          ['email', heading],
          ['g@example.org', cell],
        ],
      });

    it('gives dates and numbers as they were typed', async () => {
      expect(await first(one('joined', new Date('2024-02-01')))).to.include({ joinDate: '2024-02-01' });
      expect(await first(one('id', 1904649758))).to.include({ externalId: '1904649758' });
      expect(await problems(one('id', 1234567890123450000))).to.include('has turned this into');
    });

    it('does not take a failed formula for an empty cell', async () => {
      expect(await problems(one('leave date', { error: '#REF!' }))).to.include('Row 2, column "leave date"');
      expect(await problems(one('leave date', { formula: 'TODAY()' }))).to.include('#CALC!');
    });

    it('is read from the sheet with the members, or the one that is chosen', async () => {
      const file = workbook({
        About: [['Ask', 'x@example.org']],
        Now: [['email'], ['n@example.org']],
        Old: [['email'], ['o@example.org']],
      });
      expect((await plan(file)).notes.join()).to.include('Only the sheet "Now" is read, not "About", "Old"');
      expect(await first(file, { sheet: 'old' })).to.include({ email: 'o@example.org' });
      expect(await refusal(file, { sheet: 'New' })).to.include('no such sheet');
    });

    it('gets a process of its own by its unpacked size', async () => {
      const file = workbook({
        Members: [
          ['email', 'notes'],
          ...Array.from({ length: 50 }, (_, n) => [`m${n}@example.org`, 'x'.repeat(9000)]),
        ],
      });
      expect(file.length).to.be.below(65_536);
      expect([await isSmall(file, 65_536), await isSmall(one('id', 1), 65_536)]).to.deep.equal([false, true]);
      expect((await apply(file)).counts.added).to.equal(50);
    });

    it('is refused if it unpacks to too much, whatever its headers say', async () => {
      const file = workbook({ Members: ' '.repeat(21 * 2 ** 20) });
      file.writeUInt32LE(100, 22);
      file.writeUInt32LE(100, file.indexOf('PK\x01\x02') + 24);
      expect(await refusal(file)).to.include('Unpacked, the workbook is larger');
      const sparse = workbook({ Members: '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>' });
      expect(await refusal(sparse)).to.include('10 million cells');
    });

    it('names empty rows as a cause of being too large', async () => {
      const empty = Array.from({ length: 1e6 }, (_, n) => `<row r="${n + 1}" ht="15"/>`).join('');
      expect(await refusal(workbook({ Members: empty }))).to.include('delete all rows below the last member');
    });

    it('is told from other kinds of file', async () => {
      expect(await refusal(Buffer.from('d0cf11e0a1b11ae1', 'hex'))).to.include('(.xls)');
      expect(await refusal(zip({ 'content.xml': '<a/>' }))).to.include('(.ods)');
      expect(await refusal(zip({ 'word/document.xml': '<a/>' }))).to.include('not an .xlsx workbook');
      expect(await refusal(one('id', 1).subarray(0, 150))).to.include('damaged');
    });
  });
});
