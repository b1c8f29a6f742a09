// What the admin pages share.
import { Refusal } from '../../src/base/refusal.ts';
import type { Context, PageData, PageRouter, RouteContext } from '../../src/http/context.ts';
import { submit, ticked } from '../../src/http/forms.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';

type Show = (ctx: RouteContext) => Promise<void> | void;

/** Where to go next, and what to say there. Nothing, if the action has answered by itself. */
type Outcome = [location: string, notice: string] | void;

export function showAdmin(ctx: Context, view: string, page: PageData, status?: number): void {
  ctx.pages.render(ctx, `admin/${view}`, { ...page, wide: true, admin: true }, status);
}

/** For what cannot be undone. `what` completes "confirm that…". */
export function requireTick(ctx: Context, name: string, what: string): void {
  if (!ticked(ctx, name)) throw new Refusal(`Tick the box to confirm that ${what}.`, { field: name });
}

/** Returns a function that adds a form of the page that `show` draws. A refused form comes back in place. */
export function formsOf(router: PageRouter, show: Show) {
  return (path: string, act: (ctx: RouteContext) => Promise<Outcome>): void => {
    router.post(path, (ctx) => {
      const attempt = async (): Promise<void> => {
        const outcome = await act(ctx);
        if (outcome) redirectWithNotice(ctx, ...outcome);
      };
      return submit(ctx, attempt, () => show(ctx));
    });
  };
}
