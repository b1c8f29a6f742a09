// What the admin pages share.
import {
  type Context,
  type PageData,
  type PageRouter,
  type RouteContext,
  wholeNumber,
} from '../../src/http/context.ts';
import { submit } from '../../src/http/forms.ts';
import { redirectWithNotice } from '../../src/http/notices.ts';

type Show = (ctx: RouteContext) => Promise<void> | void;

/** Where to go next, and what to say there. Nothing, if the action has answered by itself. */
type Outcome = [location: string, notice: string] | void;

export function showAdmin(ctx: Context, view: string, page: PageData, status?: number): void {
  ctx.pages.render(ctx, `admin/${view}`, { ...page, wide: true, admin: true }, status);
}

export const pageNumber = (ctx: Context): number => Math.min(wholeNumber(ctx, 'page') ?? 1, 1_000_000);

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
