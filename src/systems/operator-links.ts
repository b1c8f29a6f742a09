import { DAY } from './clock.ts';
import type { Flow } from './flows.ts';
import type { Member, MemberInput } from './member-fields.ts';
import { Refusal } from './refusal.ts';
import { formatReference, type Reference } from './secrets.ts';
import type { Session } from './sessions.ts';
import { System } from './system.ts';

const SETUP = 'setup link';
const RECOVERY = 'recovery link';

const spent = (): Refusal =>
  new Refusal(
    'This link has been used or has expired. Sign in, or ask whoever runs the portal for a new one.',
    { status: 410 },
  );

/**
 * One-time links for whoever can read the portal's terminal. They work before mail does, and count
 * as an email sign-in, although the address stays unverified.
 */
export class OperatorLinks extends System<
  'db' | 'config' | 'flows' | 'members' | 'roles' | 'sessions' | 'factors' | 'rateLimits' | 'audit'
> {
  /** A link that creates the first admin, or undefined when there is one. */
  async setupLink(): Promise<string | undefined> {
    if (await this.#hasAdmin()) return undefined;
    const reference = await this.use.flows.start(SETUP, {}, { lifetime: DAY });
    return `${this.use.config.issuer}/setup/${formatReference(reference, '-')}`;
  }

  async openSetup(reference: Reference | undefined): Promise<Flow<object>> {
    const flow = await this.use.flows.find<object>(SETUP, reference);
    if (flow?.state !== 'waiting' || flow.expired || (await this.#hasAdmin())) throw spent();
    return flow;
  }

  createFirstAdmin(
    reference: Reference | undefined,
    input: MemberInput,
    current: Session | undefined,
  ): Promise<Session> {
    const { flows, members, roles, sessions } = this.use;
    return roles.keepingAnAdmin(async () => {
      if (!(await flows.advance(await this.openSetup(reference), 'waiting', 'used'))) throw spent();
      const { id } = (await members.findByEmail(input.email ?? '')) ?? (await members.add(input));
      await roles.grant('admin', id);
      return sessions.authenticate(id, 'email', current);
    });
  }

  /** Makes someone an active admin, whatever stood in the way, and returns a link that signs them in. */
  recoveryLink(email: string, resetFactors: boolean): Promise<string> {
    const { config, audit, flows, members, roles, factors, rateLimits } = this.use;
    return roles.keepingAnAdmin(async () => {
      const member = (await members.findByEmail(email)) ?? (await members.add({ email }));
      await members.setDisabled(member.id, false);
      await members.update(member.id, { leaveDate: null });
      await roles.grant('admin', member.id);
      if (resetFactors) await factors.reset(member);
      await rateLimits.forget(member);
      await audit.record('member.recovered', { memberId: member.id });
      const reference = await flows.start(RECOVERY, {}, { memberId: member.id });
      return `${config.issuer}/recover/${formatReference(reference, '-')}`;
    });
  }

  async openRecovery(reference: Reference | undefined): Promise<{ flow: Flow<object>; member: Member }> {
    const flow = await this.use.flows.find<object>(RECOVERY, reference);
    if (flow?.state !== 'waiting' || flow.expired) throw spent();
    return { flow, member: await this.use.members.get(flow.memberId!) };
  }

  recover(reference: Reference | undefined, current: Session | undefined): Promise<Session> {
    const { db, flows, sessions } = this.use;
    return db.transaction(async () => {
      const { flow, member } = await this.openRecovery(reference);
      if (!(await flows.advance(flow, 'waiting', 'used'))) throw spent();
      return sessions.authenticate(member.id, 'email', current);
    });
  }

  /** A lapsed or disabled admin counts: old setup links must not come back to life. */
  async #hasAdmin(): Promise<boolean> {
    return (await this.use.db.row(`select from member_roles where role = 'admin' limit 1`)) !== undefined;
  }
}
