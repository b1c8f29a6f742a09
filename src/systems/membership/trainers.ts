import type { Database } from '../../../adapters/database.ts';
import type { Clock } from '../../base/clock.ts';
import { type Level, satisfies } from '../../base/levels.ts';
import type { Paged } from '../../base/paging.ts';
import { inField, Refusal } from '../../base/refusal.ts';
import { isUuid } from '../../base/secrets.ts';
import { parseEmail, parseLine, tidy } from '../../base/text.ts';
import { msg, type Text } from '../../base/wording.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import { isActive, type Member, parseDay, rolesHeld } from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import { endOfTerm, type Role, roleName } from '../members/role-fields.ts';
import { BUILT_IN_ROLES, type Roles } from '../members/roles.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Duty } from './duty.ts';
import type { Membership } from './membership.ts';
import {
  type Holder,
  holdersOf,
  MOST_CHOICES,
  peopleCalled,
  type Person,
  personCalled,
  personWithId,
  type RoleOfMine,
  rolesSeenBy,
} from './role-holders.ts';

export const trainersPage = (role: string): string => `/roles/${encodeURIComponent(role)}`;

export type Granted = { holder: Holder } | { choices: Person[]; more: boolean };

const aboutMember = (message: Text, status = 400): Refusal =>
  new Refusal(message, { status, field: 'member' });

// The same for a stranger, a leaver and a disabled member.
const nobody = (): Refusal =>
  aboutMember(
    msg('No active member matches that. Try part of their name, their username or their whole address.'),
    404,
  );

interface Needs {
  db: Database;
  clock: Clock;
  factors: Factors;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
}

/** What the holders of a role's managers may do with it. */
export class Trainers {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  async dutiesOf({ member }: Session): Promise<Duty[]> {
    return (await this.#use.roles.all())
      .filter((role) => this.#trains(member, role))
      .map(({ name }) => ({ href: trainersPage(name), label: name, note: msg('Grant and renew this role') }));
  }

  /** The role, and the level that this member needs for it. A refusal does not say whether the role exists. */
  async rightTo(member: Member, text: string): Promise<{ role: Role; level: Level }> {
    const { roles, factors } = this.#use;
    const role = (await roles.all()).find(({ name }) => name === roleName(text));
    if (role && !BUILT_IN_ROLES.includes(role.name)) {
      if (this.#trains(member, role)) return { role, level: await factors.levelToChange(member.id) };
      if (roles.isAdmin(member)) return { role, level: 'gold' };
    }
    throw new Refusal(msg("This page is for a role's trainers. If you should be one, ask an admin."), {
      status: 403,
    });
  }

  holders({ name }: Role, search: string, page: number): Promise<Paged<Holder>> {
    return holdersOf(this.#use.db, this.#use.clock.today(), name, tidy(search).slice(0, 254), page);
  }

  rolesOf({ id }: Member): Promise<RoleOfMine[]> {
    return rolesSeenBy(this.#use.db, this.#use.clock.today(), id);
  }

  /** Grants or renews. A name grants nothing: it gives people to choose among. */
  grant(session: Session, name: string, who: string, lastDay = ''): Promise<Granted> {
    const { db, clock, membership } = this.#use;
    return this.#asTrainer(session, name, async (role) => {
      const until = this.#lastDay(role, lastDay);
      const member = await this.#find(who);
      if (Array.isArray(member))
        return { choices: member.slice(0, MOST_CHOICES), more: member.length > MOST_CHOICES };
      if (!member || !isActive(member, clock.today())) throw nobody();
      if (member.id === session.member.id)
        throw aboutMember(msg('You cannot grant a role to yourself. Ask another trainer.'), 403);
      const person = await personWithId(db, member.id);
      const held = member.roles.find((one) => one.name === role.name);
      if (held && until && (held.until === null || held.until > until)) {
        const name = personCalled(person.label);
        throw aboutMember(
          held.until
            ? msg('{name} already holds this until {day}, so nothing was changed.', {
                name,
                day: { day: held.until },
              })
            : msg('{name} already holds this with no end date, so nothing was changed.', { name }),
          409,
        );
      }
      await membership.grantRole(role.name, member.id, until);
      return { holder: { ...person, until } };
    });
  }

  takeAway(session: Session, name: string, memberId: string): Promise<Person> {
    const { db, members, roles } = this.#use;
    return this.#asTrainer(session, name, async (role) => {
      const member = await members.findActive(memberId);
      if (!member?.roles.some((one) => one.name === role.name))
        throw new Refusal(msg('They do not hold this role, so nothing was changed.'), { status: 404 });
      if (member.id === session.member.id)
        throw new Refusal(msg('You cannot change your own roles. Ask another trainer.'), { status: 403 });
      await roles.revoke(role.name, member.id);
      return personWithId(db, member.id);
    });
  }

  /** Being an admin counts only at gold, even for a role that names `admin` as its managers. */
  #trains(member: Member, { managedBy }: Role): boolean {
    return (
      managedBy !== null &&
      managedBy !== 'admin' &&
      rolesHeld(member, this.#use.clock.today()).includes(managedBy)
    );
  }

  /** The session, the right and the role are read again under the lock: any of them may have changed. */
  async #asTrainer<Result>(
    session: Session,
    name: string,
    work: (role: Role) => Promise<Result>,
  ): Promise<Result> {
    // Outside the transaction, so that a wrong guess at an address counts too.
    await this.#use.rateLimits.spend('trainer-changes', session.member.id);
    return this.#use.memberLock.hold(async () => {
      const current = await this.#use.sessions.resume(session, true);
      if (!current) throw new Refusal(msg('Your session has ended. Sign in again.'), { status: 403 });
      const { role, level } = await this.rightTo(current.member, name);
      if (!satisfies(current.level, level))
        throw new Refusal(msg("Confirm it's you, then try this again."), { status: 403 });
      return work(role);
    });
  }

  #lastDay(role: Role, typed: string): string | null {
    const latest = endOfTerm(role, this.#use.clock.today());
    return inField('until', () => {
      const day = parseDay(typed);
      if (day && day < this.#use.clock.today())
        throw new Refusal(msg('That day has passed. Choose today or later.'));
      if (day && latest && day > latest)
        throw new Refusal(
          msg("That is beyond this role's term. The latest is {day}.", { day: { day: latest } }),
        );
      return day ?? latest;
    });
  }

  async #find(typed: string): Promise<Member | Person[] | undefined> {
    const { db, clock, members } = this.#use;
    const text = inField('member', () => parseLine(typed, 500)) ?? '';
    if (isUuid(typed)) return members.find(typed);
    if (text.lastIndexOf('@') > 0) return members.findByEmail(inField('member', () => parseEmail(text)));
    const words = text.replace(/^@/, '').replaceAll(',', ' ').trim();
    if (!words) throw aboutMember(msg('Enter a name, a username or an address.'));
    const found = await peopleCalled(db, clock.today(), words);
    const [first, second] = found;
    // Members choose their usernames, so "ada" must not win over someone who is called Ada.
    if (first?.exact && (text.startsWith('@') || !second?.named)) return members.find(first.id);
    return first && found.map(({ id, label }) => ({ id, label }));
  }
}
