import type { Database } from '../../../adapters/database.ts';
import { type Clock, DAY } from '../../base/clock.ts';
import type { Config } from '../../config/index.ts';
import { REFUSALS_KEPT_FOR, type RefusedRequests } from '../access/refused-requests.ts';
import type { Sessions } from '../access/sessions.ts';
import type { SignOuts } from '../access/sign-outs.ts';
import type { SigningKeys } from '../apps/signing-keys.ts';
import type { DoorTaps } from '../doors/door-taps.ts';
import { ClockWatch } from '../records/clock-watch.ts';
import { FLOW_LIFETIME } from '../records/flows.ts';
import type { Applicants } from './applicants.ts';
import type { RoleReminders } from './role-reminders.ts';

const BATCH = 1000;

/** How long admins can still see a message that was never delivered. */
const FAILURES_KEPT = 3 * DAY;

/** No rate limit lasts this long, unless a wrong clock dated it. */
const LONGEST_LIMIT = 2 * DAY;

interface Needs {
  applicants: Applicants;
  roleReminders: RoleReminders;
  config: Config;
  db: Database;
  clock: Clock;
  clockWatch: ClockWatch;
  doorTaps: DoorTaps;
  refusedRequests: RefusedRequests;
  sessions: Sessions;
  signOuts: SignOuts;
  signingKeys: SigningKeys;
}

/** Deletes what has expired. Nothing depends on this having run: every read checks the time itself. */
export class Cleanup {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** One batch of each kind. Returns whether there may be more. */
  async run(): Promise<boolean> {
    const { db, clock, config, sessions, signingKeys, refusedRequests } = this.#use;
    // On every node, because each counts in its own memory.
    await refusedRequests.saveAll();
    const steps = [
      // An expired flow is kept a little longer, so that its page can offer to start again.
      () => this.#delete('flows', 'expires', FLOW_LIFETIME),
      () => this.#delete('oidc_artifacts', 'expires'),
      () => this.#delete('grants', 'expires'),
      () => this.#delete('rate_limits', 'expires'),
      () => this.#delete('outbox', 'expires', FAILURES_KEPT),
      () => this.#delete('audit_log', 'at', config.auditRetention),
      () => this.#delete('door_taps', 'at', config.tapRetention),
      () => this.#use.doorTaps.dropStaleUids(BATCH),
      () => this.#delete('refused_requests', 'last_at', REFUSALS_KEPT_FOR),
      () => sessions.endIdle(BATCH),
      () => this.#shutOutLeavers(),
      () => this.#use.applicants.eraseStale(BATCH),
      () => this.#use.roleReminders.sendDue(BATCH),
    ];
    // A clock that is behind finds too little expired, which is harmless. These would go wrong.
    const needTheRightTime = [
      () => signingKeys.keepToSchedule().then(() => 0),
      () => db.run('delete from rate_limits where expires > $1', [clock.in(LONGEST_LIMIT)]),
    ];
    let more = false;
    for (const step of [...steps, ...needTheRightTime]) {
      const done = await db.transaction(async () => {
        if (!(await db.tryLock('cleanup'))) return undefined; // Another node is at it.
        const verdict = await this.#use.clockWatch.look();
        if (verdict === 'ahead') return undefined;
        return verdict === 'behind' && needTheRightTime.includes(step) ? 0 : step();
      });
      if (done === undefined) return false;
      more ||= done === BATCH;
    }
    return more;
  }

  #delete(table: string, column: string, age = 0): Promise<number> {
    return this.#use.db.run(
      `delete from ${table} where ctid = any(array(
         select ctid from ${table} where ${column} < $1 order by ${column} limit ${BATCH} for update skip locked))`,
      [this.#use.clock.in(-age)],
    );
  }

  /** They already get nothing from us. This is what tells their apps. */
  async #shutOutLeavers(): Promise<number> {
    const { db, clock, signOuts } = this.#use;
    const left = await db.rows<{ id: string }>(
      `select id from members m where leave_date < $1
         and (exists (select from sessions where member_id = m.id) or exists (select from grants where member_id = m.id))
       limit ${BATCH}`,
      [clock.today()],
    );
    await signOuts.shutOut(left.map(({ id }) => id));
    return left.length;
  }
}
