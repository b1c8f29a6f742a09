import type { Logger } from 'pino';
import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { notFound, Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import { parseEmail } from '../../base/text.ts';
import { isActive, type Member, MEMBER_JSON } from './member-fields.ts';
import type { MemberLock } from './member-lock.ts';

interface Needs {
  db: Database;
  clock: Clock;
  log: Logger;
  memberLock: MemberLock;
}

/** Finds members. Changing one is the job of `Membership`. */
export class Members {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async find(id: string): Promise<Member | undefined> {
    return isUuid(id) ? this.#findBy('id', id) : undefined;
  }

  async get(id: string): Promise<Member> {
    const member = await this.find(id);
    if (!member) throw notFound('There is no such member.');
    return member;
  }

  async findActive(id: string | null): Promise<Member | undefined> {
    const member = id ? await this.find(id) : undefined;
    return member && isActive(member, this.#use.clock.today()) ? member : undefined;
  }

  findByEmail(email: string): Promise<Member | undefined> {
    return this.#findBy('email', parseEmail(email));
  }

  async getByEmail(email: string): Promise<Member> {
    const member = await this.findByEmail(email);
    if (!member)
      throw new Refusal(`No member has the address ${parseEmail(email)}.`, { status: 404, field: 'email' });
    return member;
  }

  findByExternalId(externalId: string): Promise<Member | undefined> {
    return this.#findBy('external_id', externalId);
  }

  async setLanguage(id: string, language: string | null): Promise<void> {
    const { db, memberLock } = this.#use;
    await memberLock.hold(() => db.run('update members set language = $2 where id = $1', [id, language]));
  }

  markEmailVerified(id: string, email: string): Promise<void> {
    return this.setFlag({ id, email }, 'email_verified');
  }

  /** For a sign-in, which must not wait for an import that holds the row. Then it is set afterwards. */
  async setFlag(
    { id, email }: Pick<Member, 'id' | 'email'>,
    flag: 'email_verified' | 'passkey_offer_dismissed',
  ): Promise<void> {
    const { db, log, memberLock } = this.#use;
    const unset = `select id from members where id = $1 and email = $2 and not ${flag}`;
    const set = (rows: string): Promise<number> =>
      db.run(`update members set ${flag} = true where id = (${rows})`, [id, email]);
    if (!(await db.row(unset, [id, email])) || (await set(`${unset} for no key update skip locked`))) return;
    db.afterCommit(() => {
      memberLock.hold(() => set(unset)).catch(() => log.warn({ flag }, 'not saved until the next sign-in'));
    });
  }

  async #findBy(column: string, value: string): Promise<Member | undefined> {
    const sql = `select ${MEMBER_JSON} as member from members m where ${column} = $1`;
    return (await this.#use.db.row<{ member: Member }>(sql, [value]))?.member;
  }
}
