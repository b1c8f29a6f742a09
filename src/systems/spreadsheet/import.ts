import { createHash } from 'node:crypto';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { AuditRecord } from '../audit.ts';
import { changesBetween } from '../member-fields.ts';
import { Refusal } from '../refusal.ts';
import { System } from '../system.ts';
import { readRow, type Spelling, spellingOf } from './member-rows.ts';
import { type Change, describeChange, Planner } from './plan.ts';
import { type Column, readTable } from './table.ts';

export interface ImportOptions extends Spelling {
  replace?: boolean;
}

export interface Problem {
  row: number;
  column: string;
  message: string;
}

export interface ImportPlan {
  changes: Change[];
  counts: { added: number; changed: number; unchanged: number };
  newRoles: string[];
  notes: string[];
  /** With any of these, nothing is imported. */
  problems: Problem[];
  /** The same for as long as the plan is. */
  fingerprint: string;
}

const BATCH = 1000;
const MAX_PROBLEMS = 100;
const MAX_NEW_ROLES = 100;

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

export class MemberImport extends System<
  'db' | 'audit' | 'members' | 'memberSearch' | 'roles' | 'keyfobs' | 'factors'
> {
  async plan(file: Buffer, options: ImportOptions): Promise<ImportPlan> {
    const { memberSearch, roles, keyfobs } = this.use;
    const table = readTable(file);
    const spelling = spellingOf(table, options);
    const knownRoles = new Set((await roles.all()).map(({ name }) => name));
    const planner = new Planner(
      { members: await memberSearch.all(), fobs: await keyfobs.owners() },
      options.replace ?? false,
    );
    const [changes, problems, digest] = [[] as Change[], [] as Problem[], createHash('sha256')];

    for (const [index, entry] of table.rows.entries()) {
      if (index % BATCH === 0) await letOthersRun();
      try {
        const read = readRow(entry, spelling, knownRoles);
        const change = planner.plan(entry.row, {
          ...read,
          fobs: read.fobs.map((uid) => keyfobs.hash(uid).toString('hex')),
        });
        if (!change) continue;
        changes.push(change);
        digest.update(JSON.stringify([change.row, change.before?.id, describeChange(change)]));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const column = table.headings[error.field as Column] ?? error.field ?? 'email';
        if (problems.push({ row: entry.row, column, message: error.message }) === MAX_PROBLEMS) break;
      }
    }

    const granted = new Set(changes.flatMap(({ rolesGranted }) => rolesGranted.map(({ name }) => name)));
    const newRoles = [...granted].filter((name) => !knownRoles.has(name));
    if (newRoles.length > MAX_NEW_ROLES)
      throw new Refusal(`This would add more than ${MAX_NEW_ROLES} roles. Check the roles column.`);
    const added = changes.filter(({ before }) => !before).length;
    return {
      changes,
      counts: { added, changed: changes.length - added, unchanged: table.rows.length - changes.length },
      newRoles,
      notes: [
        ...table.notes,
        ...(spelling.dateOrder ? [`Dates are read ${spelling.dateOrder.replace('-', ' ')}.`] : []),
      ],
      problems,
      fingerprint: digest.digest('hex'),
    };
  }

  /** All or nothing. With `previewed`, only if the plan is still the one with that fingerprint. */
  apply(
    file: Buffer,
    options: ImportOptions,
    progress: (done: number, total: number) => void,
    previewed?: string,
  ): Promise<ImportPlan> {
    const { audit, roles } = this.use;
    return roles.keepingAnAdmin(async () => {
      const plan = await this.plan(file, options);
      const { changes, problems, counts } = plan;
      if (problems.length) return plan;
      if (previewed !== undefined && previewed !== plan.fingerprint) {
        throw new Refusal('Members have changed since the preview. Upload the file again.', { status: 409 });
      }
      for (const name of plan.newRoles) await roles.add(name);
      for (let done = 0; done < changes.length; done += BATCH) {
        await this.#save(changes.slice(done, done + BATCH));
        progress(Math.min(done + BATCH, changes.length), changes.length);
      }
      if (changes.length) await audit.record('members.imported', { detail: counts });
      // Without fresh statistics, Postgres would plan for the tables as they were.
      if (changes.length > BATCH) await this.use.db.run('analyze members, member_roles');
      return plan;
    });
  }

  async #save(changes: Change[]): Promise<void> {
    const { audit, members, roles, keyfobs, factors } = this.use;
    await members.saveMany(changes);
    await roles.saveMany(
      changes.flatMap(({ after, rolesGranted }) =>
        rolesGranted.map((role) => ({ ...role, member: after.id })),
      ),
      changes.flatMap(({ after, rolesRevoked }) => rolesRevoked.map((name) => ({ name, member: after.id }))),
    );
    await keyfobs.addMany(
      changes.flatMap(({ after, fobsAdded }) => fobsAdded.map((hash) => ({ hash, member: after.id }))),
    );
    await audit.recordMany(changes.flatMap(recordsFor));
    for (const { before, fobsAdded } of changes) {
      if (before?.emailVerified && fobsAdded.length) await factors.notify(before, 'A fob was added');
    }
  }
}
