import { isDeepStrictEqual } from 'node:util';
import type { Database } from '../../../../adapters/database.ts';
import type { Clock } from '../../../base/clock.ts';
import { Refusal } from '../../../base/refusal.ts';
import type { Grants } from '../../access/grants.ts';
import type { FormerIdentifiers } from '../../members/former-identifiers.ts';
import { IDENTIFIERS } from '../../members/identifiers.ts';
import { changesBetween } from '../../members/member-fields.ts';
import type { MemberSearch } from '../../members/member-search.ts';
import type { Notices } from '../../members/notices.ts';
import type { ProfileFields } from '../../members/profile-fields.ts';
import type { Roles } from '../../members/roles.ts';
import type { Audit, AuditRecord } from '../../records/audit.ts';
import type { Keyfobs } from '../../sign-in/keyfobs.ts';
import type { Endings, Membership } from '../membership.ts';
import {
  Draft,
  type ImportOptions,
  type ImportPlan,
  type Options,
  type Problem,
  type Progress,
  type Summary,
} from './draft.ts';
import type { LargeImport, Task } from './large-import.ts';
import type { MemberRow } from './member-rows.ts';
import { type Change, type Existing, keyOf } from './plan.ts';
import { isSmall, readTable } from './table.ts';

export type { ImportOptions };

const SMALL_FILE_BYTES = 64 * 1024;
const MANY = 1000;

/** The file's UIDs to store: those of new fobs by their hash, and those of fobs that have only a hash or may lack zeros. */
interface Uids {
  fresh: Map<string, string>;
  waiting: string[];
}

export const describeProblem = ({ row, column, message }: Problem): string =>
  `Row ${row}, column "${column}": ${message}`;

function recordsFor({ before, after, rolesGranted, rolesRevoked, fobsAdded }: Change): AuditRecord[] {
  const memberId = after.id;
  const edits = before && changesBetween(before, after);
  return [
    ...(edits ? [] : [{ event: 'member.added', memberId }]),
    ...(edits && Object.keys(edits).length ? [{ event: 'member.changed', memberId, detail: edits }] : []),
    ...rolesGranted.map(({ name, until }) => ({
      event: 'role.granted',
      memberId,
      detail: { role: name, until },
    })),
    ...rolesRevoked.map((role) => ({ event: 'role.revoked', memberId, detail: { role } })),
    ...fobsAdded.map(() => ({ event: 'keyfob.added', memberId })),
  ];
}

interface Needs {
  profileFields: ProfileFields;
  db: Database;
  clock: Clock;
  audit: Audit;
  formerIdentifiers: FormerIdentifiers;
  grants: Grants;
  keyfobs: Keyfobs;
  largeImport: LargeImport;
  memberSearch: MemberSearch;
  membership: Membership;
  notices: Notices;
  roles: Roles;
}

export class MemberImport {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  plan(file: Buffer, options: Options): Promise<ImportPlan> {
    return this.#run({ file, options }, () => {});
  }

  /** All or nothing. With `previewed`, only if the plan is still the one with that fingerprint. */
  apply(file: Buffer, options: Options, progress: Progress, previewed?: string): Promise<ImportPlan> {
    return this.#run({ file, options, apply: { previewed } }, progress);
  }

