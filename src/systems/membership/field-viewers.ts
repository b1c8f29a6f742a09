import type { Clock } from '../../base/clock.ts';
import { type Level, satisfies } from '../../base/levels.ts';
import { notFound, Refusal } from '../../base/refusal.ts';
import { msg } from '../../base/wording.ts';
import type { Session } from '../access/sessions.ts';
import { rolesHeld, shownName } from '../members/member-fields.ts';
import type { MemberSearch } from '../members/member-search.ts';
import type { Members } from '../members/members.ts';
import type { ProfileField } from '../members/profile-field.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import type { Audit } from '../records/audit.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Duty } from './duty.ts';

const MOST_FOUND = 20;

interface Needs {
  clock: Clock;
  audit: Audit;
  factors: Factors;
  members: Members;
  memberSearch: MemberSearch;
  profileFields: ProfileFields;
  rateLimits: RateLimits;
}

/** Holders of the role that a field names look it up. They learn that field and the member's name, no more. */
export class FieldViewers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async dutiesOf(session: Session): Promise<Duty[]> {
    const note = (await this.#fieldsFor(session)).map(({ label }) => label).join(', ');
    return note ? [{ href: '/lookup', label: msg('Look up a member'), note }] : [];
  }

  /** Refuses someone with nothing to look up, so that they are not sent to step up in vain. */
  async levelFor(session: Session): Promise<Level> {
    if (!(await this.#fieldsFor(session)).length)
      throw new Refusal(msg("None of your roles lets you look up members' details."), { status: 403 });
    return this.#use.factors.levelToChange(session.member.id);
  }

  async search(
    session: Session,
    text: string,
  ): Promise<{ found: { id: string; name: string }[]; more: boolean }> {
    await this.#check(session);
    const found = await this.#use.memberSearch.activeByName(text, MOST_FOUND + 1);
    return {
      found: found.slice(0, MOST_FOUND).map((member) => ({ id: member.id, name: shownName(member) })),
      more: found.length > MOST_FOUND,
    };
  }

  /** Nothing is shown until the look is on record. */
  async view(
    session: Session,
    memberId: string,
  ): Promise<{ name: string; values: (ProfileField & { value?: string })[] }> {
    const { members, audit, rateLimits } = this.#use;
    await this.#check(session);
    await rateLimits.spend('field-views', session.member.id);
    const [fields, member] = [await this.#fieldsFor(session), await members.findActive(memberId)];
    if (!member) throw notFound(msg('There is no such member.'));
    await audit.record('field.viewed', {
      memberId: member.id,
      detail: { fields: fields.map(({ key }) => key) },
    });
    return {
      name: shownName(member),
      values: fields.map((field) => ({ ...field, value: member.fields[field.key] })),
    };
  }

  async #check(session: Session): Promise<void> {
    if (!satisfies(session.level, await this.levelFor(session)))
      throw new Refusal(msg("Confirm it's you, then try this again."), { status: 403 });
  }

  async #fieldsFor({ member }: Session): Promise<ProfileField[]> {
    const held = rolesHeld(member, this.#use.clock.today());
    const all = await this.#use.profileFields.all();
    return all.filter(({ visibleTo }) => visibleTo !== null && held.includes(visibleTo));
  }
}
