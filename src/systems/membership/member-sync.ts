import { Refusal } from '../../base/refusal.ts';
import { parseEmail } from '../../base/text.ts';
import type { FormerIdentifiers } from '../members/former-identifiers.ts';
import {
  formerHolders,
  formerlyAt,
  isOutdatedAddress,
  keptAddressWarning,
  SEVERAL_HAD_ADDRESS,
} from '../members/identifiers.ts';
import {
  type Member,
  type MemberInput,
  parseDay,
  parseMember,
  riskToAdmin,
} from '../members/member-fields.ts';
import type { MemberLock } from '../members/member-lock.ts';
import type { Members } from '../members/members.ts';
import type { FieldValues } from '../members/profile-field.ts';
import type { ProfileFields } from '../members/profile-fields.ts';
import type { Membership } from './membership.ts';

export const adminsOnly = (what: string, field: string): Refusal =>
  new Refusal(`The API cannot ${what}. An admin can, on the admin pages.`, { status: 403, field });

const RISKS_TO_ADMINS: Record<string, [what: string, field: string]> = {
  email: ["change an admin's address", 'email'],
  externalId: ["give an admin's address an external id", 'email'],
  username: ["change an admin's username", 'username'],
  leaveDate: ["extend an admin's membership", 'leaveDate'],
};

/** Undefined if the input is refused. */
function ifValid<Value>(parse: (text: string) => Value, input: unknown): Value | undefined {
  try {
    return typeof input === 'string' ? parse(input) : undefined;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

interface Needs {
  profileFields: ProfileFields;
  formerIdentifiers: FormerIdentifiers;
  memberLock: MemberLock;
  members: Members;
  membership: Membership;
}

/** Follows a membership system, which names each member by their external id. */
export class MemberSync {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  put(
    externalId: string,
    sent: MemberInput,
    values?: FieldValues,
  ): Promise<{ member: Member; added: boolean; warnings: string[] }> {
    const { memberLock, formerIdentifiers, membership, profileFields } = this.#use;
    return memberLock.hold(async () => {
      const email = sent.email ? parseEmail(sent.email) : undefined;
      const before = await this.#match(externalId, email);
      const input = { ...sent, externalId };
      const warnings: string[] = [];
      if (before && email && email !== before.email) {
        const history = await formerIdentifiers.historyOf([{ email }]);
        if (before.externalId === null || isOutdatedAddress(history, before, email)) {
          input.email = before.email;
          warnings.push(keptAddressWarning(email, before));
        }
      }
      if (before && before.externalId === null && before.email === email) {
        const history = await formerIdentifiers.historyOf([{ email }]);
        if (formerHolders(history, 'email', email).some(({ memberId }) => memberId && memberId !== before.id))
          warnings.push(
            `${email} used to be another member's address. Check that its present owner is meant.`,
          );
      }
      const risk = before && riskToAdmin(before, parseMember(input, before));
      if (risk) throw adminsOnly(...RISKS_TO_ADMINS[risk]!);
      warnings.push(...(await formerIdentifiers.warnings(input, before)));
      const saved = await (before ? membership.update(before.id, input, 'source') : membership.add(input));
      const member = values ? await profileFields.changeByKey(saved.id, values) : saved;
      return { member, added: !before, warnings };
    });
  }

  /** A mistake in another field must not keep a leaver in. Returns what to tell the sender, if anything. */
  async applyLeaveDate(externalId: string, sent: Record<string, unknown>): Promise<string | undefined> {
    const { memberLock, membership } = this.#use;
    const leaveDate = ifValid(parseDay, sent.leaveDate);
    if (!leaveDate) return undefined;
    try {
      return await memberLock.hold(async () => {
        const member = await this.#match(externalId, ifValid(parseEmail, sent.email));
        if (!member || (member.leaveDate !== null && member.leaveDate <= leaveDate)) return undefined;
        await membership.update(member.id, { leaveDate }, 'source');
        return `The leave date ${leaveDate} was applied all the same, and nothing else was.`;
      });
    } catch (error) {
      if (!(error instanceof Refusal) || error.code) throw error;
      return `The leave date was not applied: ${error.message}`;
    }
  }

  /** Someone who was added by hand is linked up, rather than refused as a duplicate or added twice. */
  async #match(externalId: string, email: string | undefined): Promise<Member | undefined> {
    const { members, formerIdentifiers } = this.#use;
    const linked = await members.findByExternalId(externalId);
    if (linked || !email) return linked;
    const owner = await members.findByEmail(email);
    if (owner) return owner.externalId === null ? owner : undefined;

    const history = await formerIdentifiers.historyOf([{ email }]);
    const holders = new Map<string, Member>();
    for (const { memberId } of formerHolders(history, 'email', email))
      if (memberId) holders.set(memberId, await members.get(memberId));
    const [member, another] = formerlyAt(history, holders, { email, externalId });
    if (another) throw new Refusal(SEVERAL_HAD_ADDRESS, { status: 409, field: 'email' });
    return member;
  }
}
