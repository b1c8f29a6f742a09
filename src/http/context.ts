import type { Router, RouterContext } from '@koa/router';
import type { Middleware as KoaMiddleware, ParameterizedContext } from 'koa';
import type { Translator } from '../../adapters/languages.ts';
import type { Refusal } from '../base/refusal.ts';
import type { Text } from '../base/wording.ts';
import type { Session } from '../systems/access/sessions.ts';

export interface State {
  requestId: string;
  /** For logs: the route's pattern, because a path can hold a secret. */
  route?: string;
  /** Errors are for a program, not a person. */
  answersJson?: boolean;
  /** A proxy shows the answer on an app's host, where our styles, links and cookies do not belong. */
  onAppHost?: { home?: string };
  session?: Session;
  form: URLSearchParams;
  file?: Buffer;
  csrfToken?: string;
  uiLocales?: string;
  /** Why the form is being shown again. */
  refusal?: Refusal;
  /** Fields of that form which someone else has changed, and which show what is stored. */
  outdated?: string[];
  /** Draws the page again if the look has changed since. */
  redraw?: () => void;
}

export interface PageData {
  title: Text;
  /** For pages with navigation, rather than one card. */
  wide?: boolean;
  scripts?: string[];
  [name: string]: unknown;
}

export interface PageRenderer {
  translatorFor(ctx: Context): Translator;
  render(ctx: Context, view: string, page: PageData, status?: number): void;
  /** One partial on its own, for a page that is sent in pieces. In English, unless given the request. */
  part(name: string, it: object, ctx?: Context): string;
}

declare module 'koa' {
  interface DefaultContext {
    pages: PageRenderer;
  }
}

export type Context = ParameterizedContext<State>;
export type RouteContext = RouterContext<State>;
export type Middleware = KoaMiddleware<State>;
export type PageRouter = Router<State>;

export function redirect(ctx: Context, location: string): void {
  ctx.status = 303;
  ctx.redirect(location);
}

/** A query parameter's first value, or an empty string. */
export function queryValue(ctx: Context, name: string): string {
  return [ctx.query[name]].flat()[0] ?? '';
}

export function wholeNumber(ctx: Context, name: string): number | undefined {
  return /^[1-9]\d{0,14}$/.test(queryValue(ctx, name)) ? Number(queryValue(ctx, name)) : undefined;
}

export const pageNumber = (ctx: Context): number => Math.min(wholeNumber(ctx, 'page') ?? 1, 1_000_000);

export function withQuery(path: string, values: Record<string, string | number | undefined>): string {
  const present = Object.entries(values).filter(([, value]) => value !== undefined && value !== '');
  const query = new URLSearchParams(
    present.map(([name, value]): [string, string] => [name, String(value)]),
  ).toString();
  return query ? `${path}?${query}` : path;
}
