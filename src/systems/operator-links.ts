import { DAY } from './clock.ts';
import type { Flow } from './flows.ts';
import type { MemberInput } from './member-fields.ts';
import { Refusal } from './refusal.ts';
import { formatReference, type Reference } from './secrets.ts';
import type { Session } from './sessions.ts';
import { System } from './system.ts';

const SETUP = 'setup link';

const spent = (): Refusal =>
  new Refusal(
    'This link has been used or has expired. Sign in, or ask whoever runs the portal for a new one.',
    { status: 410 },
  );

/**
 * One-time links for whoever can read the portal's terminal. They work before mail does, and count
 * as an email sign-in, although the address stays unverified.
 */
export class OperatorLinks extends System<'db' | 'config' | 'flows' | 'members' | 'roles' | 'sessions'> {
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

  /** A lapsed or disabled admin counts: old setup links must not come back to life. */
  async #hasAdmin(): Promise<boolean> {
    return (await this.use.db.row(`select from member_roles where role = 'admin' limit 1`)) !== undefined;
  }
}
