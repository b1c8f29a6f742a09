import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { tidy } from '../../base/text.ts';
import type { Audit } from '../records/audit.ts';
import type { Member } from './member-fields.ts';
import type { MemberLock } from './member-lock.ts';
import type { Members } from './members.ts';
import {
  type FieldSettings,
  type FieldValues,
  keyLetters,
  parseField,
  parseFieldChanges,
  parseFieldKey,
  parseFieldValues,
  type ProfileField,
} from './profile-field.ts';
import type { Roles } from './roles.ts';

const MAX_FIELDS = 30;

interface Needs {
  db: Database;
  clock: Clock;
  audit: Audit;
  memberLock: MemberLock;
  members: Members;
  roles: Roles;
}

/** The fields that an admin defines, and members' values. The audit log names fields, and never values. */
export class ProfileFields {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  all(): Promise<ProfileField[]> {
    return this.#use.db.rows<ProfileField>(
      `select key, label, type, choices, required, at_joining, editable, visible_to
       from profile_fields order by position`,
    );
  }

  async get(text: string): Promise<ProfileField> {
    const field = (await this.all()).find(({ key }) => keyLetters(key) === keyLetters(tidy(text)));
    if (field) return field;
    throw new Refusal(`There is no field "${tidy(text).slice(0, 80)}".`, { status: 404, field: 'key' });
  }

  add(text: string, settings: FieldSettings): Promise<ProfileField> {
    return this.#use.memberLock.hold(async () => {
      const [key, all] = [parseFieldKey(text), await this.all()];
      const same = all.find((field) => keyLetters(field.key) === keyLetters(key));
      if (same) throw new Refusal(`There is already a field "${same.key}".`, { status: 409, field: 'key' });
      if (all.length >= MAX_FIELDS) throw new Refusal(`There are ${MAX_FIELDS} fields, which is the limit.`);
      return this.#store('field.added', parseField(key, settings), settings);
    });
  }

  update(text: string, settings: FieldSettings): Promise<ProfileField> {
    return this.#use.memberLock.hold(async () => {
      const before = await this.get(text);
      return this.#store('field.changed', parseField(before.key, settings, before), settings);
    });
  }

  /** Its values go too, and no app is sent a later field with the same key. */
  remove(text: string): Promise<ProfileField> {
    const { db, audit, memberLock } = this.#use;
    return memberLock.hold(async () => {
      const field = await this.get(text);
      const { key } = field;
      await db.patiently(() =>
        db.run('update members set fields = fields - $1::text where jsonb_exists(fields, $1)', [key]),
      );
      await db.run('update applicants set field_values = field_values - $1::text', [key]);
      await db.lock('clients');
      await db.run('delete from profile_fields where key = $1', [key]);
      await db.run(
        `update clients set settings = jsonb_set(settings, '{sendFields}', (settings->'sendFields') - $1::text)
         where jsonb_exists(settings->'sendFields', $1)`,
        [key],
      );
      await audit.record('field.deleted', { detail: { field: key } });
      return field;
    });
  }

  /** Saves what was typed. A member can change only the editable fields, and must fill in the required ones. */
  change(memberId: string, typed: Partial<FieldValues>, editor: 'member' | 'admin'): Promise<Member> {
    const { memberLock, members } = this.#use;
    return memberLock.hold(async () => {
      const [all, { fields: held }] = [await this.all(), await members.get(memberId)];
      const editable = all.filter((field) => field.editable);
      await this.save(
        memberId,
        editor === 'member' ? parseFieldValues(editable, typed, held) : parseFieldChanges(all, typed, held),
      );
      return members.get(memberId);
    });
  }

  /** For a program, which is told of a key that does not exist. A refusal's `field` is `fields.KEY`. */
  changeByKey(memberId: string, sent: Partial<FieldValues>): Promise<Member> {
    return this.#use.memberLock.hold(async () => {
      const keys = (await this.all()).map(({ key }) => key);
      const unknown = Object.keys(sent)
        .find((key) => !keys.includes(key))
        ?.slice(0, 80);
      if (unknown !== undefined)
        throw new Refusal(`There is no field "${unknown}". There are: ${keys.join(', ') || 'none'}.`, {
          field: `fields.${unknown}`,
        });
      return this.change(memberId, sent, 'admin').catch((error: unknown) => {
        if (!(error instanceof Refusal) || !error.field) throw error;
        throw new Refusal(`${error.field}: ${error.message}`, { field: `fields.${error.field}` });
      });
    });
  }

  /** Stores values that are already checked. A key whose field has been deleted is ignored. */
  save(memberId: string, values: FieldValues): Promise<void> {
    return this.#use.memberLock.hold(() => this.saveMany([{ memberId, values }]));
  }

  /** The caller holds the member lock. */
  async saveMany(changes: { memberId: string; values: FieldValues }[]): Promise<void> {
    const { db, clock, audit } = this.#use;
    const keys = (await this.all()).map(({ key }) => key);
    const known = changes.flatMap(({ memberId, values }) => {
      const entries = Object.entries(values).filter(([key]) => keys.includes(key));
      return entries.length ? { memberId, changed: Object.fromEntries(entries) } : [];
    });
    if (!known.length) return;
    await db.unprepared(
      `update members set fields = jsonb_strip_nulls(fields || changed),
         updated_at = greatest($2, updated_at + interval '1 second')
       from jsonb_to_recordset($1) as saved ("memberId" uuid, changed jsonb) where id = "memberId"`,
      [JSON.stringify(known), clock.date()],
    );
    await audit.recordMany(
      known.map(({ memberId, changed }) => ({
        event: 'member.fields-changed',
        memberId,
        detail: { fields: Object.keys(changed) },
      })),
    );
  }

  async #store(event: string, field: ProfileField, settings: FieldSettings): Promise<ProfileField> {
    const { db, audit } = this.#use;
    const { key, label, type, choices, required, atJoining, editable } = field;
    const visibleTo =
      settings.visibleTo === undefined ? field.visibleTo : await this.#roleNamed(settings.visibleTo);
    await db.run(
      `insert into profile_fields (key, label, type, choices, required, at_joining, editable, visible_to)
       values ($1, $2, $3, $4, $5, $6, $7, $8) on conflict (key) do update
       set label = $2, type = $3, choices = $4, required = $5, at_joining = $6, editable = $7, visible_to = $8`,
      [key, label, type, choices, required, atJoining, editable, visibleTo],
    );
    await audit.record(event, {
      detail: { field: key, label, type, required, atJoining, editable, visibleTo },
    });
    return { ...field, visibleTo };
  }

  async #roleNamed(text: string | null): Promise<string | null> {
    try {
      return text && tidy(text) ? (await this.#use.roles.get(text)).name : null;
    } catch (error) {
      throw error instanceof Refusal ? new Refusal(error.message, { field: 'visibleTo' }) : error;
    }
  }
}