  /** Another process could not join the caller's transaction. */
  async #run(task: Task, progress: Progress): Promise<ImportPlan> {
    const { db, largeImport } = this.#use;
    const here = db.inTransaction || (await isSmall(task.file, SMALL_FILE_BYTES));
    return here ? this.runHere(task, progress) : largeImport.run(task, progress);
  }

  async runHere({ file, options, apply }: Task, progress: Progress): Promise<ImportPlan> {
    const { db, clock, roles, profileFields } = this.#use;
    const table = await readTable(file, options, await profileFields.all());
    const { questions } = table.reading;
    if (questions.length && !options.asking) throw new Refusal(questions.join(' '));
    const run = async (): Promise<ImportPlan> => {
      if (!isDeepStrictEqual(table.fields, await profileFields.all()))
        throw new Refusal('The profile fields have just changed. Try again.', { status: 409 });
      const draft = new Draft(
        table,
        options,
        (await roles.all()).map(({ name }) => name),
        clock.today(),
      );
      const uids: Uids = { fresh: new Map(), waiting: [] };
      for (let rows; (rows = draft.readRows());) draft.planRows(await this.#lookUp(rows, uids));
      const summary = draft.summary();
      if (apply && !summary.problems.length && !questions.length) {
        if ((apply.previewed ?? summary.fingerprint) !== summary.fingerprint)
          throw new Refusal('Members have changed since the preview. Upload the file again.', {
            status: 409,
          });
        await this.#saveAll(draft, summary, uids, progress);
      }
      const { shown } = options;
      return {
        ...summary,
        changes: shown === undefined ? [...draft.batches()].flat() : draft.firstChanges(shown),
      };
    };
    return apply ? roles.keepingAnAdmin(() => db.patiently(run)) : run();
  }

  async #lookUp(rows: MemberRow[], uids: Uids): Promise<Existing> {
    const { db, memberSearch, formerIdentifiers, keyfobs } = this.#use;
    const named = rows.map(({ fields }) => fields);
    const history = await formerIdentifiers.historyOf(named);
    const fobHashes = new Map(
      rows.flatMap(({ fobs }) => fobs).map((uid) => [uid, keyfobs.hash(uid).toString('hex')]),
    );
    const fobs = await db.unprepared<{ hash: string; memberId: string; waiting: boolean }>(
      `select hash, member_id, waiting from unnest($1::text[]) hash,
         lateral (select member_id, sealed_uid is null as waiting from keyfobs
                  where uid_hash = decode(hash, 'hex') limit 1) found`,
      [[...fobHashes.values()]],
    );
    const isWaiting = new Map(fobs.map(({ hash, waiting }) => [hash, waiting]));
    for (const [uid, hash] of fobHashes) {
      if (!isWaiting.has(hash)) uids.fresh.set(hash, uid);
      else if (isWaiting.get(hash) || uid.startsWith('00')) uids.waiting.push(uid);
    }
    const ids = [...fobs, ...[...history.values()].flat()].flatMap(({ memberId }) => memberId ?? []);
    const members = await memberSearch.known(named, ids);
    const counts = await db.unprepared<{ id: string; count: number }>(
      'select id, (select count(*) from keyfobs where member_id = m.id) from unnest($1::uuid[]) m (id)',
      [fobHashes.size ? members.map(({ id }) => id) : []],
    );
    const owners = new Map(fobs.map(({ hash, memberId }) => [`fob ${hash}`, memberId]));
    for (const member of members)
      for (const field of IDENTIFIERS) if (member[field]) owners.set(keyOf(field, member[field]), member.id);
    return {
      members: new Map(members.map((member) => [member.id, member])),
      owners,
      history,
      fobHashes,
      fobCounts: new Map(counts.map(({ id, count }) => [id, count])),
    };
  }

  async #saveAll(draft: Draft, { counts, newRoles }: Summary, uids: Uids, progress: Progress): Promise<void> {
    const { db, audit, keyfobs, roles, membership } = this.#use;
    const total = counts.added + counts.changed;
    const endings: Endings[] = [];
    let done = 0;
    for (const name of newRoles) await roles.add(name);
    for (const changes of draft.batches()) {
      endings.push(await membership.saveMany(changes, 'source'));
      await this.#saveRest(changes, uids);
      progress((done += changes.length), total);
    }
    await keyfobs.learn(uids.waiting, { whole: true });
    if (total) await audit.record('members.imported', { detail: counts });
    // Without fresh statistics, Postgres would plan for the tables as they were.
    if (total > MANY) await db.run('analyze members, member_roles, keyfobs');
    // Last, because it locks sessions and links until the commit, and whoever is using one must wait.
    for (const ending of endings) await membership.end(ending);
  }

  async #saveRest(changes: Change[], uids: Uids): Promise<void> {
    const { audit, roles, keyfobs, notices, profileFields } = this.#use;
    const gaining = changes.filter(({ before, rolesGranted }) => before && rolesGranted.length);
    if (gaining.length) await this.#use.grants.settle({ memberIds: gaining.map(({ after }) => after.id) });
    await roles.saveMany(
      changes.flatMap(({ after, rolesGranted }) =>
        rolesGranted.map((role) => ({ ...role, member: after.id })),
      ),
      changes.flatMap(({ after, rolesRevoked }) => rolesRevoked.map((name) => ({ name, member: after.id }))),
    );
    await keyfobs.addMany(
      changes.flatMap(({ after, fobsAdded }) =>
        fobsAdded.map((hash) => ({ uid: uids.fresh.get(hash)!, member: after.id })),
      ),
    );
    await audit.recordMany(changes.flatMap(recordsFor));
    await profileFields.saveMany(changes.map(({ after, values }) => ({ memberId: after.id, values })));
    for (const { before, fobsAdded } of changes) {
      if (before?.emailVerified && fobsAdded.length) await notices.notify(before, 'A fob was added');
    }
  }
}
