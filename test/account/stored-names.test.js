import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import pg from 'pg';
import { newDatabase, usePortal } from '../support/portal.js';

const released = (name) => readFileSync(new URL(`../upgrade/8dbfead/${name}`, import.meta.url), 'utf8');

/** The start of an id, an address, a name, a username, and the fallback that they should get. */
const STORED = [
  ['aaaaaa01', 'g1@example.org', 'Grace Hopper', null, /^grace-aaaaaa$/],
  ['aaaaaa02', 'g2@example.org', 'Grace Kelly', null, /^grace-(?!aaaaaa)[0-9a-f]{6}$/],
  ['bbbbbb01', 'lei@example.org', '李雷', null, /^lei-(?!bbbbbb)[0-9a-f]{6}$/],
  ['cccccc01', 'admin@example.org', null, 'Lei_BBBBBB', /^member-cccccc$/],
  ['12345601', 'n@example.org', 'Niu', null, /^niu-(?!\d+$)[0-9a-f]{6}$/],
  ['dddddd01', '7@example.org', 'Wolfeschlegelsteinhausen', null, /^wolfeschlegel-dddddd$/],
];

describe('the names of members stored by release 8dbfead', () => {
  const portal = usePortal(async () => {
    const DATABASE_URL = await newDatabase();
    const db = new pg.Client(DATABASE_URL);
    await db.connect();
    await db.query(released('database.sql'));
    for (const [start, email, name, username] of STORED) {
      await db.query(
        `insert into members (id, email, name, username, created) values ($1, $2, $3, $4, '2024-01-01Z')`,
        [start.padEnd(32, '0'), email, name, username],
      );
    }
    await db.end();
    return { DATABASE_URL, SECRET_KEY: JSON.parse(released('secrets.json')).secretKey };
  });

  it("are kept, beside a fallback that is nobody else's", async () => {
    for (const [, email, name, username, fallback] of STORED) {
      const member = await portal.members.getByEmail(email);
      expect(member).to.include({ name, username, givenName: null, updatedAt: Date.UTC(2024, 0) / 1000 });
      expect(member.fallbackUsername).to.match(fallback);
    }
  });
});
