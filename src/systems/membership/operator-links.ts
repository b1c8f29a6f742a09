import type { Database } from '../../../adapters/database.ts';
import { DAY } from '../../base/clock.ts';
import { Refusal } from '../../base/refusal.ts';
import { formatReference, type Reference } from '../../base/secrets.ts';
import { msg } from '../../base/wording.ts';
import type { Config } from '../../config/index.ts';
import type { Session, Sessions } from '../access/sessions.ts';
import type { Member, MemberInput } from '../members/member-fields.ts';
import type { Members } from '../members/members.ts';
import type { Roles } from '../members/roles.ts';
import type { Audit } from '../records/audit.ts';
import type { Flow, Flows } from '../records/flows.ts';
import type { RateLimits } from '../records/rate-limits.ts';
import type { Factors } from '../sign-in/factors.ts';
import type { Membership } from './membership.ts';

const SETUP = 'setup link';
const RECOVERY = 'recovery link';

const spent = (): Refusal =>
  new Refusal(
    msg('This link has been used or has expired. Sign in, or ask whoever runs the portal for a new one.'),
    { status: 410 },
  );

interface Needs {
  config: Config;
  db: Database;
  audit: Audit;
  factors: Factors;
  flows: Flows;
  members: Members;
  membership: Membership;
  rateLimits: RateLimits;
  roles: Roles;
  sessions: Sessions;
}

/**
 * One-time links for whoever can read the portal's terminal. They work before mail does, and count
 * as an email sign-in, although the address stays unverified.
 */
export class OperatorLinks {
  readonly #use: Needs;

  constructor(use: Needs) {
    this.#use = use;
  }

  /** A link that creates the first admin, or undefined when there is one. */
  async setupLink(): Promise<string | undefined> {
    if (await this.#hasAdmin()) return undefined;
    const reference = await this.#use.flows.start(SETUP, {}, { lifetime: DAY });
    return `${this.#use.config.issuer}/setup/${formatReference(reference, '-')}`;
  }

  async openSetup(reference: Reference | undefined): Promise<Flow<object>> {
    const flow = await this.#use.flows.find<object>(SETUP, reference);
    if (flow?.state !== 'waiting' || flow.expired || (await this.#hasAdmin())) throw spent();
    return flow;
  }

  createFirstAdmin(
    reference: Reference | undefined,
    input: MemberInput,
    current: Session | undefined,
  ): Promise<Session> {
    const { flows, members, roles, sessions, membership } = this.#use;
    return roles.keepingAnAdmin(async () => {
      if (!(await flows.advance(await this.openSetup(reference), 'waiting', 'used'))) throw spent();
      const { id } = (await members.findByEmail(input.email ?? '')) ?? (await membership.add(input));
      await membership.grantRole('admin', id);
      return sessions.authenticate(id, 'email', current);
    });
  }

  /** Makes someone an active admin, whatever stood in the way, and returns a link that signs them in. */
  recoveryLink(email: string, resetFactors: boolean): Promise<string> {
    const { config, audit, flows, members, roles, factors, rateLimits, membership } = this.#use;
    return roles.keepingAnAdmin(async () => {
      const member = (await members.findByEmail(email)) ?? (await membership.add({ email }));
      await membership.setDisabled(member.id, false);
      await membership.update(member.id, { leaveDate: null });
      await membership.grantRole('admin', member.id);
      if (resetFactors) await factors.reset(member);
      await rateLimits.forget(member);
      await audit.record('member.recovered', { memberId: member.id });
      const reference = await flows.start(RECOVERY, {}, { memberId: member.id });
      return `${config.issuer}/recover/${formatReference(reference, '-')}`;
    });
  }

  async openRecovery(reference: Reference | undefined): Promise<{ flow: Flow<object>; member: Member }> {
    const flow = await this.#use.flows.find<object>(RECOVERY, reference);
    if (flow?.state !== 'waiting' || flow.expired) throw spent();
    return { flow, member: await this.#use.members.get(flow.memberId!) };
  }

  recover(reference: Reference | undefined, current: Session | undefined): Promise<Session> {
    const { db, flows, sessions } = this.#use;
    return db.transaction(async () => {
      const { flow, member } = await this.openRecovery(reference);
      if (!(await flows.advance(flow, 'waiting', 'used'))) throw spent();
      return sessions.authenticate(member.id, 'email', current);
    });
  }

  /** A lapsed or disabled admin counts: old setup links must not come back to life. */
  async #hasAdmin(): Promise<boolean> {
    return (await this.#use.db.row(`select from member_roles where role = 'admin' limit 1`)) !== undefined;
  }
}
