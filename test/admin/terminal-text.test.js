import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { scratchFolder, usePortal } from '../support/portal.js';
import { command } from '../support/process.js';

const ESCAPES = '\x1b[2J\x9b0m\x07';
const WRITTEN_OUT = '\\u001b[2J\\u009b0m\\u0007';
const CONTROL = /(?![\n])\p{Cc}/u;

describe('control characters on their way to a terminal', () => {
  const portal = usePortal();

  for (const [where, csv] of [
    ['an ignored heading', `email,"x${ESCAPES}"\na@example.org,`],
    ['the heading of a bad cell', `email (${ESCAPES})\nnobody`],
    ['a repeated heading', `email,email (${ESCAPES})\na@example.org,`],
    ['a date', `email,joined\na@example.org,${ESCAPES}`],
  ]) {
    it(`are shown as text from ${where}`, async () => {
      const file = join(scratchFolder(), 'members.csv');
      mkdirSync(join(file, '..'));
      writeFileSync(file, csv);
      const { stdout, stderr } = await command(portal.env, 'member', 'import', file, '--dry-run');
      expect(stdout + stderr)
        .to.include(WRITTEN_OUT)
        .and.not.match(CONTROL);
    });
  }

  it('are shown as text from the database, and JSON keeps its value', async () => {
    const { id } = await portal.addMember();
    const name = `${ESCAPES}\r\nforged`;
    await portal.db.run('update members set name = $2 where id = $1', [id, name]);
    const text = (await command(portal.env, 'member', 'list')).stdout;
    expect(text).to.include(`${WRITTEN_OUT}\\u000d\\u000aforged`);
    const json = (await command(portal.env, 'member', 'list', '--json')).stdout;
    expect(text + json).not.to.match(CONTROL);
    expect(JSON.parse(json)[0].name).to.equal(name);
  });
});
