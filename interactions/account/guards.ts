import { satisfies } from '../../src/base/levels.ts';
import type { RouteContext } from '../../src/http/context.ts';
import type { Session } from '../../src/systems/access/sessions.ts';
import type { Systems } from '../../src/systems/index.ts';
import { sessionOrSignIn } from '../sign-in-request.ts';

type Handler = (ctx: RouteContext, session: Session) => Promise<void> | void;
type Guard = (handle: Handler) => (ctx: RouteContext) => Promise<void>;

/**
 * `asMember` keeps a fob out. `confirmed` is for changing how a member signs in. After a step-up, a
 * page comes back to itself, and a form to `page`.
 */
export function accountGuards(
  { factors }: Systems,
  page: string | ((ctx: RouteContext) => string),
): { asMember: Guard; confirmed: Guard } {
  const guard =
    (sensitive: boolean): Guard =>
    (handle) =>
    async (ctx) => {
      const { session: present } = ctx.state;
      const known = present && satisfies(present.level, 'bronze');
      const level = sensitive && known ? await factors.levelToChange(present.member.id) : 'bronze';
      const formPage = typeof page === 'string' ? page : page(ctx);
      const session = sessionOrSignIn(ctx, { level }, ctx.method === 'POST' ? formPage : ctx.url);
      if (session) await handle(ctx, session);
    };
  return { asMember: guard(false), confirmed: guard(true) };
}
